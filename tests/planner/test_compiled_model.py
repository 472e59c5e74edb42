"""The cached, refilled model is the Pyomo model."""

from dataclasses import replace

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.repn import generate_standard_repn
from pytest import approx

from cyclewise.milp import template
from cyclewise.milp.parts import build_model
from cyclewise.milp.whole import write_model
from cyclewise.planner.horizon import build_horizon
from cyclewise.planner.model import build_site_model
from cyclewise.planner.planning import make_plan, solved_model
from cyclewise.schemas.request import PlanRequest
from tests.planner.random_sites import random_fields


def with_other_numbers(part, rng):
    numbers = {name: value * rng.uniform(0.5, 2, np.shape(value)) for name, value in part.numbers.items()}
    children = {name: with_other_numbers(child, rng) for name, child in part.children.items()}
    return replace(part, numbers=numbers, children=children)


def members(model, spans):
    return [member for name in spans for member in model.find_component(name).values()]


@pytest.mark.parametrize("seed", range(16))
def test_a_refilled_template_equals_a_model_built_anew(seed):
    request = PlanRequest.model_validate(random_fields(seed))
    horizon = build_horizon(request)
    steps = len(horizon.hours)
    root = build_site_model(request, horizon, allowances={"unserved": 1.0} if seed % 2 else None).root
    stale = template.Template(build_model(with_other_numbers(root, np.random.default_rng(seed)), steps))
    program, fresh = stale.fill(root), build_model(root, steps)
    variables = members(fresh, program.variables)
    column = {id(variable): index for index, variable in enumerate(variables)}

    def linear(expression):
        terms, row = generate_standard_repn(expression), np.zeros(len(variables))
        row[[column[id(variable)] for variable in terms.linear_vars]] = terms.linear_coefs
        return row, terms.constant

    assert len(variables) == len(list(fresh.component_data_objects(pyo.Var)))
    assert np.column_stack((program.lower, program.upper)) == approx(np.array([v.bounds for v in variables]))
    matrix = np.zeros((len(program.row_lower), len(variables)))
    matrix[program.rows, program.columns] = program.entries
    constraints = members(fresh, program.constraints)
    assert len(constraints) == len(matrix) == len(list(fresh.component_data_objects(pyo.Constraint)))
    for index, constraint in enumerate(constraints):
        row, constant = linear(constraint.body)
        np.testing.assert_allclose(matrix[index], row, atol=1e-12)
        bounds = (
            -np.inf if constraint.lb is None else constraint.lb,
            np.inf if constraint.ub is None else constraint.ub,
        )
        assert (program.row_lower[index], program.row_upper[index]) == approx(np.array(bounds) - constant)
    for name, objective in program.objectives.items():
        row, constant = linear(sum(fresh.objectives[name]))
        assert np.append(objective.coefficients, objective.constant) == approx(np.append(row, constant))


@pytest.mark.parametrize("seed", range(16))
def test_highs_alone_finds_the_plans_cost_in_the_written_model(seed, tmp_path):
    request = PlanRequest.model_validate(random_fields(seed, awkward=False))
    made, path = make_plan(request), tmp_path / ("model.lp" if seed % 2 else "model.mps")
    write_model(solved_model(request), path)
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("threads", 1)
    solver.readModel(str(path))
    solver.run()
    assert solver.getObjectiveValue() == approx(made.cost.total, abs=0.005 * made.cost.money_moved)


def test_the_cache_of_shapes_stays_bounded(monkeypatch):
    monkeypatch.setattr(template, "_CACHE_TERMS", 5000)
    for seed in range(100, 110):
        request = PlanRequest.model_validate(random_fields(seed))
        build_site_model(request, build_horizon(request))
    sizes = [kept.terms for kept in template._templates.values()]
    assert len(sizes) == 1 or sum(sizes) <= 5000

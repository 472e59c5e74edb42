"""A solver that is used again remembers nothing."""

from cyclewise.milp import highs
from cyclewise.planner.planning import make_plan
from cyclewise.schemas.request import PlanRequest
from tests.planner.random_sites import random_fields


def test_a_plan_does_not_depend_on_those_before_it():
    requests = [PlanRequest.model_validate(random_fields(seed, awkward=False)) for seed in range(6)]

    def on_a_new_solver(asked):
        highs._idle_solvers.clear()
        return make_plan(asked).steps

    alone = [on_a_new_solver(asked) for asked in requests]
    assert [make_plan(asked).steps for asked in reversed(requests)] == alone[::-1]
    assert len(highs._idle_solvers) == 1

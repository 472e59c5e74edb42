"""What must hold on any site. Set PLANNER_SEEDS to try more of them."""

import copy
import os

import pytest

from cyclewise.planner.planning import fallback_plan, make_plan
from cyclewise.schemas.request import PlanRequest
from tests.planner.audit import audit
from tests.planner.random_sites import random_fields

SEEDS = range(int(os.environ.get("PLANNER_SEEDS", "60")))
MONEY_FIELDS = {
    *("import_price", "export_price", "excess_price", "demand_charge_per_kw", "replacement_cost"),
    *("fuel_price_per_litre", "start_cost", "maintenance_per_hour", "unserved_price", "curtailment_price"),
}
SOFT_LIMIT_WARNINGS = {"soc_outside_limits", "soc_target_missed", "generator_stopped_early"}


def planned(fields):
    request = PlanRequest.model_validate(fields)
    plan = make_plan(request)
    assert plan.status == "optimal", plan.warnings
    audit(request, plan)
    return plan


def keeps_soft_limits(plan):
    return not SOFT_LIMIT_WARNINGS & {warning.code for warning in plan.warnings}


def gap_between(*plans):
    return 0.005 * max(plan.cost.money_moved for plan in plans)


def scaled_money(value, factor, is_money=False):
    if isinstance(value, dict):
        return {
            name: scaled_money(inner, factor, name in MONEY_FIELDS or (is_money and name == "values"))
            for name, inner in value.items()
        }
    if isinstance(value, list):
        return [scaled_money(inner, factor, is_money) for inner in value]
    return value * factor if is_money else value


@pytest.mark.parametrize("seed", SEEDS)
def test_any_request_has_a_plan_within_its_limits(seed):
    fields = random_fields(seed)
    first, second = planned(fields), planned(fields)
    assert first.model_dump(exclude={"solve_seconds"}) == second.model_dump(exclude={"solve_seconds"})


@pytest.mark.parametrize("seed", SEEDS)
def test_the_fallback_keeps_every_limit_too(seed):
    request = PlanRequest.model_validate(random_fields(seed))
    audit(request, fallback_plan(request))


def comparable_cases(seeds, change):
    """Pairs of plans, before and after `change`, that both keep their soft limits."""
    pairs = []
    for seed in seeds:
        fields = random_fields(seed, awkward=False)
        if fields["site"]["batteries"]:
            pair = planned(fields), planned(change(copy.deepcopy(fields)))
            if all(map(keeps_soft_limits, pair)):
                pairs.append((seed, *pair))
    assert len(pairs) >= len(seeds) / 10
    return pairs


def with_batteries(**changes):
    def change(fields):
        for battery in fields["site"]["batteries"]:
            battery.update({name: rule(battery[name]) for name, rule in changes.items()})
        return fields

    return change


def test_a_plan_is_never_dearer_than_leaving_the_battery_idle():
    idle = with_batteries(max_charge_kw=lambda _: 0, max_discharge_kw=lambda _: 0)
    for seed, plan, idle_plan in comparable_cases(SEEDS, idle):
        assert plan.cost.total <= idle_plan.cost.total + gap_between(plan, idle_plan), seed


@pytest.mark.parametrize(
    "widen",
    [
        with_batteries(max_charge_kw=lambda kw: 2 * kw, max_discharge_kw=lambda kw: 2 * kw),
        with_batteries(soc_min=lambda soc: soc / 2, soc_max=lambda soc: (1 + soc) / 2),
    ],
    ids=["power", "soc"],
)
def test_a_wider_limit_never_makes_a_plan_dearer(widen):
    for seed, plan, wider in comparable_cases(SEEDS, widen):
        assert wider.cost.total <= plan.cost.total + gap_between(plan, wider), seed


def test_scaling_every_money_field_scales_the_cost():
    for seed, plan, dearer in comparable_cases(SEEDS, lambda fields: scaled_money(fields, 137.0)):
        assert dearer.cost.total / 137 == pytest.approx(plan.cost.total, abs=gap_between(plan)), seed

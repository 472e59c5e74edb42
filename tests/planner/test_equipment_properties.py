"""What must hold on any site with equipment. Set PLANNER_SEEDS to try more of them."""

import pytest

from cyclewise.planner.planning import fallback_plan, make_plan
from cyclewise.schemas.request import PlanRequest
from tests.planner.audit import audit
from tests.planner.random_equipment import FEATURES, equipped_fields
from tests.planner.test_properties import SEEDS, gap_between


def audited_plan(fields, time_limit_seconds):
    fields["site"]["planning"]["time_limit_seconds"] = time_limit_seconds
    request = PlanRequest.model_validate(fields)
    plan, by_rule = make_plan(request), fallback_plan(request)
    audit(request, plan)
    audit(request, by_rule)
    # A rule's plan that misses nothing is one that the solver could have chosen.
    comparable = request.site.pv_curtailable and not request.site.curtailment_price
    if comparable and plan.status == "optimal" and [one.code for one in by_rule.warnings] == ["fallback"]:
        assert plan.cost.total <= by_rule.cost.total + gap_between(plan, by_rule)
    return plan


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 20])
@pytest.mark.parametrize("feature", FEATURES, ids=lambda feature: feature.__name__)
def test_each_feature_alone_has_an_optimal_plan_within_its_limits(feature, seed):
    plan = audited_plan(equipped_fields(seed, feature), 60)
    assert plan.status == "optimal", plan.warnings


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 5])
def test_together_their_limits_hold_even_if_time_runs_out(seed):
    plan = audited_plan(equipped_fields(seed), 2)
    assert all("within 2 seconds" in one.message for one in plan.warnings if one.code == "fallback")

"""What must hold on any site with equipment. Set PLANNER_SEEDS to try more of them."""

import pytest

from cyclewise.planner.planning import fallback_plan
from cyclewise.schemas.request import PlanRequest
from tests.planner.audit import audit
from tests.planner.random_equipment import FEATURES, equipped_fields
from tests.planner.test_properties import SEEDS, gap_between, planned

ALONE = [
    pytest.param(seed, feature, id=f"{feature.__name__}-{seed}")
    for feature in FEATURES
    for seed in SEEDS[: len(SEEDS) // 15]
]
TOGETHER = [pytest.param(seed, None, id=f"together-{seed}") for seed in SEEDS[: len(SEEDS) // 3]]


@pytest.mark.parametrize(("seed", "feature"), ALONE + TOGETHER)
def test_the_plan_and_the_fallback_keep_the_equipments_limits(seed, feature):
    fields = equipped_fields(seed, feature)
    fields["site"]["planning"]["time_limit_seconds"] = 60
    request = PlanRequest.model_validate(fields)
    plan, by_rule = planned(fields), fallback_plan(request)
    audit(request, by_rule)
    # The rule's plan is one of those that the solver could have chosen.
    misses = {warning.code for warning in by_rule.warnings} - {"fallback"}
    if not misses and request.site.pv_curtailable and not request.site.curtailment_price:
        assert plan.cost.total <= by_rule.cost.total + gap_between(plan, by_rule)

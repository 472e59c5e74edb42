"""Seeded groups: against an independent optimum, and with every feature at once."""

import pytest

from tests.planner.group.groups import planned
from tests.planner.group.seeded import awkward_group, optimum, seeded_group


@pytest.mark.parametrize(
    ("seed", "sites"),
    [*((seed, None) for seed in range(100, 112)), *((seed, 12) for seed in range(112, 115))],
)
def test_the_cost_is_within_one_percent_of_the_optimum_and_the_gap_is_a_bound(seed, sites):
    asked = seeded_group(seed, sites, hours=6)
    plan, least = planned(asked), optimum(asked)
    moved = sum(one.cost.money_moved for one in plan.plans.values())
    assert least - 1e-6 * moved <= plan.cost.total <= least + 0.01 * abs(least)
    assert plan.cost.total - plan.gap * moved <= least + 1e-4 * moved


@pytest.mark.parametrize("seed", [2])
def test_awkward_groups_keep_their_limits_with_no_fallback(seed):
    plan = planned(awkward_group(seed, 2))
    assert "fallback" not in {one.status for one in plan.plans.values()}

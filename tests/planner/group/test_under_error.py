"""Shares under forecast error."""

from pytest import approx

from cyclewise.planner.planning import make_plan
from cyclewise.schemas.request import PlanRequest
from tests.planner.group.groups import group, planned, table, worn
from tests.planner.requests import MIDNIGHT, after, battery, battery_kw, request, socs


def doubted(asked, error_kw, **fields):
    hours = len(asked.forecast.load_kw.values)
    errors = {
        "start": MIDNIGHT,
        "step_minutes": 60,
        "scenarios_kw": [[error_kw] * hours, [-error_kw] * hours],
    }
    return PlanRequest.model_validate(dict(asked) | {"learned": {"errors": errors}} | fields)


def test_charging_leaves_room_for_the_errors_of_a_site_that_cannot_meet_them():
    plain = doubted(request([2, 0], prices=[0.1, 0.5]), 1)
    store = request([0, 5], prices=[0.1, 0.5], batteries=[worn(0.1)])
    plan = planned(group({"plain": plain, "store": store}, import_limit_kw=6))
    assert table(plan, "import_limit_kw")[:, 0] == approx([3, 3], abs=1e-5)


def test_spare_room_goes_first_to_the_site_whose_battery_is_empty():
    sites = {
        name: doubted(request([2], prices=[0.1], soc=soc, batteries=[worn(1, end_soc=soc)]), 0.5)
        for name, soc in (("empty", 0), ("full", 1))
    }
    # Twice the worst error that was seen is allowed for.
    assert table(planned(group(sites, import_limit_kw=5)), "import_limit_kw")[:, 0] == approx(
        [3, 2], abs=1e-5
    )


def test_energy_is_kept_for_errors_only_until_the_shares_are_dealt_anew():
    def kept_kwh(seconds):
        shares = {"edges": [after(0), after(4)], "import_kw": [9], "export_kw": [None]}
        asked = request([9] * 4, prices=[0.5, 0.4, 0.4, 0.4], soc=0.5, batteries=[battery()])
        return 10 * socs(make_plan(doubted(asked, 1, shares=shares | {"renewed_seconds": seconds})))[2]

    assert [kept_kwh(1800), kept_kwh(3600)] == approx([1, 2], abs=1e-5)


def test_a_site_in_a_group_does_not_crowd_into_the_last_cheap_hour():
    shares = {"edges": [after(0), after(4)], "import_kw": [None], "export_kw": [None], "renewed_seconds": 300}
    asked = request([0, 0, 0, 10], prices=[0.2, 0.2, 0.2, 0.5], batteries=[battery()])
    alone, grouped = (battery_kw(make_plan(doubted(asked, 0.1, shares=one))) for one in (None, shares))
    assert [alone[2], grouped[2]] == approx([-10, 0], abs=0.25)


def test_a_share_that_is_met_only_to_within_rounding_still_gives_the_solvers_plan():
    shares = {"edges": [after(0), after(2)], "export_kw": [None], "renewed_seconds": 300}
    for short_kw in (1e-9, 1e-8, 1e-7):
        asked = request([3, 3], prices=[1, 1], soc=0.1, batteries=[battery()])
        plan = make_plan(
            PlanRequest.model_validate(dict(asked) | {"shares": shares | {"import_kw": [2.5 - short_kw]}})
        )
        assert (plan.status, plan.warnings) == ("optimal", [])

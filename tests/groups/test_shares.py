"""From a group's plan to the shares that its controllers are served."""

import pytest
from pytest import approx

from cyclewise import PlanRequest, make_plan
from cyclewise.workers.groups import run
from tests.groups.street import GROUP, Poller, Street, forecast, home
from tests.harness import bearer
from tests.harness.bench import START
from tests.harness.samples import iso, series, state


def near(kw):
    """Seconds pass while shares are handed over, and the hour's energy moves by as much."""
    return approx(kw, abs=0.15)


def test_the_battery_that_wears_least_gets_the_room(bench):
    street = Street(bench).run()
    # Loads take 2 of the 8 kW. Both batteries gain by charging, a's the more: it gets 5 kW, and b's the last.
    assert [street.pollers[name].share_kw for name in "ab"] == [near(6), near(2)]
    assert [street.served(name)["grid_kw"] for name in "ab"] == [near(6), near(2)]
    assert street.standings() == ["keeping", "keeping"]
    plan = bench.get(f"{GROUP}/plan")
    assert [step["grid_kw"] for step in plan["steps"]] == approx([8, 4], abs=1e-4)
    assert plan["cost"]["total"] == approx(8 * 0.1 + 4 * 0.5 + 5 * 0.04 + 1 * 0.08, abs=1e-3)
    assert plan["gap"] < 0.01
    assert street.warnings() == street.warnings("shares") == []


def test_a_members_plan_replays_from_its_request(bench):
    Street(bench).run()
    stored, request = (bench.get(f"/v1/sites/b/plans/latest{part}") for part in ("", "/request"))
    assert make_plan(PlanRequest.model_validate(request)).model_dump(mode="json")["steps"] == stored["steps"]
    assert stored["steps"][0]["import_limit_kw"] == near(2)


def test_a_share_rises_only_once_the_other_controller_has_the_lower_one(bench):
    street = Street(bench).run()
    bench.put("/v1/sites/a", home(8000))
    street.describe(8)
    street.run(20, polling="b")
    assert (street.served("a")["import_limit_kw"], street.pollers["b"].share_kw) == (near(2), near(2))
    assert street.standings() == ["changing", "keeping"]

    viewer = bearer(bench.post("/v1/tokens", {"role": "viewer", "name": "v"})["token"])
    said = {"Cyclewise-Share": bench.get("/v1/sites/a/setpoints")["share_id"]}
    assert bench.http.get("/v1/sites/a/setpoints", headers=viewer | said).is_success
    street.pollers["a"].poll()  # It has been sent the lower share, but has not said so.
    assert street.run(10, polling="b").pollers["b"].share_kw == near(2)
    assert street.run(15).pollers["b"].share_kw == near(6)


def test_a_silent_site_is_counted_at_its_worst_until_it_is_back(bench):
    street = Street(bench).run().run(70, polling="a")
    # b may draw its load of 1 kW and charge at 5, which leaves 2 of the 8.
    assert street.pollers["a"].share_kw == near(2)
    assert street.standings() == ["keeping", "silent"]
    assert bench.get(f"{GROUP}/shares")["sites"][1]["counted_import_kw"] == approx(6)
    assert street.warnings()[0] == "sites_at_worst"
    assert street.run(60).pollers["a"].share_kw == near(6)
    assert street.warnings() == []


def test_a_controller_that_keeps_no_limits_is_counted_at_its_worst(bench):
    street = Street(bench, 12, old="b").run(90)
    assert street.standings() == ["keeping", "too_old"]
    # In the second hour b may draw 5 + 5 kW.
    steps = [street.pollers["a"].held["current"], street.pollers["a"].held["upcoming"][0]]
    assert [step["import_limit_kw"] for step in steps] == [near(6), near(2)]
    assert street.served("b")["unserved_kw"] == 0


def test_no_load_is_shed_for_what_a_silent_site_only_might_do(bench):
    street = Street(bench, 11, old="b")
    bench.put("/v1/sites/a", home(batteries=[]))
    street.run(90)
    # In the second hour b's worst is 10 kW, and a cannot do without 5.
    later = street.pollers["a"].held["upcoming"][0]
    assert (later["import_limit_kw"], later["unserved_kw"]) == (near(5), 0)
    assert "limit_at_risk" in street.warnings()


def test_fixed_load_over_the_limit_is_said(bench):
    street = Street(bench, 6, batteries=[])
    street.run()
    assert "load_over_limit" in street.warnings()
    assert [street.pollers[name].held["upcoming"][0]["unserved_kw"] for name in "ab"] == [near(2), near(2)]


def test_sites_go_on_within_their_last_shares_while_the_solve_fails(bench, monkeypatch):
    street = Street(bench).run()
    monkeypatch.setattr(run, "plan_group", lambda *_, **__: 1 / 0)
    first = bench.get("/v1/sites/b/plan")["plan_id"]
    street.run(640, every=40)
    assert bench.get("/v1/sites/b/plan")["plan_id"] != first
    assert [street.pollers[name].share_kw for name in "ab"] == [near(6), near(2)]
    assert street.warnings()[0] == street.warnings("shares")[0] == "planning_failed"
    street.describe(5)
    # Each keeps the 1 kW of its load. The 3 that are left go in the ratio of 5 to 1.
    assert [street.run(15).pollers[name].share_kw for name in "ab"] == [near(3.5), near(1.5)]
    monkeypatch.undo()
    street.describe(8)
    assert street.run(15).warnings() == []


def test_with_no_plan_of_the_group_a_rule_shares_out_the_limit(bench, monkeypatch):
    monkeypatch.setattr(run, "plan_group", lambda *_, **__: 1 / 0)
    street = Street(bench).run()
    assert "ZeroDivisionError" in bench.get(f"{GROUP}/plan", expect=404)["detail"]
    assert [street.pollers[name].share_kw for name in "ab"] == [near(4), near(4)]


def test_a_step_in_an_outage_still_carries_the_share(bench):
    street = Street(bench).run()
    bench.post("/v1/sites/b/forecasts", {"outages": [{"start": iso(START), "end": iso(START + 600)}]})
    assert street.run(5).pollers["b"].share_kw == near(2)


def test_a_deleted_site_is_counted_until_the_group_is_put_again(bench):
    street = Street(bench, 7).run()
    held_kw = street.pollers["a"].share_kw
    bench.delete("/v1/sites/a")
    street.run()
    assert bench.get(GROUP)["sites"] == ["b"]
    assert street.standings() == ["keeping", "deleted"]
    assert street.pollers["b"].share_kw == near(7 - held_kw)
    street.describe(7, ["b"])
    assert street.run().pollers["b"].share_kw == near(7)
    bench.delete("/v1/sites/b")
    assert street.run(10, polling="").standings() == ["deleted"]
    assert "None of its sites" in bench.get(f"{GROUP}/shares")["warnings"][0]["message"]


@pytest.mark.parametrize("how", ["left out", "group deleted"])
def test_a_site_that_leaves_is_planned_alone_again(bench, how):
    street = Street(bench).run()
    street.describe(8, ["a"]) if how == "left out" else bench.delete(GROUP)
    poller = street.run(10).pollers["b"]
    assert (poller.share_kw, poller.held.get("share_id")) == (None, None)
    assert poller.held["current"]["grid_kw"] == near(6)


def test_two_islands_share_power_until_one_falls_silent(bench):
    diesel = {"id": "g", "min_kw": 0, "max_kw": 8, "fuel_curve": {"a": 0, "b": 1, "c": 0}}
    street = Street(bench, batteries=[])
    bench.post("/v1/sites/a/forecasts", forecast((1, 1)) | {"pv_kw": series(START, [6] * 4)})
    bench.put("/v1/sites/b", home(batteries=[], generators=[diesel | {"fuel_price_per_litre": 2}]))
    bench.post("/v1/sites/b/forecasts", forecast((4, 4)))
    bench.put(GROUP, {"sites": ["a", "b"], "import_limit_kw": 0, "export_limit_kw": 0})
    street.run(40)
    assert [street.served(name)["grid_kw"] for name in "ab"] == [near(-4), near(4)]
    assert [street.pollers[name].share_kw for name in "ab"] == [near(-4), near(4)]
    step = street.run(80, polling="b").pollers["b"].held["current"]
    assert (step["grid_kw"], step["generators"]["g"]["power_kw"]) == (near(0), near(4))


def test_a_site_joins_the_plan_as_soon_as_it_has_its_inputs(bench):
    street = Street(bench, 30).run()
    bench.put("/v1/sites/c", home())
    street.describe(30, "abc")
    street.pollers["c"] = Poller(bench, "c")
    assert street.run(10, "abc").standings()[2] == "unplanned"
    bench.post("/v1/sites/c/state", state(0))
    bench.post("/v1/sites/c/forecasts", forecast())
    assert street.run(50, "abc").standings() == ["keeping"] * 3
    assert bench.get(f"{GROUP}/plan")["steps"][0]["load_kw"] == approx(3)

"""How reports add up, and how the state moves between them."""

from datetime import UTC, datetime

import pytest

from tests.harness.samples import battery, flat_load, generator, iso, series, site, state


def discharging_site(bench, **changes):
    """Wear is cheap, so it discharges into the load at its limit of 1 kW: 0.1 of SoC an hour."""
    only = battery(max_discharge_kw=1, end_soc=None, **changes)
    bench.enrol(site=site(batteries=[only]), state=state(0.9))
    bench.work()


def soc(request):
    return request["state"]["batteries"]["b"]["soc"]


def test_soc_is_carried_along_one_plan_after_another(bench):
    discharging_site(bench)
    assert soc(bench.request_after(1800)) == pytest.approx(0.85)
    assert soc(bench.request_after(5400)) == pytest.approx(0.70)
    assert "state_stale" in [warning["code"] for warning in bench.get("/v1/sites/s/plan")["warnings"]]


def test_a_report_replaces_the_carried_soc_and_is_carried_from_its_own_time(bench):
    discharging_site(bench)
    bench.now += 1800
    bench.post("/v1/sites/s/state", state(0.6, at=bench.now - 360))
    assert soc(bench.request_after(0)) == pytest.approx(0.59)


def test_a_report_without_soc_does_not_set_the_soc_back(bench):
    discharging_site(bench)
    bench.request_after(1800)
    bench.post("/v1/sites/s/state", {"batteries": {"b": {"temperature_c": 31}}})
    found = bench.request_after(1800)["state"]["batteries"]["b"]
    assert (found["soc"], found["temperature_c"]) == (pytest.approx(0.8), 31)


def test_past_the_end_of_its_plan_a_battery_is_idle(bench):
    discharging_site(bench)
    assert soc(bench.request_after(10 * 3600)) == pytest.approx(0.5)


def test_carrying_stops_at_the_soc_limit(bench):
    discharging_site(bench)
    bench.now += 600
    bench.post("/v1/sites/s/state", state(0.12))
    assert soc(bench.request_after(3600)) == 0.1


def test_an_older_report_is_ignored_and_says_so(bench):
    bench.enrol()
    reply = bench.post("/v1/sites/s/state", state(0.2, at=bench.now - 60), expect=202)
    assert "older than the stored one" in reply["notes"][0]
    assert soc(bench.request_after(0)) == 0.55


def test_a_clock_that_runs_ahead_cannot_shut_out_later_reports(bench):
    bench.enrol()
    refusal = bench.post("/v1/sites/s/state", state(0.3, at=bench.now + 3600), expect=422)
    assert refusal["errors"][0]["field"] == "at"
    bench.post("/v1/sites/s/state", state(0.3, at=bench.now + 120))
    bench.post("/v1/sites/s/state", state(0.4))
    assert soc(bench.request_after(0)) == 0.4


def generator_state(request):
    found = request["state"]["generators"]["g"]
    return found["on"], found["since"] and datetime.fromisoformat(found["since"]).timestamp()


def test_a_generator_follows_the_plan_until_a_report_says_otherwise(bench):
    start = bench.now
    island = site(grid=None, batteries=[], generators=[generator()])
    bench.enrol(site=island, forecast={"load_kw": series(start, [0] + [4] * 23)}, state={})
    assert generator_state(bench.request_after(0)) == (False, None)
    assert generator_state(bench.request_after(4000)) == (True, start + 3600)
    assert generator_state(bench.request_after(300)) == (True, start + 3600)
    bench.now += 60
    bench.post("/v1/sites/s/state", {"generators": {"g": {"on": False}}})
    assert generator_state(bench.request_after(30)) == (False, None)
    bench.now += 60
    bench.post("/v1/sites/s/state", {"generators": {"g": {"on": True}}})
    assert generator_state(bench.request_after(30)) == (True, bench.now - 30)


def test_the_peak_resets_as_the_sites_own_month_begins(bench):
    bench.now = datetime(2027, 2, 28, 14, 30, tzinfo=UTC).timestamp()  # 23:30 in Tokyo
    bench.enrol(site=site(timezone="Asia/Tokyo"), state=state() | {"month_peak_kw": 7})
    assert bench.request_after(1200)["state"]["month_peak_kw"] == 7
    bench.now += 1200
    bench.post("/v1/sites/s/state", state())
    assert bench.request_after(0)["state"]["month_peak_kw"] == 0
    bench.post("/v1/sites/s/state", {"month_peak_kw": 3})
    assert bench.request_after(0)["state"]["month_peak_kw"] == 3


def test_a_list_replaces_the_stored_list_and_other_posts_keep_it(bench):
    outage = {"start": iso(bench.now + 3600), "end": iso(bench.now + 7200)}
    bench.enrol(forecast=flat_load(bench.now) | {"outages": [outage]})
    bench.post("/v1/sites/s/forecasts", flat_load(bench.now, 1))
    assert len(bench.request_after(0)["forecast"]["outages"]) == 1
    bench.post("/v1/sites/s/forecasts", {"outages": []})
    assert bench.request_after(0)["forecast"]["outages"] == []


def test_removing_a_battery_removes_its_state_and_targets(bench):
    target = {"battery": "b", "at": iso(bench.now + 3600), "soc": 0.8}
    bench.enrol(forecast=flat_load(bench.now) | {"soc_targets": [target]})
    bench.work()
    bench.put("/v1/sites/s", site(batteries=[]), expect=200)
    request = bench.request_after(5)
    assert (request["state"]["batteries"], request["forecast"]["soc_targets"]) == ({}, [])


def test_a_worn_battery_is_carried_faster(bench):
    discharging_site(bench)
    bench.post("/v1/sites/s/state", {"batteries": {"b": {"soh": 0.8}}})
    # Half a kWh out of 8.
    assert soc(bench.request_after(1800)) == pytest.approx(0.9 - 0.5 / 8)


@pytest.mark.parametrize("age_seconds", [0, 15])
def test_a_report_dated_ahead_counts_as_of_now_and_masks_no_true_one(bench, age_seconds):
    bench.enrol(state=state(at=bench.now - 60))
    ahead = state(0.55, at=bench.now + 240) | {"grid_connected": True}
    assert "240 seconds ahead" in bench.post("/v1/sites/s/state", ahead)["notes"][0]
    assert bench.get("/v1/sites/s/health")["reported_at"] == "2027-02-01T12:00:00Z"
    assert "older than" in bench.post("/v1/sites/s/state", state(0.2, at=bench.now - 61))["notes"][0]
    bench.now += 10
    true = state(0.54, at=bench.now - age_seconds) | {"grid_connected": False}
    assert bench.post("/v1/sites/s/state", true)["notes"] == []
    assert "older than" in bench.post("/v1/sites/s/state", state(0.2, at=bench.now - 16))["notes"][0]
    request = bench.request_after(0)
    assert (soc(request), request["state"]["grid_connected"]) == (0.54, False)


def test_a_stored_time_that_is_ahead_masks_no_report(bench):
    bench.now += 240
    bench.enrol()
    bench.now -= 240
    bench.post("/v1/sites/s/state", {"at": iso(bench.now - 1), "grid_connected": False})
    assert "grid_down" in bench.reasons()[1]


def test_a_generator_cannot_have_started_in_the_future(bench):
    started = {"generators": {"g": {"on": True, "since": iso(bench.now + 240)}}}
    bench.enrol(site=site(batteries=[], generators=[generator()]), state=started)
    assert generator_state(bench.request_after(0)) == (True, bench.now)

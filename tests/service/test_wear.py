import math

import pytest

from tests.harness.samples import battery, site, state

RAINFLOW = {"model": "rainflow", "cycle_life": {"a0": 4000, "a1": 2}}


def report(bench, *socs, hours=4):
    for soc in socs:
        bench.now += hours * 3600
        bench.post("/v1/sites/s/state", state(soc))


def wear(bench):
    return bench.get("/v1/sites/s/wear")["batteries"]["b"]


def test_a_day_of_reports_gives_every_figure(bench):
    bench.put("/v1/sites/s", site(batteries=[battery(initial_life_used=0.25)]))
    assert (wear(bench)["planned_cost"], wear(bench)["marginal_cost_per_kwh"]) == (None, None)
    report(bench, 0.9, 0.4, 0.9, 0.4, 0.9, 0.4)
    assert wear(bench)["remaining_years"] is None
    report(bench, 0.9)
    bench.enrol(site=site(batteries=[battery(initial_life_used=0.25)]), state={})
    bench.work()
    life = 6 * 0.5 / (2 * 5000)
    expected = {
        "planned_cost": 3.5 * 0.02,
        "marginal_cost_per_kwh": 0.02,
        "life_used": 0.25 + life,
        "cost_to_date": 2000 * (0.25 + life),
        "equivalent_full_cycles": 1.5,
        "remaining_years": (0.75 - life) / life / 365.25,
        "gap_count": 0,
    }
    assert {name: wear(bench)[name] for name in expected} == pytest.approx(expected)


def test_a_stored_temperature_prices_later_reports_and_a_gap_is_stated(bench):
    bench.put("/v1/sites/s", site())
    bench.post("/v1/sites/s/state", {"batteries": {"b": {"soc": 0.9, "temperature_c": 45}}})
    report(bench, 0.4, hours=30)
    found = wear(bench)
    assert found["cost_to_date"] == pytest.approx(5 * 0.02 * math.exp(0.0035 * 20))
    assert found["gaps"] == [{"start": "2027-02-01T12:00:00Z", "end": "2027-02-02T18:00:00Z"}]


def test_open_cycles_go_into_the_next_request(bench):
    bench.enrol(site=site(batteries=[battery(wear=RAINFLOW)]), state=state(1.0))
    report(bench, 0.2, 0.7, 0.5, hours=2)
    assert bench.request_after(0)["state"]["batteries"]["b"]["open_cycles"][:3] == [1.0, 0.2, 0.7]


def test_a_ledger_survives_a_slip_in_the_site_but_not_a_new_serial(bench):
    bench.put("/v1/sites/s", site(batteries=[battery(serial="first")]))
    report(bench, 0.9, 0.4)
    bench.put("/v1/sites/s", site(batteries=[]))
    bench.put("/v1/sites/s", site())
    assert wear(bench)["equivalent_full_cycles"] == pytest.approx(0.25)
    bench.put("/v1/sites/s", site(batteries=[battery(serial="second")]))
    report(bench, 0.5, 0.6)
    assert wear(bench)["equivalent_full_cycles"] == pytest.approx(0.05)


def test_a_datasheet_is_fitted_or_its_contradiction_named(bench):
    fit = bench.post("/v1/wear/fit", {"points": [{"dod": 1, "cycles": 3000}, {"dod": 0.5, "cycles": 12000}]})
    assert (fit["a0"], fit["a1"], fit["a2"]) == pytest.approx((3000, 2, 0))
    points = [{"dod": 1, "cycles": 3000}, {"dod": 0.5, "cycles": 2000}]
    assert "2000 cycles at depth 0.5" in bench.post("/v1/wear/fit", {"points": points}, expect=422)["detail"]


def test_filling_in_a_serial_keeps_the_ledger_and_the_soc_and_changing_it_does_not(bench):
    bench.enrol(state=state(0.9))
    report(bench, 0.4)
    for serial, cycles, waits in (("A", 0.25, False), (None, 0.25, False), ("B", 0, True)):
        bench.put("/v1/sites/s", site(batteries=[battery(serial=serial)]))
        assert wear(bench)["equivalent_full_cycles"] == pytest.approx(cycles)
        assert ("waiting_for_state" in bench.reasons()[1]) == waits


def notes_after(bench, seconds, **fields):
    bench.now += seconds
    return bench.post("/v1/sites/s/state", {"batteries": {"b": fields}})["notes"]


def test_glitches_are_not_wear_and_the_reply_says_so(bench):
    bench.enrol(state=state(0.9))
    for _ in range(10):
        assert "from a SoC of 0.9 to 0 in 0.5 seconds" in notes_after(bench, 0.5, soc=0)[0]
        assert notes_after(bench, 0.5, soc=0.9) == []
    assert [wear(bench)[name] for name in ("life_used", "equivalent_full_cycles", "jump_count")] == [0, 0, 10]


def test_a_recalibration_is_the_new_soc_and_wear_counts_on_from_it(bench):
    bench.enrol(state=state(0.9))
    assert "not counted as wear" in notes_after(bench, 60, soc=0.6)[0]
    assert bench.request_after(0)["state"]["batteries"]["b"]["soc"] == 0.6
    assert notes_after(bench, 3600, soc=0.4) == []
    assert wear(bench)["life_used"] == pytest.approx(0.2 / (2 * 5000))


def test_a_worn_battery_may_move_faster(bench):
    bench.enrol(state=state(0.9))
    # 5 kW for half an hour is half of 5 kWh.
    assert notes_after(bench, 1800, soc=0.4, soh=0.5) == []
    assert wear(bench)["equivalent_full_cycles"] == pytest.approx(0.25)


def correct(bench, expect=200, **batteries):
    return bench.call("PATCH", "/v1/sites/s/wear", {"batteries": batteries}, expect=expect)


def test_an_operator_corrects_life_used_and_the_ledger_counts_on(bench):
    bench.put("/v1/sites/s", site(batteries=[battery(initial_life_used=0.25)]))
    assert "initial_life_used" in correct(bench, 422, b={"life_used": 0.1})["detail"]
    report(bench, *[0.9, 0.4] * 4)
    before = wear(bench)
    assert "'c'" in correct(bench, 422, b={"life_used": 0.1}, c={"life_used": 0.1})["detail"]
    correct(bench, 422, b={"life_used": 10})
    assert wear(bench) == before

    found = correct(bench, b={"life_used": 0.1})["batteries"]["b"]
    expected = {
        "life_used": 0.1,
        "cost_to_date": 200,
        "equivalent_full_cycles": 1.75,
        "remaining_years": None,
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected)
    assert bench.get("/v1/changes")["changes"][0]["action"] == "wear_corrected"
    correct(bench, b={"life_used": 0.1, "equivalent_full_cycles": 500})
    report(bench, 0.9)
    assert wear(bench)["life_used"] == pytest.approx(0.1 + 0.5 / (2 * 5000))
    assert wear(bench)["equivalent_full_cycles"] == pytest.approx(500.25)


def test_the_expected_soh_stands_beside_the_reported_one(bench):
    bench.put("/v1/sites/s", site(batteries=[battery(cell="nmc", wear={"model": "none"})]))
    report(bench, 1.0, 1.0, hours=24 * 365)
    # BLAST-Lite loses 23.64% in ten years at full charge, by time to the power of 0.708.
    assert wear(bench)["expected_soh"] == pytest.approx(1 - 0.2364 / 10**0.708, abs=1e-4)
    assert (wear(bench)["reported_soh"], wear(bench)["cycles_only"]) == (None, False)
    for soh, parted in ((1.0, False), (0.91, False), (0.9, True)):
        bench.now += 1
        bench.post("/v1/sites/s/state", {"batteries": {"b": {"soh": soh}}})
        assert (wear(bench)["reported_soh"], wear(bench)["soh_parted"]) == (soh, parted)
    assert "reports a SoH of 90%, but the ledger expects 95%" in wear(bench)["soh_note"]
    bench.call("PATCH", "/v1/sites/s/wear", {"batteries": {"b": {"life_used": 0.5}}})
    assert (wear(bench)["expected_soh"], wear(bench)["soh_note"]) == (pytest.approx(0.9), None)

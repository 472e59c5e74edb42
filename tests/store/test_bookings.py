"""Needs and trips through the service: what is counted between plans, and what the ledger makes of a trip."""

import pytest
from pytest import approx

from tests.harness.samples import battery, flat_load, iso, site, state

SITE = "/v1/sites/s"


def need(bench, start_hours, end_hours, kwh):
    times = {"start": iso(bench.now + start_hours * 3600), "end": iso(bench.now + end_hours * 3600)}
    return {"load": "ev", "kwh": kwh, **times}


def enrol(bench, *needs):
    """At a flat price, the charger runs at once."""
    bench.put(SITE, site(batteries=[], loads=[{"id": "ev", "max_kw": 4}]))
    bench.post(f"{SITE}/forecasts", flat_load(bench.now) | {"needs": needs})
    bench.work()


def delivered_kwh(bench, minutes, **report):
    bench.now += minutes * 60
    if report:
        bench.post(f"{SITE}/state", {"loads": {"ev": report}})
    return bench.request_after(0)["state"]["loads"]["ev"]["delivered_kwh"]


def test_a_need_is_met_once_over_many_plans_and_the_next_starts_from_nothing(bench):
    enrol(bench, need(bench, 0, 3, 6), need(bench, 3, 5, 3))
    assert [delivered_kwh(bench, 30) for _ in range(8)] == approx([2, 4, 5, 6, 6, 0, 1.5, 3])


def test_needs_that_overlap_keep_their_own_counts(bench):
    enrol(bench, need(bench, 0, 4, 4), need(bench, 1, 2, 4))
    assert [delivered_kwh(bench, minutes) for minutes in (60, 30, 30)] == approx([0, 2, 4])


def test_reports_outrank_the_plan(bench):
    enrol(bench, need(bench, 0, 4, 16))
    assert delivered_kwh(bench, 30, delivered_kwh=0.5) == 0.5
    assert delivered_kwh(bench, 30, meter_kwh=100) == approx(2.5)
    assert delivered_kwh(bench, 15) == approx(3.5)
    assert delivered_kwh(bench, 15, meter_kwh=100.25) == approx(2.75)
    assert delivered_kwh(bench, 15, meter_kwh=0) == approx(3.75)  # a new meter


def test_a_need_posted_again_keeps_its_count_unless_its_start_moves(bench):
    enrol(bench, need(bench, 0, 4, 16))
    assert delivered_kwh(bench, 30) == approx(2)
    bench.post(f"{SITE}/forecasts", {"needs": [need(bench, -0.5, 6, 20)]})
    assert delivered_kwh(bench, 0) == approx(2)
    bench.post(f"{SITE}/forecasts", {"needs": [need(bench, 0, 6, 20)]})
    assert delivered_kwh(bench, 0) == 0


def test_a_removed_load_takes_its_needs_along_and_an_unknown_one_is_refused(bench):
    enrol(bench, need(bench, 0, 4, 16))
    bench.put(SITE, site(batteries=[]))
    assert "needs" not in bench.request_after(60)["forecast"]
    with pytest.raises(AssertionError, match=r"needs\[0\].load"):
        bench.post(f"{SITE}/forecasts", {"needs": [need(bench, 0, 1, 1)]})


def test_a_cars_soc_is_carried_through_its_trip_which_is_wear_and_no_glitch(bench):
    bench.put(SITE, site(batteries=[battery(max_discharge_kw=0, end_soc=None)]))
    trip = {"battery": "b", "start": iso(bench.now + 600), "end": iso(bench.now + 4200), "kwh": 6}
    bench.post(f"{SITE}/forecasts", flat_load(bench.now) | {"trips": [trip]})
    bench.post(f"{SITE}/state", state(0.9))
    bench.work()
    bench.now += 2400
    bench.post(f"{SITE}/state", {"grid_connected": True})
    request = bench.request_after(0)
    assert request["state"]["batteries"]["b"]["soc"] == approx(0.6)
    assert bench.get(f"{SITE}/plan")["warnings"] == []
    bench.now += 1800
    bench.post(f"{SITE}/forecasts", {"trips": []})
    assert bench.post(f"{SITE}/state", state(0.3))["notes"] == []
    assert bench.get(f"{SITE}/wear")["batteries"]["b"]["life_used"] == approx(0.6 / (2 * 5000))

"""Needs and trips in closed loop."""

import json

import pytest
from pytest import approx

import cyclewise
from cyclewise.schemas.errors import InputError
from tests.backtest.samples import DIESEL, MIDNIGHT, THROUGHPUT, battery, site

NIGHT_RATE = {"import_price": {"default": 0.4, "periods": [{"from": "02:00", "to": "04:00", "value": 0.1}]}}
NEED = {"from": "00:00", "to": "05:00", "kwh": 6}


def backtest(described, strategies, load_kw=0.0, **options):
    load = {"start": MIDNIGHT, "step_minutes": 60, "values": [load_kw] * 6}
    found = cyclewise.backtest(
        described, {"load_kw": load}, strategies=strategies, forecast="perfect", **options
    )
    return found.strategies


@pytest.mark.parametrize("limits", [{"max_kw": 7}, {"max_kw": 3, "min_kw": 3, "min_on_minutes": 120}])
def test_a_need_is_met_once_by_every_strategy(limits):
    home = site(grid=NIGHT_RATE, batteries=[], loads=[{"id": "ev", "daily_needs": [NEED], **limits}])
    found = backtest(home, ["optimal", "rbc1", "foresight"], every_minutes=20)
    assert {name: one.cost.total for name, one in found.items()} == approx(
        {"optimal": 0.6, "foresight": 0.6, "rbc1": 2.4}
    )
    assert not any(one.needs_missed_kwh for one in found.values())


def test_energy_taken_for_a_need_that_outlasts_the_period_is_set_apart():
    loads = [{"id": "ev", "max_kw": 1, "daily_needs": [NEED | {"from": "04:00", "to": "12:00"}]}]
    found = backtest(site(batteries=[], loads=loads), ["rbc1"])["rbc1"]
    assert (found.needs_ahead_kwh, found.needs_missed_kwh) == (approx(2), 0)


def test_a_rule_starts_a_generator_for_a_need_and_what_is_missed_is_counted():
    loads = [{"id": "ev", "max_kw": 1, "daily_needs": [NEED]}]
    found = backtest(
        site(grid=None, batteries=[], generators=[DIESEL | {"min_kw": 0}], loads=loads), ["rbc1"]
    )
    assert (found["rbc1"].needs_missed_kwh, found["rbc1"].generator_starts) == (approx(1), 1)


def test_a_car_makes_its_trip_under_every_strategy(tmp_path):
    trip = {"battery": "b", "start": "2027-06-01T04:00:00Z", "end": "2027-06-01T05:00:00Z", "kwh": 6}
    (file := tmp_path / "trips.json").write_text(json.dumps({"trips": [trip]}))
    home = site(grid=NIGHT_RATE, batteries=[battery(**THROUGHPUT)])
    found = backtest(home, ["optimal", "rbc1", "no_battery"], load_kw=1.0, soc=0, bookings=file)
    # The house alone costs 1.8. Charging wears 0.05 a kWh. The planner stores two more for the house, one of
    # them for the hour after the data ends.
    expected = {"optimal": 1.8 + 8 * 0.15 + 0.05 - 0.4, "no_battery": 1.8 + 6 * 0.15, "rbc1": 1.8 + 6 * 0.45}
    assert {name: one.cost.total for name, one in found.items()} == approx(expected)
    with pytest.raises(InputError, match="trips names 'b'"):
        backtest(site(batteries=[]), ["rbc1"], bookings=file)

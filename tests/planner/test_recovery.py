"""A battery that is found too low, and the worth of what is left at the end."""

import pytest

from cyclewise.planner.planning import fallback_plan
from tests.planner.requests import battery, battery_kw, generator, plan, request, running, socs, warnings

PEAK = {"grid": {"import_price": 0.1, "demand_charge_per_kw": 0.01}, "state": {"month_peak_kw": 5}}
CONTRACT = {"grid": {"import_price": 0.1, "contracted_kw": 5, "excess_price": 0.11}}
LOW = [({"soc_min": 0.3}, "soc_outside_limits"), ({"reserve_soc": 0.3}, "soc_target_missed")]


@pytest.mark.parametrize("tariff", [PEAK, CONTRACT])
@pytest.mark.parametrize(("limit", "code"), LOW)
def test_it_comes_back_as_fast_as_the_cap_allows_however_dear_the_energy(tariff, limit, code):
    prices = [0.1, 0.1, 0.1, 0.01, 0.01, 0.01, 0.01]
    made = plan([5, 4, 3, 1, 1, 1, 1], batteries=[battery(**limit)], soc=0.1, prices=prices, **tariff)
    assert socs(made)[:3] == pytest.approx([0.1, 0.2, 0.3], abs=1e-6)
    assert (made.cost.demand_charge, made.cost.excess) == pytest.approx((0, 0), abs=1e-7)
    assert "03:00" in warnings(made)[code]


@pytest.mark.parametrize(("hours", "back_after"), [(8, 6), (4, 4)])
def test_a_new_peak_is_the_least_that_has_it_back_in_six_hours_or_by_the_end(hours, back_after):
    made = plan([5] * hours, batteries=[battery(soc_min=0.3)], soc=0.0, **PEAK)
    assert battery_kw(made)[:back_after] == pytest.approx([-3 / back_after] * back_after, abs=1e-5)


def test_a_peak_that_the_load_sets_anyway_is_there_to_use():
    made = plan([5, 5, 8], batteries=[battery(soc_min=0.3, max_discharge_kw=0)], soc=0.0, **PEAK)
    assert socs(made)[0] == pytest.approx(0.3, abs=1e-6)


def test_on_its_way_back_it_is_not_discharged():
    made = plan([4, 9, 1, 1], batteries=[battery(soc_min=0.8)], soc=0.1, **PEAK)
    assert max(battery_kw(made)) <= 0
    assert made.cost.demand_charge == pytest.approx(0.04)


def test_a_reserve_that_opens_is_met_on_time():
    reserve = {"default": 0.2, "periods": [{"from": "02:00", "to": "03:00", "value": 0.8}]}
    made = plan([5] * 8, batteries=[battery(reserve_soc=reserve)], soc=0.1, **PEAK)
    assert socs(made)[1] == pytest.approx(0.8)


@pytest.mark.parametrize(("sun_at", "starts"), [(5, False), (6, True)])
def test_a_generator_starts_only_if_the_sun_comes_too_late(sun_at, starts):
    pv = [0] * sun_at + [5] * (8 - sun_at)
    made = plan([0] * 8, pv=pv, batteries=[battery(soc_min=0.3)], generators=[generator()], soc=0.1)
    assert any(running(made)) == starts
    assert socs(made)[5] >= 0.3 - 1e-6


def test_with_nothing_at_stake_it_is_back_at_once():
    made = plan([1, 1], prices=[9, 0.1], batteries=[battery(reserve_soc=0.3)], soc=0.1)
    assert socs(made)[0] == pytest.approx(0.3)
    assert "2 kWh short of its reserve_soc" in warnings(made)["soc_target_missed"]


def test_the_fallback_waits_for_room_under_the_peak_too():
    made = fallback_plan(request([5, 4, 3, 1, 1, 1, 1], batteries=[battery(soc_min=0.3)], soc=0.1, **PEAK))
    assert socs(made)[:3] == pytest.approx([0.1, 0.2, 0.3])


@pytest.mark.parametrize(("end_value", "end_soc"), [(None, 0.2), (0.24, 0.2), (0.26, 1.0)])
def test_energy_is_bought_for_the_end_only_below_its_value_and_that_is_not_in_the_cost(end_value, end_soc):
    made = plan(
        [0, 0],
        prices=[0.2, 0.3],
        batteries=[battery(end_value=end_value, end_soc=0.2, charge_efficiency=0.8, max_charge_kw=20)],
    )
    assert socs(made)[-1] == pytest.approx(end_soc)
    assert made.cost.total == pytest.approx(0.25 * 10 * end_soc)

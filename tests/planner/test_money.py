"""Prices, contracts and the demand charge."""

import math
from datetime import UTC, datetime

import pytest
from pytest import approx

from tests.planner.requests import battery, battery_kw, column, plan, socs

LOSSY = {"charge_efficiency": 0.8, "discharge_efficiency": 0.8}


def test_it_buys_cheap_for_the_dear_hour_and_pays_the_losses():
    made = plan([0, 4], prices=[1, 2], batteries=[battery(**LOSSY)])
    assert battery_kw(made) == approx([-4 / 0.64, 4])
    assert made.cost.total == approx(6.25)


@pytest.mark.parametrize(("dear", "cycled_kw"), [(1.19, 0), (1.21, 4)])
def test_it_cycles_only_when_the_spread_pays_for_the_wear(dear, cycled_kw):
    # 2000 over 1000 cycles of 10 kWh is 0.2 a kWh, in and out.
    worn = battery(replacement_cost=2000, wear={"model": "throughput", "full_cycles": 1000})
    made = plan([0, 4], prices=[1, dear], batteries=[worn])
    assert battery_kw(made) == approx([-cycled_kw, cycled_kw])
    assert made.cost.wear == approx(0.2 * cycled_kw)


def test_it_discharges_to_the_depth_where_wear_meets_the_price():
    # N = 1000/d², so going down to depth d costs 5000·d²/2000, whose slope is 0.5·d a kWh: 0.3 at d = 0.6.
    wear = {"model": "wear_density", "cycle_life": {"a0": 1000, "a1": 2, "a2": 0}}
    worn = battery(replacement_cost=5000, wear=wear)
    made = plan([10], prices=[0.3], soc=1, batteries=[worn], planning={"gap": 1e-4})
    assert socs(made) == approx([0.4], abs=0.01)
    assert made.cost.total == approx(4 * 0.3 + 2.5 * 0.36, rel=1e-4)


def test_heat_makes_wear_dearer():
    worn = battery(replacement_cost=2000, wear={"model": "throughput", "full_cycles": 1000})
    state = {"batteries": {"b": {"soc": 1, "temperature_c": 45}}}
    made = plan([10], prices=[1], batteries=[worn], state=state)
    assert made.cost.wear == approx(math.exp(0.07))


def test_export_dearer_than_import_earns_nothing_by_doing_both():
    made = plan([2, 0], pv=[0, 3], prices=[1, 1], export_prices=[2, 2])
    assert column(made, "grid_kw") == [2, -3]
    assert made.cost.total == approx(2 - 6)


def test_a_negative_price_fills_the_battery_but_burns_nothing_in_it():
    made = plan([1], prices=[-1], soc=0.6, batteries=[battery(**LOSSY)])
    assert battery_kw(made) == approx([-5])
    assert made.cost.total == approx(-6)


def test_pv_is_spilled_when_export_costs_money_or_import_pays():
    made = plan([1, 1], pv=[3, 3], prices=[1, -1], export_prices=[-0.5, -2])
    assert column(made, "curtailed_kw") == [2, 3]


def test_a_price_on_spill_is_not_dodged_by_cycling():
    made = plan([0, 0], pv=[5, 5], soc=1, batteries=[battery(**LOSSY)], curtailment_price=1)
    assert battery_kw(made) == [0, 0]
    assert made.cost.curtailment == approx(10)


@pytest.mark.parametrize("excess_price", [3, 0.5])
def test_only_import_above_the_contract_is_billed_at_the_excess_price(excess_price):
    made = plan([3, 7], prices=[1, 1], grid={"contracted_kw": 5, "excess_price": excess_price})
    assert (made.cost.energy, made.cost.excess) == approx((3 + 5, 2 * excess_price))


def test_a_cheap_excess_draws_the_purchases_into_one_hour():
    made = plan([4, 4], prices=[1, 1], grid={"contracted_kw": 5, "excess_price": 0.5}, batteries=[battery()])
    assert column(made, "grid_kw") == approx([8, 0])
    assert made.cost.total == approx(5 + 3 * 0.5)


@pytest.mark.parametrize(("paid_kw", "grid_kw", "charge"), [(0, [5, 5], 50), (4, [5, 5], 10), (7, [3, 7], 0)])
def test_the_demand_charge_bills_only_what_passes_the_months_peak(paid_kw, grid_kw, charge):
    made = plan(
        [0, 10],
        prices=[1.1, 1],
        grid={"demand_charge_per_kw": 10},
        batteries=[battery()],
        state={"month_peak_kw": paid_kw},
    )
    assert column(made, "grid_kw") == approx(grid_kw)
    assert made.cost.demand_charge == approx(charge)


def test_an_expected_peak_counts_as_paid_for():
    grid = {"demand_charge_per_kw": 10, "expected_peak_kw": 7}
    made = plan([0, 10], prices=[1.1, 1], grid=grid, batteries=[battery()], state={"month_peak_kw": 2})
    assert column(made, "grid_kw") == approx([3, 7])
    assert made.cost.demand_charge == 0


def test_a_new_month_pays_for_its_own_peak():
    at = datetime(2026, 3, 31, 23, tzinfo=UTC)
    made = plan([6, 2], at=at, prices=[0, 0], grid={"demand_charge_per_kw": 10}, state={"month_peak_kw": 5})
    assert made.cost.demand_charge == approx(10 * 1 + 10 * 2)


def test_a_battery_barred_from_the_grid_charges_on_surplus_alone():
    made = plan([1, 1, 8], pv=[1, 3, 0], prices=[1, 1, 5], batteries=[battery(charge_from_grid=False)])
    assert battery_kw(made) == approx([0, -2, 2])


def test_a_battery_barred_from_exporting_serves_only_the_load():
    made = plan([2], soc=1, prices=[1], export_prices=[0.9], batteries=[battery(discharge_to_grid=False)])
    assert battery_kw(made) == approx([2])


def test_load_is_shed_where_that_is_cheaper_than_buying():
    made = plan([2, 2], prices=[1, 4], unserved_price=3)
    assert column(made, "unserved_kw") == [0, 2]
    assert made.cost.total == approx(2 + 6)

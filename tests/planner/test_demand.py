"""Demand charges on the meter's intervals and the tariff's periods, and the cap that steps carry."""

import numpy as np
import pytest
from pydantic import ValidationError

from cyclewise.planner.planning import fallback_plan, make_plan
from tests.planner.requests import after, battery, battery_kw, column, plan, request, series, socs

FLAT = {"import_price": 0.1, "demand_charge_per_kw": 10}


def charge(price, start=None, end=None, **fields):
    periods = {"periods": [{"from": start, "to": end}]} if start else {}
    return {"id": "c", "price_per_kw": price, **periods, **fields}


def in_steps(minutes, load, at=0, **fields):
    """Steps of so many minutes, from minute `at`."""
    return request(
        [0],
        at=after(at / 60),
        forecast={"load_kw": series(load, after(at / 60), minutes)},
        planning={"horizon": [{"step_minutes": minutes, "until_minutes": minutes * len(load)}]},
        **fields,
    )


@pytest.mark.parametrize(("minutes", "peak_kw"), [(5, 12), (15, 8), (30, 7)])
def test_a_peak_is_the_mean_of_an_interval(minutes, peak_kw):
    asked = in_steps(5, [6, 12, 6, 6, 6, 6], grid=FLAT | {"demand_interval_minutes": minutes})
    assert make_plan(asked).cost.demand_charge == pytest.approx(10 * peak_kw)


def test_steps_that_straddle_intervals_count_by_their_share_of_each():
    # 00:00 to 00:15 has 10 minutes of 3 kW and 5 of 12; the next has 5 of 12 and 10 of 6.
    assert make_plan(in_steps(10, [3, 12, 6], grid=FLAT)).cost.demand_charge == pytest.approx(80)


@pytest.mark.parametrize(("used_kwh", "peak_kw"), [(None, 9), (0.0, 3), (3.0, 15)])
def test_a_part_used_interval_counts_its_import_or_else_the_mean_of_its_rest(used_kwh, peak_kw):
    asked = in_steps(5, [9, 1, 1, 1], at=10, grid=FLAT, state={"interval_import_kwh": used_kwh})
    assert make_plan(asked).cost.demand_charge == pytest.approx(10 * peak_kw)


@pytest.mark.parametrize("seed", range(8))
def test_the_lowest_peak_is_found_whatever_the_steps(seed):
    """An empty battery with power to spare holds the peak at the worst mean since the start."""
    random = np.random.default_rng(seed)
    minutes = int(random.choice([4, 5, 6, 10, 20]))
    load = random.uniform(1, 9, 60 // minutes).round(2)
    store = battery(max_charge_kw=100, max_discharge_kw=100)
    made = make_plan(in_steps(minutes, load.tolist(), grid=FLAT, batteries=[store]))
    means_kw = np.repeat(column(made, "grid_kw"), minutes).clip(0).reshape(4, 15).mean(axis=1)
    assert made.status == "optimal"
    assert made.cost.demand_charge == pytest.approx(10 * means_kw.max())
    if minutes == 5:
        by_then_kw = load.reshape(4, 3).mean(axis=1).cumsum() / [1, 2, 3, 4]
        assert means_kw.max() == pytest.approx(by_then_kw.max(), rel=1e-5)


def test_steps_of_one_interval_stay_level_when_that_is_free():
    store = battery(end_soc=0.1, max_charge_kw=50)
    made = make_plan(in_steps(5, [4] * 6, grid=FLAT, batteries=[store], state={"month_peak_kw": 8}))
    assert column(made, "grid_kw") == pytest.approx([8, 8, 8, 4, 4, 4])


def test_charges_add_up_each_on_its_own_periods_and_its_own_paid_peak():
    grid = FLAT | {"demand_charges": [charge(3, "01:00", "02:00")]}
    made = plan([9, 5, 7], grid=grid, state={"month_peak_kw": 8, "peaks_kw": {"c": 1}})
    assert made.cost.demand_charge == pytest.approx(10 * 1 + 3 * 4)
    assert column(made, "import_cap_kw") == pytest.approx([9, 5, 9])


def test_a_battery_fills_outside_a_charges_periods():
    grid = {"import_price": 0.1, "demand_charges": [charge(10, "01:00", "02:00", expected_peak_kw=2)]}
    made = plan([8, 8], grid=grid, batteries=[battery(charge_efficiency=0.8)])
    assert battery_kw(made) == pytest.approx([-7.5, 6])
    assert (made.cost.demand_charge, column(made, "import_cap_kw")) == (0, [None, pytest.approx(2)])


def test_a_period_is_moved_to_the_nearest_edges_of_intervals():
    made = plan([1, 1], grid={"import_price": 0.1, "demand_charges": [charge(10, "00:20", "00:59")]})
    assert column(made, "end") == [after(0.25), after(1), after(2)]
    assert column(made, "import_cap_kw") == [None, 1, None]


def test_named_peaks_start_anew_with_the_month():
    last_hour = after(29 * 24 + 23)
    grid = {"import_price": 0, "demand_charges": [charge(10)]}
    state = {"peaks_kw": {"c": 5}}
    assert plan([6, 2], at=last_hour, grid=grid, state=state).cost.demand_charge == pytest.approx(10 + 20)
    stale = plan([2], at=after(30 * 24), grid=grid, state=state | {"at": last_hour})
    assert stale.cost.demand_charge == pytest.approx(20)


@pytest.mark.parametrize(("excess_price", "caps"), [(1.0, [5, None]), (0.11, [None, None])])
def test_a_contract_is_a_cap_where_the_plan_keeps_it_and_a_battery_is_cheaper_than_excess(excess_price, caps):
    grid = {"import_price": 0.1, "contracted_kw": 5, "excess_price": excess_price}
    store = battery(max_discharge_kw=1, discharge_efficiency=0.8)
    assert column(plan([2, 9], grid=grid, batteries=[store]), "import_cap_kw") == caps


def test_no_cap_is_sent_for_an_outage_or_a_plain_tariff():
    outage = {"outages": [{"start": after(1), "end": after(2)}]}
    assert column(plan([2, 0], grid=FLAT, forecast=outage), "import_cap_kw") == [2, None]
    assert "import_cap_kw" not in plan([2], prices=[0.1]).model_dump_json()


@pytest.mark.parametrize("tariff", [FLAT, {"import_price": 0.1, "contracted_kw": 6, "excess_price": 1}])
@pytest.mark.parametrize("planner", [make_plan, fallback_plan])
def test_where_a_peak_is_at_stake_energy_for_end_soc_is_bought_early_and_under_it(tariff, planner):
    asked = request([4] * 5, grid=tariff, batteries=[battery(end_soc=0.4)], state={"month_peak_kw": 6})
    assert socs(planner(asked)) == pytest.approx([0.2, 0.4, 0.4, 0.4, 0.4])


def test_the_fallback_passes_the_peak_for_a_target():
    target = {"soc_targets": [{"battery": "b", "at": after(2), "soc": 0.9}]}
    asked = request([4] * 3, grid=FLAT, batteries=[battery()], state={"month_peak_kw": 5}, forecast=target)
    assert socs(fallback_plan(asked))[1] == pytest.approx(0.9)


@pytest.mark.parametrize(
    ("grid", "state", "words"),
    [
        ({"demand_interval_minutes": 7}, {}, "does not divide an hour"),
        ({"demand_charges": [charge(1), charge(2)]}, {}, "two charges with the id 'c'"),
        ({"demand_charges": [charge(1)]}, {"peaks_kw": {"d": 1}}, "state.peaks_kw names 'd'"),
    ],
)
def test_bad_tariffs_are_refused_by_name(grid, state, words):
    with pytest.raises(ValidationError, match=words):
        request([1], grid=FLAT | grid, state=state)

"""Each piece of equipment on a few steps, by arithmetic."""

from datetime import timedelta

import pytest
from pydantic import ValidationError
from pytest import approx

from cyclewise.cli.plan_table import plan_text
from cyclewise.planner.planning import fallback_plan
from cyclewise.schemas.forecast import ForecastUpdate
from tests.planner.requests import (
    after,
    battery,
    battery_kw,
    column,
    generator,
    plan,
    request,
    running,
    series,
    socs,
    warnings,
)

GRID = {"import_price": 0.3, "export_price": 0.1}
# 0.2 for each kWh into or out of the store.
WORN = {"replacement_cost": 4000, "wear": {"model": "throughput", "full_cycles": 1000}}
WEEKLY = {"soc_max": 0.9, "full_charge": {"every_days": 7, "hold_minutes": 60}}
SECOND_HOUR = [{"from": "01:00", "to": "02:00"}]


def due_in(hours, soc=0.5, **fields):
    return {"batteries": {"b": {"soc": soc, "last_full_at": after(hours) - timedelta(days=7), **fields}}}


def test_clipped_pv_is_stored_and_wind_is_beside_the_inverter():
    made = plan(
        [0, 0],
        pv=[9, 0],
        forecast={"wind_kw": series([6, 0])},
        grid=GRID,
        inverter={"max_kw": 5},
        batteries=[battery(max_charge_kw=3)],
    )
    assert (battery_kw(made), column(made, "curtailed_kw")) == (approx([-3, 3]), approx([1, 0]))
    assert (column(made, "grid_kw"), column(made, "pv_kw")) == (approx([-11, -3]), [9, 0])


def test_only_the_batteries_behind_the_inverter_are_held_to_it():
    two = [battery(), battery(id="ac")]
    made = plan([0], prices=[-1], inverter={"max_kw": 2, "batteries": ["b"]}, batteries=two)
    assert (battery_kw(made), battery_kw(made, "ac")) == ([-2], [-10])


def test_pv_that_cannot_be_turned_down_is_stored_and_sold_at_any_price_but_wind_is_not():
    grid = {"import_price": 0.3, "export_price": -5, "max_export_kw": 2}
    wind = {"wind_kw": series([4])}
    made = plan(
        [1],
        pv=[8],
        forecast=wind,
        grid=grid,
        pv_curtailable=False,
        batteries=[battery(max_charge_kw=3, **WORN)],
    )
    assert (made.steps[0].grid_kw, *battery_kw(made), made.steps[0].curtailed_kw) == approx((-2, -3, 2 + 4))


def test_a_limit_series_overrides_the_schedule_at_its_lowest_and_is_not_extended():
    grid = GRID | {"export_limit_kw": 4, "max_export_kw": 6}
    yesterday = series([1] * 24, after(-24))
    limit = {"export_limit_kw": [yesterday, series([9, 9, 5, 2], step_minutes=30)]}
    made = plan([0] * 3, pv=[8] * 3, grid=grid, forecast=limit)
    assert (column(made, "export_limit_kw"), column(made, "grid_kw")) == ([6, 2, 4], [-6, -2, -4])
    assert column(made, "import_limit_kw") == [None] * 3


@pytest.mark.parametrize(("soc", "grid_kw", "shed_kw"), [(0.5, -3, 0), (0.35, -3, 0.5), (0.1, -1, 1)])
def test_a_negative_import_limit_demands_export_as_far_as_there_is_any(soc, grid_kw, shed_kw):
    fields = {
        "grid": GRID,
        "soc": soc,
        "batteries": [battery(**WORN)],
        "forecast": {"import_limit_kw": series([-3])},
    }
    for made in (plan([1], **fields), fallback_plan(request([1], **fields))):
        assert (made.steps[0].grid_kw, made.steps[0].unserved_kw) == approx((grid_kw, shed_kw))
        assert (made.steps[0].import_limit_kw, "limit_missed" in warnings(made)) == (-3, grid_kw > -3)


@pytest.mark.parametrize(
    ("taper", "soc", "charge_kw"),
    [
        ([[0, 10], [1, 0]], 0.5, 10 / 3),  # p = 10 (1 - (0.5 + p / 20))
        ([[0.2, 8], [0.6, 2]], 0.6, 2),  # flat after the last point
        ([[0.2, 8], [0.6, 2]], 0.2, 32 / 7),  # p = 8 - 15 p / 20
        ([[0, 1], [0.5, 1], [1, 6]], 0.5, 2),  # p = 1 + 10 p / 20
    ],
)
def test_a_taper_holds_at_the_mean_soc_in_a_plan_and_in_a_rule(taper, soc, charge_kw):
    tapered = {"soc": soc, "batteries": [battery(charge_taper=taper)]}
    assert battery_kw(plan([0], prices=[-1], **tapered)) == approx([-charge_kw])
    assert battery_kw(fallback_plan(request([0], pv=[20], **tapered))) == approx([-charge_kw])


def test_a_running_loss_leaves_a_small_load_to_the_grid():
    made = plan([0.1, 2], grid=GRID, soc=1.0, batteries=[battery(running_loss_kw=0.06, **WORN)])
    assert (battery_kw(made), socs(made)) == (approx([0, 2]), approx([1, 0.794]))


def test_a_full_charge_is_in_time_at_the_least_price_and_then_stays_without_a_warning():
    fields = {"prices": [0.3, 0.1, 0.3, 0.05, 0.3], "batteries": [battery(**WEEKLY)], "state": due_in(4)}
    made = plan([0] * 5, **fields)
    assert (socs(made), warnings(made)) == (approx([0.5, 1, 1, 1, 1]), {})
    assert [step.batteries["b"].full_charge for step in made.steps] == [False, True, True, False, False]
    assert "100% full" in plan_text("home", request([0] * 5, **fields), made, None)


def test_soc_max_is_passed_only_on_the_way_to_the_hold():
    prices = [0.1, 1, 0.1, 0.1, 0.1, 1, 0.1, 1]
    made = plan([0, 9] * 4, prices=prices, batteries=[battery(**WEEKLY)], state=due_in(5))
    assert [socs(made)[step] for step in (0, 4, 6)] == approx([0.9, 1, 0.9])


def test_a_battery_left_above_soc_max_is_neither_emptied_nor_topped_up():
    made = plan([0, 0], prices=[-1, 0.3], batteries=[battery(**WEEKLY, **WORN)], state=due_in(160, soc=0.95))
    assert (battery_kw(made), warnings(made)) == ([0, 0], {})


def test_an_overdue_full_charge_is_planned_within_the_horizon_with_a_warning():
    made = plan([0] * 4, prices=[0.3, 0.3, 0.1, 0.05], batteries=[battery(**WEEKLY)], state=due_in(-50))
    assert socs(made) == approx([0.5, 0.5, 1, 1])
    assert "misses its full_charge" in warnings(made)["soc_target_missed"]


def test_a_hold_under_way_is_only_finished():
    weekly = battery(full_charge={"every_days": 7, "hold_minutes": 180})
    made = plan(
        [2] * 3, prices=[0.5, 0.4, 0.3], batteries=[weekly], state=due_in(1, 1.0, full_since=after(-2.5))
    )
    assert (battery_kw(made), warnings(made)) == (approx([0, 2, 2]), {})


@pytest.mark.parametrize("unserved_price", [None, 100])
def test_quiet_hours_give_way_to_load_but_not_to_a_target(unserved_price):
    fields = {"generators": [generator(quiet_hours=SECOND_HOUR)], "unserved_price": unserved_price}
    made = plan([4, 4], batteries=[battery(end_soc=0.9)], **fields)
    assert (running(made), socs(made), set(warnings(made))) == (
        [1, 0],
        approx([0.6, 0.2]),
        {"soc_target_missed"},
    )
    made = plan([4, 4], **fields)
    assert (running(made), set(warnings(made))) == ([1, 1], {"quiet_hours_broken"})


@pytest.mark.parametrize(("soc", "on"), [(0.25, [0]), (0.15, [1])])
def test_a_battery_counts_as_reserve_for_what_it_can_give_for_15_minutes(soc, on):
    # It serves 1 kWh, and 4 kW for 15 minutes takes another.
    assert (
        running(
            plan([1], soc=soc, batteries=[battery()], generators=[generator()], operating_reserve={"kw": 4})
        )
        == on
    )


@pytest.mark.parametrize("unserved_price", [None, 100])
def test_the_reserve_gives_way_before_load_is_shed(unserved_price):
    made = plan(
        [8], generators=[generator()], operating_reserve={"load_share": 0.5}, unserved_price=unserved_price
    )
    assert column(made, "unserved_kw") == [0]
    assert "2 kW short of 4 kW" in warnings(made)["reserve_short"]


def test_no_reserve_is_kept_while_the_grid_is_up():
    outage = {"outages": [{"start": after(1), "end": after(2)}]}
    made = plan([0, 0], grid=GRID, generators=[generator()], operating_reserve={"kw": 1}, forecast=outage)
    assert running(made) == [0, 1]


def test_a_full_charge_gives_way_before_a_target():
    # The generator has 16 kWh to spare, and each battery wants 10.
    batteries = [battery(**WEEKLY), battery(id="other", end_soc=1.0)]
    state = {"batteries": due_in(2, soc=0.0)["batteries"] | {"other": {"soc": 0.0}}}
    made = plan([2, 2], batteries=batteries, generators=[generator()], state=state)
    assert socs(made, "other")[-1] == approx(1)
    assert "misses its full_charge" in warnings(made)["soc_target_missed"]


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"inverter": {"max_kw": 5, "batteries": ["x"]}}, "'x' in inverter.batteries"),
        ({"batteries": [battery(charge_taper=[[0.9, 1], [0.5, 5]])]}, "rising order"),
        ({"batteries": [battery(discharge_taper=[[80, 5]])]}, "discharge_taper"),
        ({"batteries": [battery(full_charge={"every_days": 1, "hold_minutes": 1440})]}, "hold_minutes"),
        ({"operating_reserve": {"renewable_share": 30}}, "renewable_share"),
    ],
)
def test_impossible_equipment_is_refused_by_name(fields, words):
    with pytest.raises(ValidationError, match=words):
        request([1], **fields)


def test_a_posted_limit_with_the_wrong_sign_is_refused():
    with pytest.raises(ValidationError, match="negative value"):
        ForecastUpdate(export_limit_kw=series([-5]))


def test_a_car_that_is_away_is_no_reserve():
    trips = {"trips": [{"battery": "b", "start": after(1), "end": after(2), "kwh": 1}]}
    fields = {"batteries": [battery()], "generators": [generator()], "operating_reserve": {"kw": 1}}
    assert running(plan([0, 0], soc=1.0, forecast=trips, **fields)) == [0, 1]

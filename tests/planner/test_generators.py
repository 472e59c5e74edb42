"""Commitment, fuel and minimum times. Unless changed, a generator costs 1 an hour and 0.5 a kWh."""

import pytest
from pytest import approx

from tests.planner.requests import after, battery, column, generator, generator_kw, plan, running, warnings


def reported(on, hours_ago):
    return {"generators": {"g": {"on": on, "since": after(-hours_ago)}}}


def test_fuel_is_priced_by_the_exact_curve_with_start_and_maintenance():
    curve = {"a": 0.1, "b": 0.5, "c": 1}
    diesel = generator(fuel_curve=curve, fuel_price_per_litre=2, start_cost=7, maintenance_per_hour=0.25)
    assert plan([3, 0], generators=[diesel]).cost.generator == approx(2 * (0.9 + 1.5 + 1) + 7 + 0.25)


def test_it_runs_where_its_marginal_cost_meets_the_price():
    # 0.2·P + 0.5 = 1.7 at 6 kW.
    diesel = generator(fuel_curve={"a": 0.1, "b": 0.5, "c": 1})
    made = plan([10], prices=[1.7], generators=[diesel], planning={"gap": 1e-3})
    assert generator_kw(made) == approx([6], abs=0.25)
    assert made.cost.total == approx(3.6 + 3 + 1 + 4 * 1.7, rel=1e-3)


def test_a_concave_curve_is_not_mistaken_for_its_cheap_end():
    # At 2 kW it burns 2 − 0.16 = 1.84, against 1.5 from the grid; at 10 kW, 6 against 7.5.
    diesel = generator(fuel_curve={"a": -0.04, "b": 1, "c": 0})
    made = plan([2, 10], prices=[0.75, 0.75], generators=[diesel], planning={"gap": 1e-3})
    assert generator_kw(made) == approx([0, 10])


@pytest.mark.parametrize(("start_cost", "on"), [(0.9, [1, 0, 1]), (1.1, [1, 1, 1])])
def test_it_idles_through_a_pause_when_a_start_costs_more(start_cost, on):
    assert running(plan([4, 0, 4], generators=[generator(start_cost=start_cost)])) == on


def test_a_running_generator_pays_no_start():
    assert plan([4], generators=[generator(start_cost=9)], state=reported(True, 5)).cost.total == approx(3)


def test_free_fuel_is_planned_like_any_other():
    made = plan([12], generators=[generator(fuel_price_per_litre=0)])
    assert (generator_kw(made), made.cost.total) == ([10], 0)


def test_a_battery_lets_it_run_short_and_hard():
    made = plan([3, 3, 3], generators=[generator()], batteries=[battery()])
    assert generator_kw(made) == approx([9, 0, 0])


def test_each_load_gets_the_cheapest_set_of_generators():
    small = generator(id="small", max_kw=4, fuel_curve={"a": 0, "b": 0.6, "c": 0.2})
    made = plan([2, 9, 13], generators=[generator(), small])
    assert (generator_kw(made), generator_kw(made, "small")) == (approx([0, 9, 10]), approx([2, 0, 3]))


def test_once_started_it_runs_its_minimum_time():
    assert running(plan([4, 0, 0, 0], generators=[generator(min_up_minutes=150)])) == [1, 1, 1, 0]


def test_the_minimum_up_time_counts_from_the_reported_start():
    made = plan([0, 0, 0], generators=[generator(min_up_minutes=150)], state=reported(True, 0.5))
    assert running(made) == [1, 1, 0]


def test_the_minimum_down_time_holds_even_against_the_load():
    made = plan([2, 2], generators=[generator(min_down_minutes=90)], state=reported(False, 0.5))
    assert column(made, "unserved_kw") == [2, 0]


def test_it_idles_through_a_pause_shorter_than_its_minimum_down_time():
    assert running(plan([4, 0, 4], generators=[generator(min_down_minutes=120)])) == [1, 1, 1]


def test_it_stops_early_only_when_its_least_output_has_nowhere_to_go():
    diesel = generator(min_kw=3, min_up_minutes=180)
    made = plan([4, 1], generators=[diesel], state=reported(True, 0))
    assert running(made) == [1, 0]
    assert "least output of 3 kW" in warnings(made)["generator_stopped_early"]

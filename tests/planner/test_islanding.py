"""Outages, reserves, shedding and spill."""

from pytest import approx

from tests.planner.requests import after, battery, battery_kw, column, generator, plan, series, socs, warnings


def outage(start, end):
    return {"outages": [{"start": after(start), "end": after(end)}]}


def test_it_charges_ahead_of_an_outage_whatever_the_price():
    made = plan([1, 3, 3], prices=[9, 1, 1], forecast=outage(1, 3), batteries=[battery()])
    assert column(made, "grid_kw") == approx([7, 0, 0])
    assert not made.warnings


def test_an_outage_splits_the_step_it_starts_in():
    made = plan([4], prices=[1], forecast=outage(0.25, 0.5))
    assert column(made, "unserved_kw") == [0, 4, 0]


def test_an_outage_too_long_sheds_the_least_and_as_late_as_it_can():
    made = plan([0, 6, 6], prices=[1, 1, 1], forecast=outage(1, 3), batteries=[battery()])
    assert column(made, "unserved_kw") == approx([0, 0, 2], abs=1e-6)
    assert made.cost.unserved == 0
    assert warnings(made)["unserved_load"].startswith("2 kWh of load is shed")


def test_a_grid_lost_now_stays_away_for_the_whole_horizon():
    made = plan([1, 1], prices=[1, 1], state={"grid_connected": False})
    assert column(made, "unserved_kw") == [1, 1]


def test_a_grid_lost_now_returns_when_its_announced_outage_ends():
    made = plan([1, 1], prices=[1, 1], state={"grid_connected": False}, forecast=outage(-1, 1))
    assert column(made, "grid_kw") == [0, 1]


def test_the_reserve_is_kept_on_the_grid_and_spent_in_the_outage():
    made = plan([5, 3], prices=[9, 9], soc=0.6, forecast=outage(1, 2), batteries=[battery(reserve_soc=0.4)])
    assert socs(made) == approx([0.4, 0.1])
    assert not made.warnings


def test_a_reserve_by_schedule_is_there_when_its_period_opens():
    reserve = {"default": 0, "periods": [{"from": "01:00", "to": "02:00", "value": 0.5}]}
    made = plan([0, 0, 5], prices=[2, 1, 3], batteries=[battery(reserve_soc=reserve)])
    assert socs(made) == approx([0.5, 0.5, 0])


def test_an_island_stores_what_it_can_and_spills_the_rest():
    made = plan([1, 1], pv=[8, 8], batteries=[battery()])
    assert battery_kw(made) == approx([-7, -3])
    assert column(made, "curtailed_kw") == approx([0, 4])


def test_load_is_shed_before_a_battery_goes_below_its_limit():
    made = plan([5], soc=0.5, batteries=[battery(soc_min=0.2)], unserved_price=1000)
    assert (socs(made), column(made, "unserved_kw")) == (approx([0.2]), approx([2]))


def test_an_island_holds_back_for_a_deficit_that_an_hours_mean_hides():
    # The second hour averages to nothing, but draws 2 kWh before the sun gives them back.
    halves = {
        "load_kw": series([3, 3, 4, 4], step_minutes=30),
        "pv_kw": series([0, 0, 0, 8], step_minutes=30),
    }
    made = plan([0, 0], forecast=halves, batteries=[battery()], generators=[generator(start_cost=5)])
    assert socs(made) == approx([0.2, 0.2])
    assert made.cost.total == approx(5 + 1 + 0.5 * 5)

"""Planning under error. Unless said, the battery is lossless, holds 10 kWh, and has no wear."""

import os

import numpy as np
import pytest

from cyclewise.control.dispatch import dispatch
from cyclewise.planner.caution import Caution
from cyclewise.planner.caution.errors import errors_kw
from cyclewise.planner.caution.pool import Pool
from cyclewise.planner.horizon import build_horizon
from cyclewise.planner.planning import make_plan
from cyclewise.schemas.learned import ForecastErrors, Learned
from cyclewise.schemas.request import PlanRequest
from tests.planner.audit import audit
from tests.planner.random_sites import random_fields
from tests.planner.requests import MIDNIGHT, battery, battery_kw, generator, request, running, socs

SPREAD = [[0, kw] for kw in (-2, -1, 0, 1, 2)]


def errors(scenarios, start=MIDNIGHT, step_minutes=60):
    return ForecastErrors(start=start, step_minutes=step_minutes, scenarios_kw=scenarios)


def cautious(load, scenarios=None, daily_peaks_kw=(), **fields):
    days = [{"kw": daily_peaks_kw}] if daily_peaks_kw else []
    learned = Learned(errors=scenarios and errors(scenarios), daily_peaks=days)
    bare = request(load, **{"batteries": [battery()]} | fields)
    made = make_plan(bare.model_copy(update={"learned": learned}))
    assert made.status == "optimal", made.warnings
    return made


@pytest.mark.parametrize(("price", "bought_kwh"), [(0.05, 6), (0.15, 5), (0.25, 4), (0.35, 3), (0.45, 2)])
def test_it_buys_ahead_while_the_chance_of_use_pays_for_it(price, bought_kwh):
    # The newsvendor: the load is 2 to 6 kWh, and a kWh pays while 0.5 times its chance of use tops its price.
    made = cautious([0, 4], SPREAD, prices=[price, 0.5], grid={"max_export_kw": 0})
    assert battery_kw(made)[0] == pytest.approx(-bought_kwh, abs=0.25)
    bought = -battery_kw(made)[0]
    assert made.cost.total == pytest.approx(price * bought + 0.5 * max(4 - bought, 0))


@pytest.mark.parametrize(
    ("grid", "charging_kw"), [({}, [0, 0, 10]), ({"contracted_kw": 20, "excess_price": 1}, [10, 0, 0])]
)
def test_at_an_equal_price_it_buys_last_and_leaves_room_for_sun_unless_it_has_a_contract_to_keep(
    grid, charging_kw
):
    scenarios = [[0, kw, 0, 0] for kw in (-2, 2)]
    made = cautious([0, 0, 0, 10], scenarios, prices=[0.2, 0.2, 0.2, 0.5], grid=grid)
    assert [-kw for kw in battery_kw(made)[:3]] == pytest.approx(charging_kw)


def test_it_buys_nothing_ahead_that_wear_makes_too_dear():
    dear = battery(replacement_cost=4000, wear={"model": "throughput", "full_cycles": 1000})  # 0.4 a kWh
    assert battery_kw(cautious([0, 4], SPREAD, prices=[0.15, 0.5], batteries=[dear])) == [0, 0]


def test_two_batteries_share_what_is_bought_ahead():
    halves = [battery(id=name, capacity_kwh=3) for name in "ab"]
    made = cautious([0, 4], SPREAD, prices=[0.15, 0.5], batteries=halves)
    assert made.steps[0].grid_kw == pytest.approx(5, abs=0.25)


def test_a_shortfall_may_spend_only_what_the_dear_hours_do_not_need():
    made = cautious([0, 4, 9], prices=[0.2, 0.5, 0.1], soc=0.8)
    first, last = (made.steps[index].batteries["b"] for index in (0, 2))
    assert first.on_shortfall.discharge_above == pytest.approx(0.4, abs=0.025)
    # A surplus fetches nothing now, so it is kept, even where the horizon has no use for it.
    assert (first.on_surplus.charge_below, last.on_surplus.charge_below) == (1, 1)


def test_the_course_makes_no_room_for_sun_that_may_not_come():
    # Every scenario could refill the battery in the second hour, so emptying it first would seem to be free.
    bare = request([0, 0, 10], pv=[2, 20, 0], prices=[0.2] * 3, soc=1.0, batteries=[battery()])
    asked = bare.model_copy(update={"learned": Learned(errors=errors(SPREAD))})
    ceiling = Caution(asked, build_horizon(asked)).horizon.aims[-1]
    assert (ceiling.is_ceiling, ceiling.level_kwh.tolist()) == (True, [10, 10, 0])


def test_a_surplus_is_stored_before_it_is_sold_though_every_scenario_has_more_to_come():
    site = {"pv": [5, 20, 0], "prices": [0.3] * 3, "export_prices": [0.1] * 3}
    assert battery_kw(cautious([0, 0, 10], SPREAD, **site)) == pytest.approx([-5, -5, 10])


def test_a_surplus_is_not_spilled_to_spare_a_cell_for_an_hour():
    # The second hour's sun could fill it, and holding 5 kWh until then ages it. But that sun may not come.
    site = {"pv": [5, 20, 0], "prices": [0.3] * 3, "batteries": [battery(cell="lfp", replacement_cost=4000)]}
    made = cautious([0, 0, 10], SPREAD, **site)
    assert battery_kw(made)[0] == pytest.approx(-5)
    assert made.steps[0].batteries["b"].on_surplus.charge_below > 0.5


def test_the_ageing_of_held_energy_is_that_at_the_cells_own_temperature():
    def costs(temperature_c):
        state = {"batteries": {"b": {"soc": 0.5, "temperature_c": temperature_c}}}
        asked = request([0], batteries=[battery(cell="lfp", replacement_cost=4000)], state=state)
        return Pool.of(asked).holding_costs(np.array([1.0, 1.0, 3.0]))

    # A step's SoC is the mean of its ends, so an end counts for (1 + 1) / 2, (1 + 3) / 2 and 3 / 2 hours.
    assert costs(25) / costs(25)[0] == pytest.approx([1, 2, 1.5])
    assert costs(40)[0] > 1.5 * costs(25)[0]


def test_a_surplus_is_sold_when_that_pays_more_than_its_later_use():
    made = cautious([0, 4], prices=[0.5, 0.2], export_prices=[0.3, 0])
    assert made.steps[0].batteries["b"].on_surplus.charge_below == 0


def test_a_bare_request_has_no_responses():
    made = make_plan(request([0, 4], prices=[0.1, 0.5], batteries=[battery()]))
    assert "on_s" not in made.model_dump_json()


def test_energy_is_kept_for_a_load_that_may_pass_the_import_limit():
    # Doubled, the error takes the load 3 kW past the limit. Without it, the dearer hour takes all.
    site = {"prices": [0.3, 0.2], "grid": {"max_import_kw": 5}, "soc": 0.5, "unserved_price": 5}
    assert socs(cautious([5, 4], **site))[0] == pytest.approx(0)
    assert socs(cautious([5, 4], [[0, 2], [0, 0]], **site))[0] == pytest.approx(0.3)


def test_an_island_keeps_enough_to_ride_out_its_generators_rest():
    site = {"generators": [generator(min_down_minutes=60)], "soc": 0.4, "unserved_price": 10}
    assert running(cautious([2, 2], **site)) == [0, 0]
    made = cautious([2, 2], [[1, 1], [-1, -1]], **site)
    assert all(on or soc >= 0.1 - 1e-9 for on, soc in zip(running(made), socs(made), strict=True))


def test_no_load_is_shed_to_keep_something_back():
    made = cautious([2, 2], [[3, 3]], soc=0.4, unserved_price=1)
    assert [step.unserved_kw for step in made.steps] == [0, 0]


def test_an_island_stores_no_fuel_where_the_sun_may_fill_the_battery():
    # The generator runs in the first hour anyway. 2 kWh more then cost 1, and spare the last hour's 1.3.
    # If the hour between has a surplus four times in five, they spare a fifth of that. Its mean has none.
    thrifty = generator(fuel_curve={"a": 0, "b": 0.5, "c": 0.3})
    site = {"generators": [thrifty], "pv": [0, 10, 0], "batteries": [battery(capacity_kwh=2)]}
    assert socs(cautious([5, 10, 2], **site))[0] == pytest.approx(1)
    mostly_sunny = [[0, -2, 0]] * 4 + [[0, 8, 0]]
    assert socs(cautious([5, 10, 2], mostly_sunny, **site))[0] == pytest.approx(0)


def test_under_small_errors_an_island_still_runs_the_cheaper_generator_once_and_hard():
    # One hour at 10 kW costs 1 + 5, against 5 × (1 + 1) for following the load.
    dear = generator(id="dear", fuel_price_per_litre=3)
    made = cautious([2] * 5, [[0.01] * 5, [-0.01] * 5], generators=[dear, generator()])
    assert (running(made), running(made, "dear")) == ([1, 0, 0, 0, 0], [0] * 5)
    assert made.cost.total == pytest.approx(6)


def stops_below_kw(made):
    return [step.generators["g"].stop_below_kw for step in made.steps]


@pytest.mark.parametrize(("load_kw", "on"), [(2, 0), (8, 1)])
def test_a_running_generator_is_told_the_load_at_which_the_battery_becomes_cheaper(load_kw, on):
    # An hour costs 1 + 0.5 a kW from the generator, and 0.7 a kW from the battery: the same at 5 kW.
    # Loads are tried 10 / 32 kW apart.
    site = {"generators": [generator()], "state": {"generators": {"g": {"on": True}}}, "soc": 1.0}
    worn = {"replacement_cost": 2000, "wear": {"model": "throughput", "full_cycles": 1000}}  # 0.2 a kWh
    made = cautious([load_kw], [[0.01], [-0.01]], batteries=[battery(end_value=0.6, **worn)], **site)
    assert (running(made), stops_below_kw(made)) == ([on], [pytest.approx(5, abs=0.16)])


def test_a_generator_is_not_stopped_for_a_load_that_the_battery_cannot_carry_for_an_hour():
    site = {"generators": [generator()], "state": {"generators": {"g": {"on": True}}}, "soc": 0.1}
    assert stops_below_kw(cautious([8], [[0.01], [-0.01]], **site)) == [pytest.approx(1, abs=0.16)]


def test_a_planned_start_does_not_depend_on_the_load():
    made = cautious([8, 8], [[0.01] * 2, [-0.01] * 2], generators=[generator()], soc=0.0)
    assert (running(made), [kw is None for kw in stops_below_kw(made)]) == ([1, 1], [True, False])


def test_under_error_no_load_is_shed_to_spare_a_start():
    # Shedding the last 0.1 kWh costs 0.5, and a start 3.
    site = {"generators": [generator(start_cost=3)], "soc": 0.19, "unserved_price": 5}
    assert cautious([2], **site).steps[0].unserved_kw == pytest.approx(0.1)
    made = cautious([2], [[0.01], [-0.01]], **site)
    assert (made.steps[0].unserved_kw, running(made)) == (0, [1])


def test_errors_of_the_sun_keep_nothing_back_for_a_load_that_the_grid_can_serve():
    # With no sun at all the load is 5 kW, which is the limit. The error doubled would make it 7.
    site = {"prices": [0.3, 0.2], "grid": {"max_import_kw": 5}, "soc": 0.5, "unserved_price": 5}
    assert socs(cautious([5, 5], [[0, 2], [0, 0]], pv=[0, 2], **site))[0] == pytest.approx(0)


def shaving(load, scenarios=None, daily_peaks_kw=(), **fields):
    site = {"grid": {"import_price": 0.2, "demand_charge_per_kw": 15}, "soc": 1.0} | fields
    return cautious(load, scenarios, daily_peaks_kw, **site)


def test_a_battery_is_not_spent_on_a_peak_that_the_errors_say_cannot_be_held():
    # 10 kWh hold 20 kW for two hours at 15. The errors count at 0.6, and make that 26 kW held at 21.
    assert shaving([20, 20]).steps[0].import_cap_kw == pytest.approx(15)
    made = shaving([20, 20], [[10, 10]])
    assert made.steps[0].import_cap_kw == pytest.approx(21, abs=0.02)
    assert made.cost.demand_charge == pytest.approx(15 * max(step.grid_kw for step in made.steps))


def test_a_doubtful_peak_is_fought_unless_later_days_will_pass_it_anyway():
    one_bad_day = [[10, 10], *[[0, 0]] * 4]
    assert shaving([20, 20], one_bad_day).steps[0].import_cap_kw == pytest.approx(15, abs=0.1)
    # That day needs 21 kW. A cap of 18.5 would end it at 21 + 0.4 × 2.5, the 22 kW that other days reach.
    assert 18.5 <= shaving([20, 20], one_bad_day, [22] * 7).steps[0].import_cap_kw <= 21


def test_a_charge_is_judged_only_within_its_periods():
    charge = {"id": "late", "price_per_kw": 15, "periods": [{"from": "01:00", "to": "03:00"}]}
    made = shaving([90, 20, 20], [[50, 10, 10]], grid={"import_price": 0.2, "demand_charges": [charge]})
    assert [step.import_cap_kw for step in made.steps] == [None, *[pytest.approx(21, abs=0.02)] * 2]


@pytest.mark.parametrize("wear", [{}, {"cell": "lfp", "replacement_cost": 4000}], ids=["no wear", "a cell"])
def test_a_plan_borrows_nothing_from_the_rest_of_the_meters_interval(wear):
    # With the first half hour over the peak, the second would need the battery's power for that as well.
    # The other way round, a cell would age less, but be spent on a load that may not come.
    grid = {"import_price": 0.2, "demand_charge_per_kw": 15, "demand_interval_minutes": 60}
    planning = {"horizon": [{"step_minutes": 30, "until_minutes": 240}]}
    site = {"grid": grid, "planning": planning, "state": {"month_peak_kw": 10}}
    made = shaving([12, 12, 5, 5], [[0.1] * 4], batteries=[battery(**wear)], **site)
    assert [step.grid_kw for step in made.steps[:4]] == pytest.approx([10] * 4)


def test_a_spent_peak_shaver_is_refilled_at_once_under_the_paid_peak():
    lossy = [battery(charge_efficiency=0.95)]
    made = shaving([5] * 24, [[1] * 24], soc=0.0, batteries=lossy, state={"month_peak_kw": 10})
    assert (socs(made)[2], made.cost.demand_charge) == (1, 0)


def test_a_refill_above_the_peak_so_far_takes_a_day_though_a_higher_one_is_expected():
    grid = {"import_price": 0.2, "demand_charge_per_kw": 15, "expected_peak_kw": 30}
    made = shaving([5] * 24, [[1] * 24], soc=0.0, grid=grid, batteries=[battery(end_soc=0.5)])
    assert socs(made)[:12] == pytest.approx([hour / 24 for hour in range(1, 13)], abs=1e-4)


def test_a_need_that_no_battery_could_meet_only_has_it_full_by_then():
    grid = {"import_price": 0.2, "demand_charge_per_kw": 15, "expected_peak_kw": 30}
    one_bad_day = [[0] * 8 + [50] * 4, *[[0] * 12] * 9]
    assert socs(shaving([5] * 12, one_bad_day, soc=0.0, grid=grid))[0] == pytest.approx(1 / 8, abs=1e-4)


def test_errors_are_averaged_over_steps_and_are_zero_outside_their_span():
    edges = MIDNIGHT.timestamp() + 1800 * np.array([-2, -1, 1, 4, 5, 8])
    assert errors_kw(errors([[2, 5]]), edges).tolist() == [[0, 1, 4, 0, 0]]


def test_scenarios_of_different_lengths_are_refused():
    with pytest.raises(ValueError, match="different lengths"):
        errors([[1, 2], [1]])


def test_a_plan_under_error_replays_from_its_requests_json():
    asked = request([0, 4], prices=[0.15, 0.5], batteries=[battery()])
    asked = asked.model_copy(update={"learned": Learned(errors=errors(SPREAD))})
    first, again = make_plan(asked), make_plan(PlanRequest.model_validate_json(asked.model_dump_json()))
    assert (first.plan_id, first.cost, first.steps) == (again.plan_id, again.cost, again.steps)


@pytest.mark.parametrize("seed", range(int(os.environ.get("PLANNER_SEEDS", "15"))))
def test_on_any_site_the_plan_is_sound_and_its_responses_wait_for_a_surprise(seed):
    bare = PlanRequest.model_validate(random_fields(seed))
    size_kw = max(map(abs, bare.forecast.pieces("load_kw")[0].values))
    scenarios = np.random.default_rng(seed).normal(0, 0.3 * size_kw, (7, 12)).tolist()
    asked = bare.model_copy(update={"learned": Learned(errors=errors(scenarios, bare.at))})
    made = make_plan(asked)
    assert made.status == "optimal", made.warnings
    audit(asked, made)
    for step in made.steps:
        for one in step.generators.values():
            assert one.stop_below_kw is None or one.on == (
                step.load_kw - step.renewable_kw > one.stop_below_kw
            )
    step = made.steps[0]
    state = asked.state.model_copy(update={"grid_connected": bool(build_horizon(asked).grid_up[0])})
    hours = (step.end - step.start).total_seconds() / 3600
    flows = dispatch(asked.site, step, state, step.load_kw, step.renewable_kw, hours)
    for name, setpoint in step.batteries.items():
        assert flows.power_kw[name] == pytest.approx(setpoint.power_kw, abs=1e-5 * (1 + size_kw))

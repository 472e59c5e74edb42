"""Each piece of equipment in closed loop, under the planner and under a rule."""

import numpy as np
import pytest
from pytest import approx

from cyclewise.control.decision import settle
from cyclewise.control.generators import Generators
from cyclewise.schemas.state import State
from tests.backtest.samples import DIESEL, MIDNIGHT, THROUGHPUT, battery, outcome, period, site

BOTH = pytest.mark.parametrize("strategy", ["optimal", "rbc1"])
NIGHT = [{"from": "02:00", "to": "04:00"}]


def run(strategy, of_site, forecast="perfect", soc=0.5, **values):
    patient = of_site.planning.model_copy(update={"time_limit_seconds": 120})
    of_period = period(of_site.model_copy(update={"planning": patient}), **values)
    record, figures = outcome(strategy, of_period, forecast=forecast, soc=soc)
    assert "fallback" not in figures.plans
    return record


@BOTH
def test_the_inverter_and_the_limits_hold_whatever_the_forecast(strategy):
    limited = {"default": 6, "periods": [{"from": "02:00", "to": "04:00", "value": 1}]}
    grid = {"import_price": 0.3, "export_price": 0.1, "export_limit_kw": limited}
    pv_kw, import_limit_kw = np.array([0, 8, 9, 9, 2, 0, 0]), np.array([0.5, 9, 9, 9, 9, 2, 2])
    home = site(grid=grid, inverter={"max_kw": 4})
    record = run(
        strategy, home, "noisy:2", load_kw=[1, 1, 1, 1, 7, 5, 1], pv_kw=pv_kw, import_limit_kw=import_limit_kw
    )
    passing_kw = pv_kw[record.ticks] - record.curtailed_kw + record.power_kw("b")
    assert np.abs(passing_kw).max() == approx(4)
    assert (record.grid_kw <= import_limit_kw[record.ticks] + 1e-9).all()
    assert record.grid_kw[np.isin(record.ticks, (2, 3))] == approx(-1)
    assert (record.soc["b"].max(), record.unserved_kw.max()) == approx((1, 0))


@BOTH
def test_pv_that_cannot_be_turned_down_is_spilled_only_once_nothing_takes_it(strategy):
    home = site(grid={"import_price": 0.3, "export_price": -1, "max_export_kw": 2}, pv_curtailable=False)
    record = run(strategy, home, "noisy:1", load_kw=[1] * 5, pv_kw=[6] * 5)
    spilling = record.curtailed_kw > 1e-9
    assert spilling.any()
    assert (record.grid_kw[spilling], record.soc["b"][1:][spilling]) == (approx(-2), approx(1))


@BOTH
def test_a_taper_and_a_running_loss_shape_the_soc(strategy):
    island = site(
        grid=None, batteries=[battery(charge_taper=[[0, 10], [1, 0]], running_loss_kw=0.3, end_soc=1.0)]
    )
    record = run(strategy, island, load_kw=[0, 0], pv_kw=[20, 0.2])
    # p = 10 (1 - (0.5 + (p - 0.3) / 20)). Then 0.2 kW is less than the loss, so it rests.
    assert record.power_kw("b") == approx([-5.15 / 1.5, 0])
    assert record.soc["b"][-1] == approx(0.5 + (5.15 / 1.5 - 0.3) / 10)


@pytest.mark.parametrize("strategy", ["optimal", "rbc1", "foresight"])
def test_a_full_charge_is_not_put_off_though_later_is_always_cheaper(strategy):
    daily = battery(soc_max=0.8, full_charge={"every_days": 0.75, "hold_minutes": 120}, **THROUGHPUT)
    home = site(grid={"import_price": 0.3}, batteries=[daily])
    record = run(strategy, home, load_kw=[1] * 40, import_price=np.linspace(0.5, 0.3, 40))
    full = record.soc["b"] >= 0.99
    held_until = (record.edges[2:][full[2:] & full[1:-1] & full[:-2]] - MIDNIGHT.timestamp()) / 3600
    assert np.diff([0, *held_until, 40]).max() <= 18
    assert full.mean() < 0.5


@BOTH
def test_a_generator_keeps_its_quiet_hours_unless_load_would_be_shed(strategy):
    loud = DIESEL | {"id": "loud", "quiet_hours": NIGHT}
    island = site(grid=None, batteries=[], generators=[loud, DIESEL | {"fuel_price_per_litre": 9}])
    record = run(strategy, island, load_kw=[5, 5, 5, 15, 5])
    assert record.tracks["loud"]["on"].tolist() == [tick != 2 for tick in record.ticks]
    assert not record.unserved_kw.any()


@BOTH
def test_a_second_generator_runs_only_while_the_reserve_needs_it(strategy):
    two = [DIESEL, DIESEL | {"id": "second", "fuel_price_per_litre": 9}]
    island = site(grid=None, batteries=[], generators=two, operating_reserve={"load_share": 0.5})
    record = run(strategy, island, load_kw=[6, 8, 6])
    assert record.tracks["second"]["on"].tolist() == [tick == 1 for tick in record.ticks]


@pytest.mark.parametrize(("hour", "on"), [(0, {"diesel", "second"}), (3, {"diesel"})])
def test_with_no_plan_a_controller_keeps_the_reserve_but_not_in_quiet_hours(hour, on):
    two = [DIESEL | {"id": "second", "quiet_hours": NIGHT}, DIESEL]
    island = site(grid=None, batteries=[], generators=two, operating_reserve={"kw": 4})
    generators, now = Generators(), MIDNIGHT.timestamp() + 3600 * hour
    state = State(generators=generators.observe(island, {}, now))
    decision = settle(island, None, 8, 0, state, generators, now, 3)
    assert set(decision.flows.active) == on


def test_with_no_plan_a_controller_keeps_the_schedules_and_the_inverter():
    home = site(
        grid={"import_price": 0.3, "export_limit_kw": 1},
        inverter={"max_kw": 3},
        batteries=[battery(max_charge_kw=2)],
    )
    state = State(batteries={"b": {"soc": 0.5}})
    flows = settle(home, None, 1, 9, state, Generators(), MIDNIGHT.timestamp(), 3).flows
    assert (flows.grid_kw, flows.power_kw["b"], flows.curtailed_kw) == approx((-1, -2, 5))
    flows = settle(home, None, 8, 9, state, Generators(), MIDNIGHT.timestamp(), 3).flows
    assert (flows.grid_kw, flows.power_kw["b"], flows.curtailed_kw) == approx((5, -2, 4))

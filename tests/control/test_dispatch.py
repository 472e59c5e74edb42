from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cyclewise.assets.battery.physics import soc_after
from cyclewise.control.dispatch import dispatch as dispatch_by_id
from cyclewise.schemas.plan import Step
from cyclewise.schemas.site import Site
from cyclewise.schemas.state import State

NOON = datetime(2027, 2, 1, 12, tzinfo=UTC)


def dispatch(site, *arguments):
    """The flows, with the assets' powers apart by kind."""
    flows = dispatch_by_id(site, *arguments)
    return SimpleNamespace(
        **vars(flows),
        grid_kw=flows.grid_kw,
        battery_kw={one.id: flows.power_kw[one.id] for one in site.batteries},
        generator_kw={one.id: flows.power_kw[one.id] for one in site.generators},
        generator_on={one.id: one.id in flows.active for one in site.generators},
    )


def battery(name="b", **changes):
    """Lossless, 10 kWh, 4 kW each way, usable from empty to full."""
    return {
        "id": name,
        "capacity_kwh": 10,
        "max_charge_kw": 4,
        "max_discharge_kw": 4,
        "charge_efficiency": 1,
        "discharge_efficiency": 1,
        "soc_min": 0,
        "replacement_cost": 0,
        "wear": {"model": "none"},
    } | changes


def generator(name="g"):
    curve = {"a": 0, "b": 0.3, "c": 0}
    return {"id": name, "min_kw": 2, "max_kw": 6, "fuel_curve": curve, "fuel_price_per_litre": 1}


def site(batteries=None, generators=(), island=False, **grid):
    return Site.model_validate(
        {
            "grid": None if island else {"import_price": 0.2} | grid,
            "batteries": [battery()] if batteries is None else batteries,
            "generators": list(generators),
        }
    )


def step(balancing, batteries=None, generators=None, **fields):
    zero = dict.fromkeys(("load_kw", "renewable_kw", "grid_kw", "curtailed_kw", "unserved_kw"), 0.0)
    return Step.model_validate(
        zero
        | {"start": NOON, "end": NOON + timedelta(hours=1), "import_price": 0.2, "export_price": 0.05}
        | {
            "batteries": {
                k: {"power_kw": kw, "soc": 0, "wear_cost": 0} for k, kw in (batteries or {}).items()
            }
        }
        | {"generators": {k: {"on": kw > 0, "power_kw": kw} for k, kw in (generators or {}).items()}}
        | {"balancing": balancing}
        | fields
    )


def state(connected=True, **socs):
    socs = socs or {"b": 0.5}
    return State(batteries={name: {"soc": soc} for name, soc in socs.items()}, grid_connected=connected)


def test_the_grid_absorbs_the_error_when_it_balances():
    flows = dispatch(site(), step("grid", {"b": -2}, grid_kw=3), state(), 2.5, 0, 1)
    assert (flows.grid_kw, flows.battery_kw) == (4.5, {"b": -2})


@pytest.mark.parametrize(
    ("soc", "load_kw", "pv_kw", "battery_kw", "grid_kw"),
    [(0.5, 3, 0, 3, 0), (0.5, 7, 0, 4, 3), (0.2, 3, 0, 2, 1), (0.5, 1, 3, -2, 0), (0.9, 1, 4, -1, -2)],
)
def test_a_balancing_battery_goes_to_its_limit_before_the_grid_moves(
    soc, load_kw, pv_kw, battery_kw, grid_kw
):
    flows = dispatch(site(), step("b", {"b": 1}), state(b=soc), load_kw, pv_kw, 1)
    assert (flows.battery_kw["b"], flows.grid_kw) == pytest.approx((battery_kw, grid_kw))


@pytest.mark.parametrize(
    ("load_kw", "expected"),
    [(8, (4, 2, 0, 2, 0)), (11, (4, 3, 2, 2, 0)), (15, (4, 3, 4, 4, 0)), (20, (4, 3, 4, 6, 3))],
)
def test_the_rest_goes_to_grid_then_batteries_then_generators_then_shedding(load_kw, expected):
    plant = site([battery("a"), battery("b")], [generator("g"), generator("off")], max_import_kw=3)
    setpoint = step("b", {"a": 0, "b": 1}, {"g": 2, "off": 0})
    flows = dispatch(plant, setpoint, state(a=0.5, b=0.5), load_kw, 0, 1)
    batteries, generators = flows.battery_kw, flows.generator_kw
    assert (batteries["b"], flows.grid_kw, batteries["a"], generators["g"], flows.unserved_kw) == expected
    assert flows.generator_on == {"g": True, "off": False}


def test_a_surplus_past_the_export_limit_is_stored_and_then_spilled():
    flows = dispatch(site(max_export_kw=1), step("grid", {"b": 0}), state(), 1, 9, 1)
    assert (flows.grid_kw, flows.battery_kw["b"], flows.curtailed_kw) == (-1, -4, 3)


def test_losing_the_grid_turns_a_charging_battery_round():
    flows = dispatch(site(), step("grid", {"b": -2}, grid_kw=5), state(connected=False), 3, 0, 1)
    assert (flows.grid_kw, flows.battery_kw["b"], flows.unserved_kw) == (0, 3, 0)


def test_a_generator_holds_its_minimum_while_there_is_pv_to_spill():
    flows = dispatch(site([], [generator()], island=True), step("g", {}, {"g": 3}), state(), 3, 2, 1)
    assert (flows.generator_kw["g"], flows.curtailed_kw) == (2, 1)


def test_a_generator_stops_when_its_minimum_has_nowhere_to_go():
    plant = site(generators=[generator()], island=True)
    flows = dispatch(plant, step("g", {"b": 0}, {"g": 3}), state(b=1), 0.5, 0, 1)
    assert (flows.generator_on["g"], flows.generator_kw["g"], flows.battery_kw["b"]) == (False, 0, 0.5)


def test_planned_spill_is_given_up_before_the_battery_discharges():
    flows = dispatch(site(island=True), step("b", {"b": 0}, curtailed_kw=3), state(b=1), 1, 2, 1)
    assert (flows.curtailed_kw, flows.battery_kw["b"]) == (1, 0)


def test_planned_shedding_is_given_up_before_the_battery_charges():
    flows = dispatch(site(island=True), step("b", {"b": 0}, unserved_kw=3), state(b=0), 3, 2, 1)
    assert (flows.unserved_kw, flows.battery_kw["b"]) == (1, 0)


def test_a_plan_that_spills_to_avoid_a_negative_price_exports_no_surprise():
    setpoint = step("grid", {"b": 0}, curtailed_kw=3, export_price=-0.1)
    flows = dispatch(site(), setpoint, state(b=1), 1, 6, 1)
    assert (flows.grid_kw, flows.curtailed_kw) == (0, 5)


def test_a_plan_paid_to_import_keeps_spilling():
    setpoint = step("grid", {"b": 0}, grid_kw=1, curtailed_kw=3, import_price=-0.1)
    flows = dispatch(site(), setpoint, state(b=1), 2, 3, 1)
    assert (flows.grid_kw, flows.curtailed_kw) == (2, 3)


def test_a_battery_barred_from_the_grid_follows_the_pv():
    flows = dispatch(site([battery(charge_from_grid=False)]), step("grid", {"b": -3}), state(), 1, 2, 1)
    assert (flows.battery_kw["b"], flows.grid_kw) == (-1, 0)


def test_a_battery_barred_from_export_follows_the_load():
    flows = dispatch(site([battery(discharge_to_grid=False)]), step("grid", {"b": 3}), state(), 1, 0, 1)
    assert (flows.battery_kw["b"], flows.grid_kw) == (1, 0)


@pytest.mark.parametrize(
    "reserve", [0.4, {"default": 0, "periods": [{"from": "11:00", "to": "14:00", "value": 0.4}]}]
)
@pytest.mark.parametrize(
    ("connected", "max_import_kw", "battery_kw"), [(True, 9, 1), (True, 0.5, 2.5), (False, 9, 3)]
)
def test_the_reserve_is_spent_only_to_keep_the_lights_on(reserve, connected, max_import_kw, battery_kw):
    plant = site([battery(reserve_soc=reserve)], max_import_kw=max_import_kw)
    flows = dispatch(plant, step("b", {"b": 0.5}), state(connected), 3, 0, 1)
    assert (flows.battery_kw["b"], flows.unserved_kw) == pytest.approx((battery_kw, 0))


def test_a_battery_below_its_limit_is_not_drained_further():
    flows = dispatch(site([battery(soc_min=0.2)]), step("b", {"b": 2}), state(b=0.1), 2, 0, 1)
    assert (flows.battery_kw["b"], flows.grid_kw) == (0, 2)


def test_a_setpoint_from_before_the_site_changed_still_works():
    flows = dispatch(site(generators=[generator()]), step("gone", {"gone": 2}), state(), 2, 0, 1)
    assert (flows.grid_kw, flows.battery_kw, flows.generator_on) == (2, {"b": 0}, {"g": False})


def kw(least, most):
    return st.floats(least, most, allow_subnormal=False)


@st.composite
def situations(draw):
    batteries = [
        battery(
            name,
            soc_min=0.1,
            soc_max=0.9,
            charge_efficiency=draw(kw(0.8, 1)),
            discharge_efficiency=draw(kw(0.8, 1)),
            charge_from_grid=draw(st.booleans()),
            discharge_to_grid=draw(st.booleans()),
            reserve_soc=draw(st.none() | kw(0, 1)),
        )
        for name in "ab"
    ]
    limits = {name: draw(st.none() | kw(0, 8)) for name in ("max_import_kw", "max_export_kw")}
    plant = site(batteries, [generator("g"), generator("h")], island=draw(st.booleans()), **limits)
    setpoint = step(
        draw(st.sampled_from(["grid", "a", "b", "g", "h"])),
        {name: draw(kw(-6, 6)) for name in "ab"},
        {name: draw(st.just(0) | kw(1, 7)) for name in "gh"},
        grid_kw=draw(kw(-9, 9)),
        curtailed_kw=draw(st.just(0) | kw(0, 9)),
        unserved_kw=draw(st.just(0) | kw(0, 9)),
        import_price=draw(kw(-1, 1)),
        export_price=draw(kw(-1, 1)),
    )
    measured = state(draw(st.booleans()), a=draw(kw(0, 1)), b=draw(kw(0, 1)))
    return plant, setpoint, measured, draw(kw(-2, 30)), draw(kw(-2, 30)), draw(kw(1 / 3600, 2))


@settings(max_examples=200)
@given(situations())
def test_any_setpoint_balances_within_every_limit(situation):
    plant, _, measured, load_kw, renewable_kw, hours = situation
    flows, slack = dispatch(*situation), 1e-6
    supply_kw = flows.grid_kw + sum(flows.battery_kw.values()) + sum(flows.generator_kw.values())
    assert supply_kw + renewable_kw - flows.curtailed_kw == pytest.approx(
        load_kw - flows.unserved_kw, abs=slack
    )
    assert min(flows.curtailed_kw, flows.unserved_kw) >= 0
    if plant.grid is None or not measured.grid_connected:
        assert abs(flows.grid_kw) <= slack
    else:
        assert plant.grid.max_import_kw is None or flows.grid_kw <= plant.grid.max_import_kw + slack
        assert plant.grid.max_export_kw is None or -flows.grid_kw <= plant.grid.max_export_kw + slack
    for one in plant.batteries:
        power_kw, soc = flows.battery_kw[one.id], measured.batteries[one.id].soc
        assert abs(power_kw) <= 4 + slack
        assert min(soc, 0.1) - slack <= soc_after(one, soc, power_kw, hours) <= max(soc, 0.9) + slack
        assert one.charge_from_grid or not power_kw < 0 < flows.grid_kw
        assert one.discharge_to_grid or not flows.grid_kw < 0 < power_kw
    for name, power_kw in flows.generator_kw.items():
        assert 2 - slack <= power_kw <= 6 + slack if flows.generator_on[name] else power_kw == 0


@settings(max_examples=100)
@given(situations())
def test_a_feasible_setpoint_with_no_forecast_error_is_carried_out_exactly(situation):
    plant, setpoint, measured, load_kw, renewable_kw, hours = situation
    flows = dispatch(*situation)
    feasible = step(
        setpoint.balancing,
        flows.battery_kw,
        flows.generator_kw,
        grid_kw=flows.grid_kw,
        curtailed_kw=flows.curtailed_kw,
        unserved_kw=flows.unserved_kw,
    )
    assert dispatch(plant, feasible, measured, load_kw, renewable_kw, hours) == flows

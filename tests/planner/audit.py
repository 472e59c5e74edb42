"""Balance, limits and cost of a plan, redone from its JSON in plain arithmetic."""

import math

from pytest import approx

from tests.planner.equipment_audit import audit_equipment
from tests.planner.random_bookings import audit_loads, driven_kwh


def audit(request, plan):
    site = request.site
    socs = {name: state.soc for name, state in request.state.batteries.items()}
    size_kw = max(abs(s.load_kw) + abs(s.renewable_kw) + abs(s.grid_kw) for s in plan.steps)
    size_kw += sum(abs(b.power_kw) for s in plan.steps for b in s.batteries.values())
    room_kw = 1e-6 * size_kw + 1e-8
    assert plan.steps[0].start == request.at
    assert all(one.end == other.start for one, other in zip(plan.steps, plan.steps[1:], strict=False))
    for step in plan.steps:
        hours = (step.end - step.start).total_seconds() / 3600
        assets_kw = sum(one.power_kw for one in (*step.batteries.values(), *step.generators.values()))
        assets_kw -= sum(one.load_kw for one in step.loads.values())
        supplied_kw = step.grid_kw + assets_kw + step.renewable_kw - step.curtailed_kw
        assert supplied_kw == approx(step.load_kw - step.unserved_kw, abs=room_kw)
        assert 0 <= step.curtailed_kw <= max(step.renewable_kw, 0) + max(-step.load_kw, 0) + room_kw
        assert 0 <= step.unserved_kw <= max(step.load_kw, 0) + room_kw
        _audit_grid(request, step)
        for battery in site.batteries:
            socs[battery.id] = _audit_battery(request, battery, step, socs[battery.id], hours, room_kw)
        for generator in site.generators:
            on, power_kw = step.generators[generator.id].on, step.generators[generator.id].power_kw
            assert generator.min_kw <= power_kw <= generator.max_kw if on else power_kw == 0
    for generator in site.generators:
        _audit_minimum_times(request, plan, generator)
    audit_loads(request, plan)
    audit_equipment(request, plan, room_kw)
    items = plan.cost.model_dump()
    assert items.pop("total") == approx(sum(items.values()), abs=1e-9 * plan.cost.money_moved)
    assert sum(b.wear_cost for s in plan.steps for b in s.batteries.values()) == approx(plan.cost.wear)


def _audit_grid(request, step):
    grid = request.site.grid
    if grid is None or any(o.start < step.end and step.start < o.end for o in request.forecast.outages):
        assert step.grid_kw == 0
        assert step.balancing != "grid"
    else:
        assert step.grid_kw <= (math.inf if grid.max_import_kw is None else grid.max_import_kw)
        assert -step.grid_kw <= (math.inf if grid.max_export_kw is None else grid.max_export_kw)


def _audit_battery(request, battery, step, soc_before, hours, room_kw):
    power_kw, soc = step.batteries[battery.id].power_kw, step.batteries[battery.id].soc
    assert -battery.max_charge_kw <= power_kw <= battery.max_discharge_kw
    stored_kw = (
        battery.charge_efficiency * max(-power_kw, 0) - max(power_kw, 0) / battery.discharge_efficiency
    )
    stored_kw -= battery.running_loss_kw if power_kw else 0
    usable_kwh = battery.capacity_kwh * request.state.batteries[battery.id].soh
    idle_soc = soc_before * (1 - battery.self_discharge_per_hour) ** hours
    if (used_kwh := driven_kwh(request, battery, step)) is not None:
        assert (power_kw, step.batteries[battery.id].wear_cost) == (0, 0)
        assert step.balancing != battery.id
        idle_soc = max(idle_soc - used_kwh / usable_kwh, 0)
    assert soc == approx(idle_soc + stored_kw * hours / usable_kwh, abs=1e-6)
    assert power_kw <= 0 or soc >= battery.soc_min
    assert power_kw >= 0 or soc <= (1 if step.batteries[battery.id].full_charge else battery.soc_max)
    assert battery.charge_from_grid or min(-power_kw, step.grid_kw) <= room_kw
    assert battery.discharge_to_grid or min(power_kw, -step.grid_kw) <= room_kw
    return soc


def _audit_minimum_times(request, plan, generator):
    state = request.state.generators.get(generator.id)
    on, since = (state.on, state.since) if state else (False, None)
    for step in plan.steps:
        if step.generators[generator.id].on != on:
            owed_minutes = generator.min_up_minutes if on else generator.min_down_minutes
            if since and (step.start - since).total_seconds() < 60 * owed_minutes:
                assert on
                assert "generator_stopped_early" in [warning.code for warning in plan.warnings]
            on, since = not on, step.start

"""What to do with no plan: use the site's own energy first, and keep enough back to stay within limits."""

from datetime import UTC, datetime
from math import inf

from cyclewise.assets.battery.physics import power_range_kw, power_to_reach
from cyclewise.schemas.plan import BatterySetpoint, GeneratorSetpoint, Step
from cyclewise.schemas.schedule import Schedule
from cyclewise.schemas.site import Site
from cyclewise.schemas.state import State
from cyclewise.timeseries.clock import WallClock
from cyclewise.timeseries.schedules import unroll


def safe_step(
    site: Site, state: State, load_kw: float, renewable_kw: float, now: float, hours: float
) -> Step:
    """A step for `dispatch`. It starts no generator, but one that runs spares the batteries."""
    clock = WallClock(site.zone, now, now + 1)
    connected = site.grid is not None and state.grid_connected
    cap_kw = _import_cap_kw(site, state, clock) if connected else inf
    rest_kw = load_kw - renewable_kw
    generators = {}
    for generator in site.generators:
        if state.generators[generator.id].on:
            output_kw = min(max(rest_kw - (cap_kw if connected else 0.0), generator.min_kw), generator.max_kw)
            generators[generator.id] = GeneratorSetpoint(on=True, power_kw=output_kw)
            rest_kw -= output_kw
    setpoints = {}
    for battery in site.batteries:
        if (measured := state.batteries.get(battery.id)) is None:
            continue
        reserve = max(battery.soc_min, _value(battery.reserve_soc or 0.0, clock) if connected else 0.0)
        # Where import is capped, the lower half is kept for the peaks.
        floor = max(reserve, (battery.soc_min + battery.soc_max) / 2) if cap_kw < inf else reserve
        to_reserve_kw, to_floor_kw = (
            power_to_reach(battery, measured.soc, soc, hours, measured.soh) for soc in (reserve, floor)
        )
        if not (connected and battery.charge_from_grid):
            to_floor_kw = max(to_floor_kw, 0.0)
        wanted_kw = max(min(rest_kw, to_floor_kw), min(rest_kw - cap_kw, max(to_reserve_kw, 0.0)))
        least_kw, most_kw = power_range_kw(battery, measured.soc, hours, measured.soh)
        power_kw = min(max(wanted_kw, least_kw), most_kw)
        setpoints[battery.id] = BatterySetpoint(power_kw=power_kw, soc=measured.soc, wear_cost=0.0)
        rest_kw -= power_kw
    moving = [name for name, setpoint in setpoints.items() if setpoint.power_kw > 0 or not connected]
    export_price = _value(site.grid.export_price, clock) if site.grid else 0.0
    spills = connected and rest_kw < 0 and export_price < -site.curtailment_price
    return Step(
        start=datetime.fromtimestamp(now, UTC),
        end=datetime.fromtimestamp(now + hours * 3600, UTC),
        load_kw=load_kw,
        renewable_kw=renewable_kw,
        import_price=_value(site.grid.import_price, clock) if site.grid else 0.0,
        export_price=export_price,
        grid_kw=rest_kw if connected and not spills else 0.0,
        curtailed_kw=-rest_kw if spills else 0.0,
        unserved_kw=0.0,
        balancing=next(iter(moving), "grid"),
        batteries=setpoints,
        generators=generators,
    )


def _import_cap_kw(site: Site, state: State, clock: WallClock) -> float:
    """The least of the hard limit, the contract and the peak that the month is billed for anyway."""
    if (grid := site.grid) is None:
        return inf
    contracted_kw = None if grid.contracted_kw is None else _value(grid.contracted_kw, clock)
    paid_kw = max(state.month_peak_kw, grid.expected_peak_kw)
    peak_kw = paid_kw if grid.demand_charge_per_kw and paid_kw else None
    return min((kw for kw in (grid.max_import_kw, contracted_kw, peak_kw) if kw is not None), default=inf)


def _value(schedule: Schedule, clock: WallClock) -> float:
    return float(unroll(schedule, clock).values[0])

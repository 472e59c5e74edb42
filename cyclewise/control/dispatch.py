"""From a setpoint and the measured load to the power of every asset.

The step's `balancing` asset absorbs the forecast error. What it cannot absorb goes to the grid, then the
batteries, then the running generators, each in the site's order, and last to spill or shedding.
"""

from dataclasses import dataclass
from math import inf

from cyclewise.assets.battery.physics import power_range_kw, power_to_reach
from cyclewise.schemas.plan import Step
from cyclewise.schemas.schedule import Timetable
from cyclewise.schemas.site import Battery, Site
from cyclewise.schemas.state import BatteryState, State
from cyclewise.timeseries.clock import WallClock
from cyclewise.timeseries.schedules import unroll

# An error this small is rounding, and must not wake an idle battery.
_ROUNDING_KW = 1e-7
_ROUNDING_SHARE = 1e-12


@dataclass(frozen=True)
class Flows:
    """Powers into the bus. With `renewable - curtailed` they add up to `load - unserved`."""

    grid_kw: float
    battery_kw: dict[str, float]
    generator_kw: dict[str, float]
    generator_on: dict[str, bool]
    curtailed_kw: float
    unserved_kw: float


@dataclass(slots=True)
class _Lever:
    """One adjustable power into the bus."""

    kw: float
    least_kw: float
    most_kw: float

    def __post_init__(self) -> None:
        if not self.least_kw - _ROUNDING_KW <= self.kw <= self.most_kw + _ROUNDING_KW:
            self.kw = min(max(self.kw, self.least_kw), self.most_kw)

    def absorb(self, shortfall_kw: float, least_kw: float = -inf, most_kw: float = inf) -> float:
        """Move to cover a shortfall (negative: a surplus), but not past these bounds. Returns the rest."""
        if abs(shortfall_kw) <= _ROUNDING_KW:
            return shortfall_kw
        before_kw = self.kw
        if shortfall_kw > 0:
            self.kw = max(before_kw, min(before_kw + shortfall_kw, self.most_kw, most_kw))
        else:
            self.kw = min(before_kw, max(before_kw + shortfall_kw, self.least_kw, least_kw))
        return shortfall_kw - (self.kw - before_kw)


def dispatch(
    site: Site, step: Step, state: State, load_kw: float, renewable_kw: float, hours: float
) -> Flows:
    """Carry out `step` for the next `hours`, from the measured `state`, within every limit.

    An asset that the step does not name is idle. No generator is started unless the step says so, and
    one is stopped only when its least output has nowhere to go.
    """
    running = [g.id for g in site.generators if g.id in step.generators and step.generators[g.id].on]
    rounding_kw = 2 * _ROUNDING_KW + _ROUNDING_SHARE * (abs(load_kw) + abs(renewable_kw))
    while True:
        flows, surplus_kw = _balance(site, step, state, running, load_kw, renewable_kw, hours)
        if surplus_kw <= rounding_kw or not running:
            return flows
        running.pop()


def _balance(
    site: Site,
    step: Step,
    state: State,
    running: list[str],
    load_kw: float,
    renewable_kw: float,
    hours: float,
) -> tuple[Flows, float]:
    """The flows with these generators running, and the surplus that nothing could take."""
    connected = site.grid is not None and state.grid_connected
    grid = _Lever(step.grid_kw, *grid_range_kw(site, connected))
    batteries = {b.id: _battery_lever(b, step, state, hours) for b in site.batteries}
    generators = {
        g.id: _Lever(step.generators[g.id].power_kw, g.min_kw, g.max_kw)
        for g in site.generators
        if g.id in running
    }
    # A negative reading counts on the other side: standby draw of a turbine is load.
    spill = _Lever(-step.curtailed_kw, -max(renewable_kw, 0.0) - max(-load_kw, 0.0), 0.0)
    shed = _Lever(step.unserved_kw, 0.0, max(load_kw, 0.0) + max(-renewable_kw, 0.0))
    assets = {"grid": grid, **batteries, **generators}
    rest_kw = load_kw - renewable_kw - spill.kw - shed.kw - sum(lever.kw for lever in assets.values())
    if abs(rest_kw) <= _ROUNDING_SHARE * (abs(load_kw) + abs(renewable_kw)):
        rest_kw = 0.0

    # Planned shedding and spill are undone first: no battery drains while PV is being thrown away.
    if rest_kw < 0:
        rest_kw = shed.absorb(rest_kw)
    elif not (connected and step.import_price < -site.curtailment_price):
        rest_kw = spill.absorb(rest_kw)

    least_kw = {}
    if step.curtailed_kw > 0 and step.export_price < -site.curtailment_price:
        least_kw["grid"] = 0.0  # the plan spills so as not to pay for export
    most_kw = {
        b.id: _power_to_reserve_kw(site, b, step, state.batteries[b.id], hours)
        for b in site.batteries
        if connected and rest_kw > 0 and b.reserve_soc is not None and b.id in state.batteries
    }
    order = [name for name in (step.balancing, *assets) if name in assets]
    for name in order:
        rest_kw = assets[name].absorb(rest_kw, least_kw.get(name, -inf), most_kw.get(name, inf))
    # The bounds above are preferences: they give way before load is shed or a generator is stopped.
    for lever in (spill, *assets.values(), shed):
        rest_kw = lever.absorb(rest_kw)

    for battery in site.batteries:
        lever = batteries[battery.id]
        if (not battery.charge_from_grid and lever.kw < 0 < grid.kw) or (
            not battery.discharge_to_grid and grid.kw < 0 < lever.kw
        ):
            smaller, larger = sorted((lever, grid), key=lambda one: abs(one.kw))
            smaller.kw, larger.kw = 0.0, larger.kw + smaller.kw

    flows = Flows(
        grid_kw=grid.kw,
        battery_kw={name: lever.kw for name, lever in batteries.items()},
        generator_kw={g.id: generators[g.id].kw if g.id in generators else 0.0 for g in site.generators},
        generator_on={g.id: g.id in generators for g in site.generators},
        curtailed_kw=0.0 - spill.kw,
        unserved_kw=shed.kw,
    )
    return flows, -rest_kw


def grid_range_kw(site: Site, connected: bool) -> tuple[float, float]:
    """The least and greatest grid power; negative is export."""
    if site.grid is None or not connected:
        return 0.0, 0.0
    max_export_kw, max_import_kw = site.grid.max_export_kw, site.grid.max_import_kw
    return (
        -inf if max_export_kw is None else 0.0 - max_export_kw,
        inf if max_import_kw is None else max_import_kw,
    )


def _battery_lever(battery: Battery, step: Step, state: State, hours: float) -> _Lever:
    measured = state.batteries.get(battery.id)
    if measured is None:  # with no SoC known, no power is known to be safe
        return _Lever(0.0, 0.0, 0.0)
    setpoint = step.batteries.get(battery.id)
    return _Lever(
        setpoint.power_kw if setpoint else 0.0, *power_range_kw(battery, measured.soc, hours, measured.soh)
    )


def _power_to_reserve_kw(
    site: Site, battery: Battery, step: Step, measured: BatteryState, hours: float
) -> float:
    """The most it may discharge to absorb an error and still hold its reserve."""
    reserve = battery.reserve_soc or 0.0
    if isinstance(reserve, Timetable):
        clock = WallClock(site.zone, step.start.timestamp(), step.end.timestamp())
        reserve = float(unroll(reserve, clock).values.max())
    return max(power_to_reach(battery, measured.soc, reserve, hours, measured.soh), 0.0)

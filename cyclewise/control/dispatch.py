"""From a setpoint and the measured load to the power of every asset.

The step's `balancing` asset absorbs the forecast error. What it cannot absorb goes to the grid, then the
batteries, then the running generators, each in the site's order, and last to spill or shedding.
Where the step has responses, they come first. Its import cap has the last word.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf

from cyclewise.assets import assets_of
from cyclewise.assets.lever import ROUNDING_KW, Lever
from cyclewise.assets.operation import GRID
from cyclewise.control.flexible import spare_batteries
from cyclewise.control.import_cap import allowed_import_kw, hold_import
from cyclewise.control.responses import respond
from cyclewise.schemas.plan import Step
from cyclewise.schemas.site import Site
from cyclewise.schemas.state import State

_ROUNDING_SHARE = 1e-12


@dataclass(frozen=True)
class Flows:
    """Powers into the bus. With `renewable - curtailed` they add up to `load - unserved`."""

    power_kw: dict[str, float]  # for every asset, by id
    active: tuple[str, ...]  # the assets in action: a grid that is up, a generator that runs
    curtailed_kw: float
    unserved_kw: float

    @property
    def grid_kw(self) -> float:
        return self.power_kw.get(GRID, 0.0)


def dispatch(
    site: Site,
    step: Step,
    state: State,
    load_kw: float,
    renewable_kw: float,
    hours: float,
    now: float | None = None,
) -> Flows:
    """Carry out `step` for the next `hours`, from the measured `state`, within every limit.

    An asset that the step does not name is idle. No generator is started unless the step says so, and
    one is stopped only when its least output has nowhere to go. Given the time, the step's cap holds
    on the mean of the meter's interval.
    """
    allowed_kw = allowed_import_kw(site, step, state, hours, now)
    assets, stopped = assets_of(site), set[str]()
    rounding_kw = 2 * ROUNDING_KW + _ROUNDING_SHARE * (abs(load_kw) + abs(renewable_kw))
    while True:
        levers = {
            asset.id: lever
            for asset in assets
            if asset.id not in stopped and (lever := asset.lever(step, state, hours))
        }
        curtailed_kw, unserved_kw, surplus_kw = _balance(
            site, step, levers, load_kw, renewable_kw, allowed_kw
        )
        stoppable = [name for name, lever in levers.items() if lever.stoppable]
        if unserved_kw > step.unserved_kw + rounding_kw:
            stoppable, surplus_kw = [name for name, one in levers.items() if one.flexible and one.kw], inf
        if surplus_kw <= rounding_kw or not stoppable:
            power_kw = {asset.id: levers[asset.id].kw if asset.id in levers else 0.0 for asset in assets}
            return Flows(power_kw, tuple(levers), curtailed_kw, unserved_kw)
        stopped.add(stoppable[-1])


def _balance(
    site: Site,
    step: Step,
    levers: Mapping[str, Lever],
    load_kw: float,
    renewable_kw: float,
    allowed_kw: float,
) -> tuple[float, float, float]:
    """Move the levers until the bus balances. Gives what is spilled, what is shed, and any surplus left."""
    # A negative reading counts on the other side: standby draw of a turbine is load.
    spill = Lever(-step.curtailed_kw, -max(renewable_kw, 0.0) - max(-load_kw, 0.0), 0.0)
    shed = Lever(step.unserved_kw, 0.0, max(load_kw, 0.0) + max(-renewable_kw, 0.0))
    rest_kw = load_kw - renewable_kw - spill.kw - shed.kw - sum(lever.kw for lever in levers.values())
    if abs(rest_kw) <= _ROUNDING_SHARE * (abs(load_kw) + abs(renewable_kw)):
        rest_kw = 0.0

    # Planned shedding and spill are undone first: no battery drains while PV is being thrown away.
    if rest_kw < 0:
        rest_kw = shed.absorb(rest_kw)
    elif not (GRID in levers and step.import_price < -site.curtailment_price):
        rest_kw = spill.absorb(rest_kw)

    rest_kw = respond(step, levers, spill, rest_kw)
    for name in (step.balancing, *levers):
        if lever := levers.get(name):
            rest_kw = lever.absorb(rest_kw, lever.preferred_least_kw, lever.preferred_most_kw)
    for lever in (spill, *levers.values(), shed):
        rest_kw = lever.absorb(rest_kw)
    hold_import(site, levers, spill, allowed_kw)
    spare_batteries(step, levers, load_kw - renewable_kw)

    if grid := levers.get(GRID):
        for lever in levers.values():
            _cancel_forbidden_exchange(lever, grid)
    return 0.0 - spill.kw, shed.kw, -rest_kw


def _cancel_forbidden_exchange(lever: Lever, grid: Lever) -> None:
    takes, gives = lever.kw < 0 < grid.kw, grid.kw < 0 < lever.kw
    if (takes and not lever.may_take_from_grid) or (gives and not lever.may_give_to_grid):
        smaller, larger = sorted((lever, grid), key=lambda one: abs(one.kw))
        smaller.kw, larger.kw = 0.0, larger.kw + smaller.kw

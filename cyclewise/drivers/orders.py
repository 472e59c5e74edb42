"""From the controller's watts to what a battery's inverter can be told."""

from cyclewise.assets.grid.physics import grid_range_kw
from cyclewise.control.plant import Command
from cyclewise.drivers.base import RELEASE, Abilities, Order
from cyclewise.schemas.site import Battery, Site

NOISE_KW = 0.05
_NOISE_SHARE = 0.02


def battery_order(site: Site, battery: Battery, soc: float, command: Command, can: Abilities) -> Order:
    """For a site whose grid is up."""
    power_kw, grid_kw = command.battery_kw[battery.id], command.grid_kw
    hold = Order("hold", 0.0, grid_kw + power_kw) if "hold" in can.modes else RELEASE
    if (command.step is None or command.balancing == battery.id) and _is_self_consumption(
        battery, soc, power_kw, grid_kw
    ):
        return RELEASE
    if abs(power_kw) < NOISE_KW:
        return hold
    order = Order("discharge" if power_kw > 0 else "charge", power_kw, grid_kw)
    if can.steered_by and order.mode in can.modes:
        return order
    # Left to itself, it serves the load and stores a surplus.
    if power_kw > 0 or grid_kw < NOISE_KW:
        return RELEASE
    return order if "charge" in can.modes and _may_charge_flat_out(site, battery, soc, command) else hold


def is_close(wanted: Order, given: Order, can: Abilities) -> bool:
    """Whether the difference is not worth a write."""
    if wanted.mode != given.mode or can.steered_by is None:
        return wanted.mode == given.mode
    change_kw: float = abs(getattr(wanted, can.steered_by) - getattr(given, can.steered_by))
    return change_kw <= max(NOISE_KW, _NOISE_SHARE * abs(given.battery_kw))


def can_wait(wanted: Order, given: Order) -> bool:
    """What stops or lessens a forced power may be keeping a limit, so it never waits."""
    if wanted.mode == "release":
        return given.mode == "hold"
    lessens = wanted.mode == given.mode and abs(wanted.battery_kw) < abs(given.battery_kw)
    return wanted.mode in ("charge", "discharge") and not lessens


def _is_self_consumption(battery: Battery, soc: float, power_kw: float, grid_kw: float) -> bool:
    """Whether the inverter would do this unasked: zero the grid's power, as far as it can."""
    if grid_kw > NOISE_KW:
        return power_kw > battery.max_discharge_kw - NOISE_KW
    if grid_kw < -NOISE_KW:
        return power_kw < NOISE_KW - battery.max_charge_kw or (soc >= 1 and power_kw < NOISE_KW)
    return True


def _may_charge_flat_out(site: Site, battery: Battery, soc: float, command: Command) -> bool:
    """A device that takes only modes charges at its own rate: until the step's SoC, if the grid has room."""
    step = command.step
    if step is None or battery.id not in step.batteries or soc >= step.batteries[battery.id].soc:
        return False
    flat_out_kw = command.grid_kw + command.battery_kw[battery.id] + battery.max_charge_kw
    limits_kw = [grid_range_kw(site.grid)[1], step.import_limit_kw, step.import_cap_kw]
    if site.grid and site.grid.contracted_kw is not None:
        limits_kw.append(step.grid_kw)
    return all(limit_kw is None or flat_out_kw <= limit_kw + NOISE_KW for limit_kw in limits_kw)

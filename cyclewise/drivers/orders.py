"""From the controller's watts to what a battery's inverter can be told."""

from dataclasses import dataclass

from cyclewise.assets.grid.physics import grid_range_kw
from cyclewise.control.plant import Command
from cyclewise.drivers.base import RELEASE, Abilities, Order
from cyclewise.schemas.plan import Step
from cyclewise.schemas.schedule import Schedule
from cyclewise.schemas.site import Battery, Site
from cyclewise.timeseries.schedules import value_at

NOISE_KW = 0.05
_NOISE_SHARE = 0.02
_SPARE_SOC = 0.05
_FULL_SOC = 0.99


@dataclass(frozen=True)
class Steering:
    """One battery's part in a command, on a site whose grid is up."""

    site: Site
    battery: Battery
    soc: float
    command: Command

    def order(self, can: Abilities) -> Order:
        power_kw, grid_kw = self._power_kw, self.command.grid_kw
        hold = Order("hold", 0.0, grid_kw + power_kw) if "hold" in can.modes else RELEASE
        if self._would_pass_a_limit():
            return hold
        if self._follows_the_load and self._is_self_consumption():
            return RELEASE
        if abs(power_kw) < NOISE_KW:
            return hold
        order = Order("discharge" if power_kw > 0 else "charge", power_kw, grid_kw)
        if can.steered_by and order.mode in can.modes:
            return order
        # Left to itself, it serves the load and stores a surplus.
        if power_kw > 0 or grid_kw < NOISE_KW:
            return RELEASE
        return order if "charge" in can.modes and self._may_charge_flat_out() else hold

    def can_wait(self, wanted: Order, given: Order) -> bool:
        """Whether every limit is kept while the device goes on as it is."""
        if given.mode == "release":
            return wanted.mode != "hold" or self._shaves_a_peak_with_ease()
        grid_kw = self.command.grid_kw
        unchanged_kw = grid_kw + self._power_kw - given.battery_kw
        if self._follows_the_load and abs(grid_kw) > NOISE_KW and unchanged_kw / grid_kw > 1:
            return False
        if given.mode == "hold" or (wanted.mode == given.mode and wanted.battery_kw / given.battery_kw >= 1):
            return True
        # What stops or lessens a power may be keeping a limit of the battery's own.
        return given.mode == "discharge" and unchanged_kw >= 0 and self._shaves_a_peak_with_ease()

    @property
    def _power_kw(self) -> float:
        return self.command.battery_kw[self.battery.id]

    @property
    def _follows_the_load(self) -> bool:
        """It is meant to, or a limit on the grid has moved it off its setpoint."""
        step, name = self.command.step, self.battery.id
        if step is None or name not in step.batteries or self.command.balancing == name:
            return True
        return name not in step.held_kw and abs(self._power_kw - step.batteries[name].power_kw) > NOISE_KW

    def _would_pass_a_limit(self) -> bool:
        """The command trusts a SoC reading that may have stopped moving."""
        step, battery = self.command.step, self.battery
        soc = self.soc - self._power_kw * self.command.hold_seconds / 3600 / battery.capacity_kwh
        if self._power_kw >= NOISE_KW:
            return soc <= battery.soc_min
        fills_up = (
            step is not None and battery.id in step.batteries and step.batteries[battery.id].full_charge
        )
        return self._power_kw <= -NOISE_KW and soc >= battery.soc_max and battery.soc_max < 1 and not fills_up

    def _shaves_a_peak_with_ease(self) -> bool:
        step, battery = self.command.step, self.battery
        if step is None or not self._follows_the_load:
            return False
        reserve_soc = self._in_step(battery.reserve_soc, step) or 0.0
        level_kw = max(step.grid_kw, step.import_cap_kw or 0.0)
        has_spare = self.soc > max(battery.soc_min, reserve_soc) + _SPARE_SOC
        return has_spare and NOISE_KW < self.command.grid_kw <= level_kw + NOISE_KW

    def _in_step(self, schedule: Schedule | None, step: Step) -> float | None:
        return None if schedule is None else value_at(schedule, self.site.zone, step.start.timestamp())

    def _is_self_consumption(self) -> bool:
        """Whether the inverter would do this unasked: zero the grid's power, as far as it can."""
        power_kw, battery = self._power_kw, self.battery
        if self.command.grid_kw > NOISE_KW:
            return power_kw > battery.max_discharge_kw - NOISE_KW
        if self.command.grid_kw < -NOISE_KW:
            is_full = battery.soc_max == 1 and self.soc >= _FULL_SOC
            return power_kw < NOISE_KW - battery.max_charge_kw or (is_full and power_kw < NOISE_KW)
        return True

    def _may_charge_flat_out(self) -> bool:
        """A device that takes only modes charges at its own rate: to the step's SoC, if the grid has room."""
        step, grid, name = self.command.step, self.site.grid, self.battery.id
        if step is None or name not in step.batteries or self.soc >= step.batteries[name].soc:
            return False
        flat_out_kw = self.command.grid_kw + self._power_kw + self.battery.max_charge_kw
        limits_kw = [grid_range_kw(grid)[1], step.import_limit_kw, step.import_cap_kw]
        if grid and (contracted_kw := self._in_step(grid.contracted_kw, step)) is not None:
            limits_kw.append(max(contracted_kw, step.grid_kw))
        return all(limit_kw is None or flat_out_kw <= limit_kw + NOISE_KW for limit_kw in limits_kw)


def is_close(wanted: Order, given: Order, can: Abilities) -> bool:
    """Whether the difference is not worth a write."""
    if wanted.mode != given.mode or can.steered_by is None:
        return wanted.mode == given.mode
    change_kw: float = abs(getattr(wanted, can.steered_by) - getattr(given, can.steered_by))
    return change_kw <= max(NOISE_KW, _NOISE_SHARE * abs(given.battery_kw))

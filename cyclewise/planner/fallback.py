"""A plan by rule, for when the solver has none: keep the lights on, within every limit.

Renewables serve the load first and charge the batteries with the rest. The grid covers what is missing, and
fills the batteries towards their targets and ahead of outages. Without it, batteries go before generators.
"""

import math

import numpy as np

from cyclewise.assets.battery.physics import power_range_kw, power_to_reach, soc_after, soc_rates
from cyclewise.assets.battery.targets import soc_targets
from cyclewise.assets.grid.block import grid_limits_kw
from cyclewise.assets.operation import Operation
from cyclewise.planner.horizon import Horizon
from cyclewise.schemas.request import PlanRequest
from cyclewise.schemas.site import Battery
from cyclewise.schemas.state import GeneratorState
from cyclewise.timeseries.arrays import Flags, Floats
from cyclewise.timeseries.series import SAME_TIME_SECONDS

_NOISE_KW = 1e-9


def fallback_operation(request: PlanRequest, horizon: Horizon) -> Operation:
    return _Rule(request, horizon).run()


def _floor(request: PlanRequest, horizon: Horizon, battery: Battery, short: Flags) -> Floats:
    """The SoC to hold at each step's end: full ahead of a shortage, and otherwise what the targets need."""
    floor = np.maximum(soc_targets(request, horizon, battery).highest(), battery.soc_min)
    floor[np.append(np.logical_or.accumulate(short[::-1])[::-1][1:], False)] = battery.soc_max
    retained, rise_per_kw, _ = soc_rates(battery, horizon.hours, request.state.batteries[battery.id].soh)
    # Counting on half its power leaves room for a connection that cannot give it all.
    rise = rise_per_kw * battery.max_charge_kw / 2 * horizon.grid_up * battery.charge_from_grid
    for step in range(len(floor) - 1, 0, -1):
        floor[step - 1] = max(floor[step - 1], (floor[step] - rise[step]) / retained[step])
    return np.minimum(floor, battery.soc_max)


def _shared(total_kw: float, rooms_kw: Floats) -> Floats:
    """Up to `total_kw`, taken from each in turn."""
    before_kw = np.cumsum(rooms_kw) - rooms_kw
    shares_kw: Floats = (total_kw - before_kw).clip(0, rooms_kw)
    return shares_kw * (shares_kw > _NOISE_KW)


class _Rule:
    def __init__(self, request: PlanRequest, horizon: Horizon) -> None:
        self.site, self.horizon = request.site, horizon
        self.net_kw = horizon.demand_kw - horizon.supply_kw
        self.max_import_kw, self.max_export_kw = grid_limits_kw(self.site.grid, horizon)
        self.min_kw = np.array([generator.min_kw for generator in self.site.generators])
        self.max_kw = np.array([generator.max_kw for generator in self.site.generators])
        short = self.net_kw > self.max_import_kw + (0 if self.site.grid else self.max_kw.sum())
        self.floors = [_floor(request, horizon, battery, short) for battery in self.site.batteries]
        self.soh = [request.state.batteries[battery.id].soh for battery in self.site.batteries]
        self.soc = [request.state.batteries[battery.id].soc for battery in self.site.batteries]
        reported = [request.state.generators.get(g.id, GeneratorState()) for g in self.site.generators]
        self.on = np.array([state.on for state in reported], bool)
        self.since = np.array(
            [min(s.since.timestamp(), horizon.edges[0]) if s.since else -math.inf for s in reported]
        )

    def run(self) -> Operation:
        rows = [self._step(step) for step in range(len(self.net_kw))]
        return Operation(*(np.array(column).T for column in zip(*rows, strict=True)))

    def _step(self, step: int) -> tuple[float, float, float, Floats, list[float], Flags, Floats]:
        hours, batteries = float(self.horizon.hours[step]), self.site.batteries
        cells = list(zip(batteries, self.soc, self.soh, self.floors, strict=True))
        ranges_kw = np.array([power_range_kw(b, soc, hours, soh) for b, soc, soh, _ in cells]).reshape(-1, 2)
        can_take_kw, can_give_kw = -ranges_kw[:, 0], ranges_kw[:, 1]
        to_floor_kw = np.array(
            [power_to_reach(b, soc, floor[step], hours, soh) for b, soc, soh, floor in cells]
        )
        spare_kw, wanted_kw = to_floor_kw.clip(0, can_give_kw), (-to_floor_kw).clip(0, can_take_kw)

        max_import_kw, max_export_kw = self.max_import_kw[step], self.max_export_kw[step]
        room_kw = self.horizon.demand_kw[step] + can_take_kw.sum() + max_export_kw
        self._commit(step, self.net_kw[step] - max_import_kw - spare_kw.sum(), room_kw)
        generator_kw = self.on * self.min_kw
        headroom_kw = self.on * (self.max_kw - self.min_kw)
        rest_kw = self.net_kw[step] - generator_kw.sum()
        grid_kw = curtailed_kw = unserved_kw = 0.0
        if rest_kw <= 0:
            battery_kw = -_shared(-rest_kw, can_take_kw)
            surplus_kw = max(battery_kw.sum() - rest_kw, 0.0)
            # Where export costs money, spill comes first.
            spill_first_kw = self.horizon.supply_kw[step] * (self.horizon.export_price[step] < 0)
            grid_kw = -min(max(surplus_kw - spill_first_kw, 0.0), max_export_kw)
            curtailed_kw = min(surplus_kw + grid_kw, self.horizon.supply_kw[step])
        else:
            rooms_kw = np.concatenate(
                (spare_kw, [min(max_import_kw, rest_kw)], headroom_kw, can_give_kw - spare_kw)
            )
            first_kw, (grid_kw,), extra_kw, last_kw = np.split(
                _shared(rest_kw, rooms_kw), np.cumsum([len(batteries), 1, len(headroom_kw)])
            )
            battery_kw, generator_kw = first_kw + last_kw, generator_kw + extra_kw
            unserved_kw = rest_kw - battery_kw.sum() - grid_kw - extra_kw.sum()
            unserved_kw *= unserved_kw > _NOISE_KW * max(1.0, rest_kw)

        wanted_kw = (wanted_kw + battery_kw).clip(0) * (battery_kw <= 0)
        extra_kw = _shared(wanted_kw.sum() * (grid_kw == 0), self.on * self.max_kw - generator_kw)
        generator_kw, battery_kw = generator_kw + extra_kw, battery_kw - _shared(extra_kw.sum(), wanted_kw)
        may_buy = np.array([battery.charge_from_grid for battery in batteries], bool)
        if grid_kw >= 0 and not extra_kw.any() and may_buy[battery_kw < 0].all():
            bought_kw = _shared(min(max_import_kw - grid_kw, wanted_kw.sum()), wanted_kw * may_buy)
            battery_kw, grid_kw = battery_kw - bought_kw, grid_kw + bought_kw.sum()

        self.soc = [
            soc_after(b, soc, kw, hours, soh) for (b, soc, soh, _), kw in zip(cells, battery_kw, strict=True)
        ]
        return grid_kw, curtailed_kw, unserved_kw, battery_kw, self.soc, self.on, generator_kw

    def _commit(self, step: int, missing_kw: float, room_kw: float) -> None:
        """Run the generators that owe time, then more until the batteries can spare the rest."""
        now = self.horizon.edges[step]
        minutes = [
            g.min_up_minutes if on else g.min_down_minutes
            for g, on in zip(self.site.generators, self.on, strict=True)
        ]
        owes = now < self.since + 60 * np.array(minutes) - SAME_TIME_SECONDS
        on = np.zeros_like(self.on)
        for index in sorted(range(len(on)), key=lambda i: (not owes[i], not self.on[i])):
            wanted = self.on[index] if owes[index] else missing_kw - self.max_kw[on].sum() > _NOISE_KW
            on[index] = wanted and self.min_kw[on].sum() + self.min_kw[index] <= room_kw
        self.since = np.where(on != self.on, now, self.since)
        self.on = on

"""Which asset absorbs forecast error in each step: the one that the plan itself would move."""

import numpy as np

from cyclewise.assets.operation import Operation
from cyclewise.planner.horizon import Horizon
from cyclewise.schemas.request import PlanRequest
from cyclewise.timeseries.arrays import Flags, Floats

# An isolated site with no battery and no generator can only spill or shed.
NO_ASSET = "none"
_NEAR = 1e-6


def balancing_assets(request: PlanRequest, horizon: Horizon, operation: Operation) -> list[str]:
    site, grid_kw = request.site, operation.grid_kw
    near_kw = _NEAR * (horizon.demand_kw + horizon.supply_kw + np.abs(grid_kw)) + 1e-9
    held = _grid_is_held(request, horizon, operation, near_kw)

    following: list[tuple[str, Flags]] = []  # moving, with room both ways
    moving: list[tuple[str, Flags]] = []
    for battery, power_kw, soc in zip(site.batteries, operation.battery_kw, operation.soc, strict=True):
        has_room = (power_kw > near_kw - battery.max_charge_kw) & (
            power_kw < battery.max_discharge_kw - near_kw
        )
        inside = (soc > battery.soc_min + _NEAR) & (soc < battery.soc_max - _NEAR)
        following.append((battery.id, held & (power_kw != 0) & has_room & inside))
        moving.append((battery.id, held & (power_kw != 0)))
    modulating = [
        (
            generator.id,
            held & (power_kw > generator.min_kw + near_kw) & (power_kw < generator.max_kw - near_kw),
        )
        for generator, power_kw in zip(site.generators, operation.generator_kw, strict=True)
    ]
    running = [
        (generator.id, on) for generator, on in zip(site.generators, operation.generator_on, strict=True)
    ]
    always = np.ones(len(grid_kw), bool)
    idle = [(name, always) for name, _ in (*moving, *running)]

    choices = [
        *following,
        *moving,
        *modulating,
        ("grid", horizon.grid_up),
        *running,
        *idle,
        (NO_ASSET, always),
    ]
    return [choices[first][0] for first in np.argmax([steps for _, steps in choices], axis=0).tolist()]


def _grid_is_held(request: PlanRequest, horizon: Horizon, operation: Operation, near_kw: Floats) -> Flags:
    """Where the grid sits at zero, at its contract, at a limit or at the peak that is billed."""
    grid, grid_kw = request.site.grid, operation.grid_kw
    levels_kw: list[float | Floats] = [0.0, horizon.contracted_kw]
    if grid and grid.max_import_kw is not None:
        levels_kw.append(grid.max_import_kw)
    if grid and grid.max_export_kw is not None:
        levels_kw.append(-grid.max_export_kw)
    if grid and grid.demand_charge_per_kw:
        peaks_kw = horizon.paid_peaks_kw()
        np.maximum.at(peaks_kw, horizon.month, grid_kw)
        levels_kw.append(peaks_kw[horizon.month])
    held: Flags = np.any([np.abs(grid_kw - level_kw) <= near_kw for level_kw in levels_kw], axis=0)
    return held

"""The connection's limits, and what its meter bills."""

from math import inf

import numpy as np

from cyclewise.assets.grid.demand import demand_costs
from cyclewise.assets.horizon import Horizon
from cyclewise.schemas.site import Grid
from cyclewise.timeseries.arrays import Floats


def grid_range_kw(grid: Grid | None, connected: bool = True) -> tuple[float, float]:
    """The least and greatest grid power; negative is export."""
    if grid is None or not connected:
        return 0.0, 0.0
    return (
        -inf if grid.max_export_kw is None else 0.0 - grid.max_export_kw,
        inf if grid.max_import_kw is None else grid.max_import_kw,
    )


def grid_limits_kw(grid: Grid | None, horizon: Horizon) -> tuple[Floats, Floats]:
    """The most that can be imported and exported in each step."""
    least_kw, most_kw = grid_range_kw(grid)
    return np.where(horizon.grid_up, most_kw, 0.0), np.where(horizon.grid_up, 0.0 - least_kw, 0.0)


def grid_costs(grid: Grid, horizon: Horizon, grid_kw: Floats) -> dict[str, Floats]:
    """Energy, excess and the demand charge, which falls on the steps that raise a month's peak."""
    import_kw = np.maximum(grid_kw, 0)
    export_kw = import_kw - grid_kw
    excess_kw = np.maximum(import_kw - horizon.contracted_kw, 0)
    bought = horizon.import_price * (import_kw - excess_kw)
    costs = {
        "energy": horizon.hours * (bought - horizon.export_price * export_kw),
        "excess": horizon.hours * horizon.excess_price * excess_kw,
    }
    if horizon.demand_charges:
        costs["demand_charge"] = demand_costs(horizon, import_kw)
    return costs

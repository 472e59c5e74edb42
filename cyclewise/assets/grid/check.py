"""The connection's hard limits, tested apart from the model."""

from cyclewise.assets.base import Faults
from cyclewise.assets.horizon import Horizon
from cyclewise.schemas.site import Grid
from cyclewise.timeseries.arrays import Floats


def faults(grid: Grid, horizon: Horizon, grid_kw: Floats, room_kw: float) -> Faults:
    yield "the grid is used while it is away", (grid_kw != 0) & ~horizon.grid_up
    if grid.max_import_kw is not None:
        yield "import is over its limit", grid_kw > grid.max_import_kw + room_kw
    if grid.max_export_kw is not None:
        yield "export is over its limit", -grid_kw > grid.max_export_kw + room_kw

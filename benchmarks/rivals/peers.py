"""FlexMeasures and EMHASS, each in an environment and a process of its own. A day goes in as a JSON line."""

import json
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from cyclewise.assets.grid.physics import grid_limits_kw
from cyclewise.assets.horizon import Horizon
from cyclewise.assets.operation import GRID, Operation
from cyclewise.planner.rounding import round_off
from cyclewise.schemas.request import PlanRequest

VERSIONS = {"flexmeasures": "1.0.1", "emhass": "0.18.7"}
_TOOLS = Path(__file__).resolve().parents[2] / ".tools"

Peer = Callable[[PlanRequest, Horizon], tuple[float, Operation]]  # CPU seconds, and its plan


def python_with(name: str, *requirements: str) -> Path:
    """The interpreter of an environment of this name, with these installed."""
    environment, uv = _TOOLS / "peers" / name, _TOOLS / "bin/uv"
    python = environment / "bin/python"
    subprocess.run(
        [uv, "venv", "--quiet", "--allow-existing", "--python", sys.executable, environment], check=True
    )
    subprocess.run(
        [uv, "pip", "install", "--quiet", "--python", python, *requirements],
        check=True,
    )
    return python


@contextmanager
def peer(name: str) -> Iterator[Peer]:
    """It takes hourly days with a grid, one battery and no generator."""
    python = python_with(name, f"{name}=={VERSIONS[name]}", "highspy")
    command = [python, Path(__file__).with_name(f"{name}_driver.py")]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:

        def solve(request: PlanRequest, horizon: Horizon) -> tuple[float, Operation]:
            assert process.stdin is not None
            assert process.stdout is not None
            print(json.dumps(_day(request, horizon)), file=process.stdin, flush=True)
            # HiGHS may print its banner there too.
            reply = json.loads(next(line for line in process.stdout if line.startswith("{")))
            battery_kw, grid_kw = np.array(reply["battery_kw"]), np.array(reply["grid_kw"])
            spilled_kw = (grid_kw + battery_kw + horizon.renewable_kw - horizon.load_kw).clip(0)
            tracks = {GRID: {"power_kw": grid_kw}, request.site.batteries[0].id: {"power_kw": battery_kw}}
            raw = Operation(tracks, spilled_kw, 0 * grid_kw)
            return reply["seconds"], round_off(request, horizon, raw)

        yield solve


def _day(request: PlanRequest, horizon: Horizon) -> dict[str, object]:
    (battery,) = request.site.batteries
    plenty_kw = (
        2 * (horizon.demand_kw + horizon.supply_kw).max() + battery.max_charge_kw + battery.max_discharge_kw
    )
    max_import_kw, max_export_kw = (
        min(limit[0], plenty_kw) for limit in grid_limits_kw(request.site.grid, horizon)
    )
    return battery.model_dump(mode="json") | {
        "soc": request.state.batteries[battery.id].soc,
        "load_kw": horizon.demand_kw.tolist(),
        "renewable_kw": horizon.supply_kw.tolist(),
        "import_price": horizon.import_price.tolist(),
        "export_price": horizon.export_price.tolist(),
        "max_import_kw": max_import_kw,
        "max_export_kw": max_export_kw,
    }

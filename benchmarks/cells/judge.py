"""BLAST-Lite, in an environment and a process of its own: it needs NumPy below 2."""

import json
import subprocess
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.rivals.peers import python_with
from cyclewise.timeseries.arrays import Floats

VERSION = "1.1.1"
_MODELS = {
    "lfp": "Lfp_Gr_250AhPrismatic",
    "nmc": "NMC_Gr_50Ah_B1",
    "unfitted": "Nmc111_Gr_Kokam75Ah_Battery",
}

Judge = Callable[[str, Floats, float], float]  # of a cell, a year's hourly SoC and °C: the fade in ten years


@contextmanager
def blast() -> Iterator[Judge]:
    python = python_with("blast", f"blast-lite=={VERSION}", "numpy<2")
    command = [python, Path(__file__).with_name("blast_driver.py")]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:

        def fade(cell: str, soc: Floats, temperature_c: float) -> float:
            assert process.stdin is not None
            assert process.stdout is not None
            # It cuts a trace at its turning points, and would take rounding noise for those.
            trace = soc.round(6).clip(0, 1).tolist()
            print(json.dumps([_MODELS[cell], temperature_c, trace]), file=process.stdin, flush=True)
            return float(process.stdout.readline())

        yield fade

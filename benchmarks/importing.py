"""How long a year of one-minute rows takes to read, and how that grows with ten years.

python -m benchmarks.importing
"""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from cyclewise.importers import read_series

YEAR_ROWS = 525_600
ALLOWED_GROWTH = 15.0


def _minutes(count: int) -> list[str]:
    stamps: list[str] = (np.datetime64("2015-01-01T00:00") + np.arange(count)).astype(str).tolist()
    return stamps


def _iso_csv(watts: list[int]) -> str:
    rows = (f"{at}:00Z,{w / 1000}\n" for at, w in zip(_minutes(len(watts)), watts, strict=True))
    return "time,load_kw\n" + "".join(rows)


def _counter_csv(watts: list[int]) -> str:
    readings = np.cumsum([0, *watts]).tolist()
    rows = (
        f"{at[8:10]}.{at[5:7]}.{at[:4]};{at[11:]};{wh // 1000},{wh % 1000:03}\n"
        for at, wh in zip(_minutes(len(readings)), (total // 60 for total in readings), strict=True)
    )
    return "Datum;Uhrzeit;Zählerstand (kWh)\n" + "".join(rows)


def _json_records(watts: list[int]) -> str:
    rows = (f'{{"at":"{at}Z","power_w":{w}}}' for at, w in zip(_minutes(len(watts)), watts, strict=True))
    return f"[{','.join(rows)}]"


LAYOUTS: dict[str, Callable[[list[int]], str]] = {
    "CSV, ISO times": _iso_csv,
    "CSV, counter, decimal comma": _counter_csv,
    "JSON records": _json_records,
}


def _cpu_seconds(write: Callable[[list[int]], str], rows: int) -> float:
    watts = np.random.default_rng(0).integers(100, 5000, rows)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "load"
        path.write_text(write(watts.tolist()), encoding="utf-8")
        started = time.process_time()
        values = read_series(path, timezone="UTC").series.values
        seconds = time.process_time() - started
    if len(values) != rows or abs(sum(values) - watts.sum() / 1000) > 1:
        raise SystemExit("The series was misread.")
    return seconds


def main() -> None:
    print("| CPU seconds | 1 year | 10 years | Ratio |\n|---|---|---|---|")
    worst = 0.0
    for name, write in LAYOUTS.items():
        one, ten = _cpu_seconds(write, YEAR_ROWS), _cpu_seconds(write, 10 * YEAR_ROWS)
        worst = max(worst, ten / one)
        print(f"| {name} | {one:.1f} | {ten:.1f} | {ten / one:.1f} |", flush=True)
    if worst > ALLOWED_GROWTH:
        raise SystemExit(f"Ten times the rows took over {ALLOWED_GROWTH:g} times as long.")


if __name__ == "__main__":
    main()

"""What the studies share: public data, and tables in Markdown."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path

import numpy as np

from cyclewise.backtesting.accounts import judge
from cyclewise.backtesting.period import Period
from cyclewise.backtesting.strategies import Settings, simulate
from cyclewise.importers import read_series
from cyclewise.schemas.backtest import Figures
from cyclewise.schemas.forecast import Series
from cyclewise.timeseries.arrays import Floats

SHARED = Path(__file__).resolve().parents[3] / "shared"
AUSGRID, AUSGRID_KWP = "load_pv_ausgrid_customer12_2011-12_30min", 1.04


def shared_file(name: str) -> Path:
    """Ends the run, with the reason, if the file is absent."""
    if not (path := SHARED / name).exists():
        print(f"Skipped: this reads ../shared/{name}, public data that may not be redistributed.")
        raise SystemExit(0)
    return path


def public_series(name: str, column: str, unit: str | None = None) -> Series:
    return read_series(f"{shared_file(f'data/series/{name}.csv')}:{column}", unit=unit).series


def hourly_values(series: Series) -> Floats:
    means: Floats = np.reshape(series.values, (-1, round(60 / series.step_minutes))).mean(axis=1)
    return means


def hourly_series(start: datetime, values: Floats) -> Series:
    return Series(start=start, step_minutes=60, values=values.tolist())


def ausgrid_home(pv_kwp: float) -> dict[str, Series]:
    """A Sydney home from July 2011 to June 2012, by the hour."""
    load, pv = (public_series(AUSGRID, c) for c in ("load_kw", "pv_kw"))
    return {
        "load_kw": hourly_series(load.start, hourly_values(load)),
        "pv_kw": hourly_series(pv.start, hourly_values(pv) * pv_kwp / AUSGRID_KWP),
    }


def hourly_planning(hours: int) -> dict[str, object]:
    return {"horizon": [{"step_minutes": 60, "until_minutes": hours * 60}]}


def run(strategy: str, period: Period, settings: Settings) -> Figures:
    figures = judge(period, simulate(strategy, period, settings))
    if unproven := {status: count for status, count in figures.plans.items() if status != "optimal"}:
        print(f"<!-- {strategy}: of {sum(figures.plans.values())} plans, {unproven} -->")
    return figures


def print_table(title: str, headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Each row is printed as soon as it is known."""
    print(f"\n{title}\n\n| {' | '.join(headers)} |\n{'|---' * len(headers)}|", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)

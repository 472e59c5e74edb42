"""The learned forecaster's accuracy and speed, on months that none of its settings was chosen on."""

import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time
from zoneinfo import ZoneInfo

import numpy as np

from benchmarks.studies.common import print_table, shared_file
from cyclewise.forecasting import History, Learner, Quarters, fit, predict
from cyclewise.forecasting.history import QUARTERS_A_DAY, quarter_of
from cyclewise.importers import read_series
from cyclewise.timeseries.arrays import Floats
from cyclewise.timeseries.clock import DAY_SECONDS

BUILDINGS = ("furniture_shop_2015", "office_medium_2015", "school_large_2014", "tool_maker_2018")
STATIONS_KW = {"00": 6600, "01": 20_000, "02": 17_000}
LOAD_TARGETS_PERCENT = (10, 19)
PV_TARGET_PERCENT = 11
_PROFILE_DAYS = 28


@dataclass(frozen=True)
class Case:
    """One series, to be forecast at each of these instants."""

    history: History
    name: str
    instants: Floats

    def values(self, at: float, first_day: int, days: int) -> Floats:
        first = quarter_of(at) + first_day * QUARTERS_A_DAY
        return self.history.series[self.name].between(first, first + days * QUARTERS_A_DAY)


@dataclass(frozen=True)
class Outcome:
    """`[forecast, quarter]` for the 24 hours after each instant."""

    actual_kw: Floats
    learned_kw: Floats
    profile_kw: Floats
    within_band: Floats
    """Whether the net load lay between its 10% and 90% quantiles."""


def _history(file: str, zone: str, **columns: str) -> History:
    lines = shared_file(f"data/series/{file}.csv").read_text().splitlines()
    # One row of station 00 bears the next day's date. Both rows with that time are left out.
    counts = Counter(line.partition(",")[0] for line in lines)
    with TemporaryDirectory() as folder:
        path = Path(folder, "rows.csv")
        path.write_text("\n".join(line for line in lines if counts[line.partition(",")[0]] == 1))
        series = {
            name: read_series(f"{path}:{column}", kind=name, keep_holes=True).series
            for name, column in columns.items()
        }
    return History.of(ZoneInfo(zone), series)


def _case(history: History, year: int, month: int, every_hours: int) -> Case:
    (name,) = history.measured
    start, end = datetime(year, month, 1, tzinfo=history.zone).timestamp(), history.series[name].edges[-1]
    return Case(history, name, np.arange(start, end - DAY_SECONDS, every_hours * 3600))


def building(name: str, every_hours: int = 5) -> Case:
    """July to December. A stride of five hours visits every hour of the week."""
    history = _history(f"load_de_{name}_15min", "Europe/Berlin", load_kw="load_kw")
    return _case(history, int(name[-4:]), 7, every_hours)


def station(number: str) -> Case:
    """January to June 2019, at each midnight."""
    file = f"pv_pvod_station{number}_2018-19_15min"
    return _case(_history(file, "Asia/Shanghai", pv_kw="pv_kw", irradiance="forecast_ghi_w_m2"), 2019, 1, 24)


def outcome(case: Case, history_days: int | None = None) -> Outcome:
    learner, rows = Learner(case.history), []
    for at in case.instants.tolist():
        if history_days:
            kept = Quarters(
                quarter_of(at) - history_days * QUARTERS_A_DAY, case.values(at, -history_days, history_days)
            )
            learner = Learner(replace(case.history, series={**case.history.series, case.name: kept}))
        if outlook := learner.outlook(at, at + DAY_SECONDS):
            actual_kw = case.values(at, 0, 1)
            past_kw = case.values(at, -_PROFILE_DAYS, _PROFILE_DAYS).reshape(_PROFILE_DAYS, -1)
            low_kw, high_kw = outlook.quantiles_kw([0.1, 0.9])
            net_kw = actual_kw if case.name == "load_kw" else -actual_kw
            within = (low_kw <= net_kw) & (net_kw <= high_kw)
            rows.append((actual_kw, outlook.mean_kw[case.name], np.nanmean(past_kw, axis=0), within))
    return Outcome(*np.swapaxes(rows, 0, 1))


def _hourly(quarters: Floats) -> Floats:
    means: Floats = quarters.reshape(len(quarters), 24, 4).mean(axis=2)
    return means


def load_errors_percent(forecast_kw: Floats, actual_kw: Floats) -> Floats:
    """The mean absolute error of the first hour and of the 24th, over the mean load."""
    errors: Floats = np.abs(_hourly(forecast_kw - actual_kw))[:, [0, -1]].mean(axis=0) / actual_kw.mean()
    return 100 * errors


def pv_error_percent(forecast_kw: Floats, actual_kw: Floats, capacity_kw: float) -> float:
    """The root mean square error of the hours with any output, over the capacity."""
    errors_kw = _hourly(forecast_kw - actual_kw)[_hourly(actual_kw) > 0]
    return 100 * float(np.sqrt(np.mean(errors_kw**2))) / capacity_kw


def _load_row(name: str) -> list[float]:
    full, short = outcome(building(name)), outcome(building(name, every_hours=13), history_days=3)
    return [
        *load_errors_percent(full.learned_kw, full.actual_kw),
        *load_errors_percent(short.learned_kw, short.actual_kw),
        load_errors_percent(full.profile_kw, full.actual_kw)[0],
        100 * full.within_band.mean(),
    ]


def _pv_row(number: str) -> list[float]:
    case = station(number)
    blind = replace(case, history=replace(case.history, series={"pv_kw": case.history.series["pv_kw"]}))
    full, others = outcome(case), [outcome(case, history_days=3), outcome(blind)]
    pairs = [*((one.learned_kw, one.actual_kw) for one in (full, *others)), (full.profile_kw, full.actual_kw)]
    errors = [pv_error_percent(*pair, STATIONS_KW[number]) for pair in pairs]
    return [*errors, 100 * full.within_band[full.actual_kw > 0].mean()]


def _print_with_mean(title: str, headers: tuple[str, ...], rows: dict[str, list[float]]) -> Floats:
    mean: Floats = np.mean(list(rows.values()), axis=0)
    shown = (
        (name, *(f"{value:.1f}" for value in row)) for name, row in (*rows.items(), ("mean", mean.tolist()))
    )
    print_table(title, headers, shown)
    return mean


def _cpu_ms(case: Case) -> Iterator[str]:
    spent = np.zeros(3)
    for at in case.instants[:100].tolist():
        marks = [process_time()]
        model = fit(case.history, at)
        marks.append(process_time())
        outlook = predict(model, case.history, at, at + DAY_SECONDS)
        marks.append(process_time())
        if outlook:
            outlook.quantiles_kw([0.5])
        spent += np.diff([*marks, process_time()])
    return (f"{seconds * 10:.1f}" for seconds in spent)


def main() -> None:
    load = _print_with_mean(
        "Load: hourly MAE, % of the mean",
        ("Building", "1 h", "24 h", "1 h, on 3 days", "24 h, on 3 days", "28-day profile", "In the 80% band"),
        {name: _load_row(name) for name in BUILDINGS},
    )
    pv = _print_with_mean(
        "PV: hourly daylight RMSE of the next day, % of capacity",
        ("Station", "Learned", "On 3 days", "No weather", "28-day profile", "In the 80% band"),
        {number: _pv_row(number) for number in STATIONS_KW},
    )
    cases = {"load": building(BUILDINGS[0]), "PV, with weather": station("01")}
    rows = ((name, *_cpu_ms(case)) for name, case in cases.items())
    print_table("CPU ms", ("Series", "Fit", "Mean for 24 hours", "Scenarios"), rows)
    if (load[:2] > LOAD_TARGETS_PERCENT).any() or pv[0] > PV_TARGET_PERCENT:
        sys.exit(f"A target is missed: {LOAD_TARGETS_PERCENT}% for load, {PV_TARGET_PERCENT}% for PV.")


if __name__ == "__main__":
    main()

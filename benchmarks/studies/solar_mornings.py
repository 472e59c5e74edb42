"""Two forecasters on the solar-home bench's month, and on the ten others of the same home.

That bench has one decision a day: how much to hold when the cheap night ends. For the rest, self-consumption
is best. So this takes that decision on each mean forecast, with no solver, and a year runs in seconds.
"""

from datetime import date

import numpy as np

from benchmarks.studies.common import print_table
from benchmarks.studies.solar_home import bench_period, other_days
from cyclewise.backtesting.forecasters import Forecaster, Method
from cyclewise.backtesting.period import Period
from cyclewise.timeseries.arrays import Flags, Floats
from cyclewise.timeseries.clock import DAY_SECONDS

_FIRST_DAY, _MONTHS, _BENCH_MONTH = date(2011, 8, 1), 11, 4
_FULL_KWH, _NIGHT_PRICE, _DAY_PRICE = 8.0, 0.1, 0.2
_DEAR_HALF_HOURS = 36
_STARTS_KWH = np.linspace(0, _FULL_KWH, 81)


def _best_start_kwh(net_kwh: Floats) -> float:
    """The least that costs no more than any other start. What is left at midnight spares a night's kWh."""
    stored_kwh, costs = _STARTS_KWH, _NIGHT_PRICE * _STARTS_KWH
    for kwh in net_kwh:
        costs += _DAY_PRICE * (kwh - stored_kwh).clip(0)
        stored_kwh = (stored_kwh - kwh).clip(0, _FULL_KWH)
    return float(_STARTS_KWH[(costs - _NIGHT_PRICE * stored_kwh).round(9).argmin()])


def _forecast_kwh(forecaster: Forecaster, at: float) -> Floats:
    """The net load of the dear half hours, as forecast in the last cheap one."""
    forecast, halves = forecaster.forecast(at, at + DAY_SECONDS), []
    assert forecast is not None
    for name in ("load_kw", "pv_kw"):
        halves.append(np.reshape(forecast.pieces(name)[0].values, (48, -1)).mean(axis=1) / 2)
    net_kwh: Floats = halves[0] - halves[1]
    return net_kwh[1 : 1 + _DEAR_HALF_HOURS]


def _starts_kwh(period: Period, forecast: str, last_cheap: Flags) -> Floats:
    forecaster = Forecaster(period, Method.parse(forecast), see_present=True)
    return np.array([_best_start_kwh(_forecast_kwh(forecaster, at)) for at in period.edges[:-1][last_cheap]])


def _costs_by_month(period: Period, starts_kwh: Floats, last_cheap: Flags) -> Floats:
    least_kwh, bought_kwh, stored_kwh = np.zeros(len(last_cheap)), np.zeros(len(last_cheap)), _FULL_KWH / 2
    least_kwh[last_cheap] = starts_kwh
    for tick, kwh in enumerate((period.load_kw - period.renewable_kw) * period.hours):
        bought_kwh[tick] = max(least_kwh[tick] + kwh - stored_kwh, 0)
        stored_kwh = min(stored_kwh + bought_kwh[tick] - kwh, _FULL_KWH)
    month = np.minimum((period.edges[:-1] - period.start + 3600) // (30 * DAY_SECONDS), _MONTHS - 1)
    return np.bincount(month.astype(int), bought_kwh * period.import_price) / 30


def main() -> None:
    period = other_days(bench_period().site, _FIRST_DAY, 30 * _MONTHS)
    last_cheap = np.append(np.diff(period.import_price) > _NIGHT_PRICE / 2, False)
    forecast = (_starts_kwh(period, name, last_cheap) for name in ("learned", "profile"))
    learned, profile = (_costs_by_month(period, starts_kwh, last_cheap) for starts_kwh in forecast)
    hindsight = np.min([_costs_by_month(period, kwh, last_cheap) for kwh in _STARTS_KWH[:, None]], axis=0)
    daily_pv = np.bincount(last_cheap.cumsum(), period.pv_kw * period.hours)[1:].reshape(_MONTHS, 30)
    persistence = [np.corrcoef(days[:-1], days[1:])[0, 1] for days in daily_pv]
    months = np.array([learned, profile, hindsight, persistence]).T
    rows = {f"{n + 1}{', the bench' * (n == _BENCH_MONTH)}": row for n, row in enumerate(months)}
    rows["The others' mean"] = np.delete(months, _BENCH_MONTH, axis=0).mean(axis=0)
    headers = ("30 days", "learned", "profile", "Best fixed amount", "Correlation of PV, day to day")
    print_table("EUR a day", headers, ((name, *(f"{one:.4f}" for one in row)) for name, row in rows.items()))


if __name__ == "__main__":
    main()

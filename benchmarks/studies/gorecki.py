"""Gorecki et al. (2023): a year of planning with A0, A1 and A2, all judged by `stress_factors` `full`."""

import argparse
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from benchmarks.studies.common import (
    ausgrid_home,
    hourly_planning,
    hourly_series,
    print_table,
    public_series,
    run,
)
from cyclewise.backtesting.forecasters import Method
from cyclewise.backtesting.period import Period, make_period
from cyclewise.backtesting.strategies import Settings
from cyclewise.schemas.site import Site
from cyclewise.schemas.wear import StressFactors

# The report gives none, but prices a loss of 4.2% of SoH at 28,950 EUR a MWh, and a life is 20%.
_EUR_PER_KWH = 28_950 / (4.2 / 20) / 1000
_PERFECT = Method("perfect")
_SIMPLE = StressFactors(model="stress_factors", detail="simple", preset="nmc")
_MODELS = (
    ("A0", "soc_window", Settings(method=_PERFECT)),
    ("A1", "optimal", Settings(method=_PERFECT, plan_wear=_SIMPLE)),
    ("A2", "optimal", Settings(method=_PERFECT)),
)
_HEADERS = ("Model", "Life, years", "Gain", "Wear", "Gain less wear")
_PUBLISHED = (("5", "−1,200"), ("12", "6,250"), ("12", "10,000"))


def _site(timezone: str, capacity_kwh: float, grid: dict[str, Any]) -> Site:
    battery = {
        "id": "battery",
        "capacity_kwh": capacity_kwh,
        "max_charge_kw": capacity_kwh,
        "max_discharge_kw": capacity_kwh,
        "soc_min": 0,
        "end_soc": None,
        "replacement_cost": _EUR_PER_KWH * capacity_kwh,
        "wear": {"model": "stress_factors", "detail": "full", "preset": "nmc"},
    }
    return Site.model_validate(
        {
            "timezone": timezone,
            "currency": "EUR",
            "grid": grid,
            "batteries": [battery],
            "planning": hourly_planning(48),
        }
    )


def _rows(period: Period) -> Iterator[Sequence[str]]:
    to_mwh_year = 1000 / period.site.batteries[0].capacity_kwh * 365 / period.days
    without = run("no_battery", period, Settings()).cost.total
    for model, strategy, settings in _MODELS:
        figures = run(strategy, period, settings)
        gain, wear = (without - figures.cost.energy) * to_mwh_year, figures.cost.wear * to_mwh_year
        yield model, f"{figures.life_years:.1f}", f"{gain:,.0f}", f"{wear:,.0f}", f"{gain - wear:,.0f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument("--every", type=float, default=1440, metavar="MINUTES")
    chosen = parser.parse_args()

    prices = public_series("price_fr_2021", "price_eur_per_mwh")
    no_load = hourly_series(prices.start, np.zeros(len(prices.values)))
    market = {"load_kw": no_load, "import_price": prices, "export_price": prices}
    trader = _site("Europe/Paris", 1000, {"import_price": 0})
    rows = _rows(make_period(trader, market, days=chosen.days, every_minutes=chosen.every))
    print_table(
        "Arbitrage, EUR a year for each MWh installed",
        (*_HEADERS, "Published life", "Published gain less wear"),
        ((*row, *published) for row, published in zip(rows, _PUBLISHED, strict=True)),
    )

    home = _site("Australia/Sydney", 8, {"import_price": 0.2, "export_price": 0.08})
    rows = _rows(make_period(home, ausgrid_home(pv_kwp=4), days=chosen.days, every_minutes=chosen.every))
    print_table("Self-consumption, EUR a year for each MWh installed", _HEADERS, rows)


if __name__ == "__main__":
    main()

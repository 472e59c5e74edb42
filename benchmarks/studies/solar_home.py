"""Pierre Haessig's solar-home control bench: 30 days of a Sydney home with a lossless battery."""

import argparse
from datetime import date

from backtest.accounts import cost_at_equal_charge
from backtest.forecasters import Method
from backtest.period import Period, make_period
from backtest.strategies import Settings
from benchmarks.studies.common import print_table, run, shared_file
from importers import read_series
from importers.documents import read_document
from schemas.site import Site

CANDIDATES = ("profile:7", "profile:14", "profile", "arma:14", "arma")
_ROWS = (
    ("foresight", "perfect", "0.3537"),
    ("rbc1", "perfect", "0.5633"),
    ("no_battery", "perfect", "–"),
    ("optimal", "profile", "0.5086"),
    ("optimal", "noisy:0.2", "–"),
)


def bench_period(first_day: date = date(2011, 11, 29), days: int = 30) -> Period:
    site = read_document(shared_file("cases/solar_home/site.json"), Site)
    data = shared_file("cases/solar_home/series.csv")
    series = {name: read_series(f"{data}:{name}").series for name in ("load_kw", "pv_kw")}
    return make_period(site, series, first_day=first_day, days=days)


def bench_settings(forecast: str) -> Settings:
    return Settings(method=Method.parse(forecast), see_present=True)


def _choose_forecast() -> str:
    """The best on the three weeks before the bench begins."""
    earlier, costs = bench_period(date(2011, 11, 8), 21), {}
    for forecast in CANDIDATES:
        settings = bench_settings(forecast)
        costs[forecast] = cost_at_equal_charge(earlier, settings.soc, run("optimal", earlier, settings)) / 21
    print_table("8 to 28 November", ("Forecast", "EUR a day"), ((f, f"{c:.4f}") for f, c in costs.items()))
    return min(costs, key=costs.__getitem__)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--choose", action="store_true", help="also pick a forecast on earlier weeks")
    chosen = [("optimal", _choose_forecast(), "0.5086")] if parser.parse_args().choose else []
    period = bench_period()
    print_table(
        "The bench",
        ("Strategy", "Forecast", "EUR a day", "Published"),
        (
            (name, forecast, f"{run(name, period, bench_settings(forecast)).cost.total / 30:.4f}", published)
            for name, forecast, published in dict.fromkeys((*_ROWS, *chosen))
        ),
    )


if __name__ == "__main__":
    main()

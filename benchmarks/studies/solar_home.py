"""Pierre Haessig's solar-home control bench: 30 days of a Sydney home with a lossless battery."""

import argparse
from datetime import date

from benchmarks.studies.common import AUSGRID, AUSGRID_KWP, print_table, public_series, run, shared_file
from cyclewise.backtesting.accounts import cost_at_equal_charge
from cyclewise.backtesting.forecasters import Method
from cyclewise.backtesting.period import Period, make_period
from cyclewise.backtesting.strategies import Settings
from cyclewise.importers import read_series
from cyclewise.importers.documents import read_document
from cyclewise.schemas.site import Site

_CANDIDATES = ("profile:7", "profile:14", "profile", "profile:56", "arma", "arma:56")
_ROWS = (
    ("foresight", "perfect", "0.3537"),
    ("rbc1", "perfect", "0.5633"),
    ("no_battery", "perfect", "–"),
    ("optimal", "learned", "–"),
    ("optimal", "profile", "0.5086"),
    ("optimal", "noisy:0.2", "–"),
)


def bench_period() -> Period:
    site = read_document(shared_file("cases/solar_home/site.json"), Site)
    data = shared_file("cases/solar_home/series.csv")
    series = {name: read_series(f"{data}:{name}").series for name in ("load_kw", "pv_kw")}
    return make_period(site, series, first_day=date(2011, 11, 29), days=30)


def bench_settings(forecast: str) -> Settings:
    return Settings(method=Method.parse(forecast), see_present=True)


def other_days(site: Site, first_day: date, days: int) -> Period:
    """From the year of meter data that the bench was cut from."""
    load, pv = (public_series(AUSGRID, column) for column in ("load_kw", "pv_kw"))
    scaled = pv.model_copy(update={"values": [kw * 4 / AUSGRID_KWP for kw in pv.values]})
    return make_period(site, {"load_kw": load, "pv_kw": scaled}, first_day=first_day, days=days)


def _choose_forecast(site: Site) -> str:
    """The best on the twelve weeks before the bench."""
    earlier = other_days(site, date(2011, 9, 6), 84)
    costs = {}
    for forecast in _CANDIDATES:
        settings = bench_settings(forecast)
        costs[forecast] = cost_at_equal_charge(earlier, settings.soc, run("optimal", earlier, settings)) / 84
    rows = ((forecast, f"{cost:.4f}") for forecast, cost in costs.items())
    print_table("6 September to 28 November", ("Forecast", "EUR a day"), rows)
    return min(costs, key=costs.__getitem__)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--choose", action="store_true", help="also pick a forecast on earlier weeks")
    choose, period = parser.parse_args().choose, bench_period()
    chosen = [("optimal", _choose_forecast(period.site), "0.5086")] if choose else []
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

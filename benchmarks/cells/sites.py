"""The homes and traders that are judged, each over 364 days of public data."""

from collections.abc import Callable
from typing import Any

from benchmarks.studies.common import (
    ausgrid_home,
    hourly_planning,
    hourly_series,
    hourly_values,
    public_series,
)
from cyclewise.backtesting.period import Period, make_period
from cyclewise.cli.demo.sites import HOME
from cyclewise.schemas.forecast import Series
from cyclewise.schemas.site import Site

Fields = dict[str, Any]
_CITYLEARN = "homes_citylearn2022_2016-17_hourly"


def _period(
    timezone: str, grid: Fields, size: tuple[float, float, float], series: dict[str, Series], wear: Fields
) -> Period:
    capacity_kwh, power_kw, cost = size
    battery = {
        "id": "b",
        "capacity_kwh": capacity_kwh,
        "max_charge_kw": power_kw,
        "max_discharge_kw": power_kw,
    }
    site = {
        "timezone": timezone,
        "grid": grid,
        "batteries": [battery | {"replacement_cost": cost} | wear],
        "planning": hourly_planning(36) | {"time_limit_seconds": 60},
    }
    return make_period(Site.model_validate(site), series, days=364, every_minutes=12 * 60)


def _sydney_home(wear: Fields) -> Period:
    tariff = HOME.site.model_dump()["grid"]
    return _period("Australia/Sydney", tariff, (10, 5, 4000), ausgrid_home(pv_kwp=5), wear)


def _californian(home: str) -> dict[str, Series]:
    return {name: public_series(_CITYLEARN, f"{home}_{name}") for name in ("load_kw", "pv_kw")}


def _home_by_time_of_use(wear: Fields) -> Period:
    series = _californian("home03") | {"import_price": public_series(_CITYLEARN, "import_price_usd_per_kwh")}
    return _period("Etc/GMT+7", {"import_price": 0.22, "export_price": 0.04}, (10, 5, 5000), series, wear)


def _flat(home: str, prices: tuple[float, float], size: tuple[float, float, float], wear: Fields) -> Period:
    tariff = {"import_price": prices[0], "export_price": prices[1]}
    return _period("Etc/GMT+7", tariff, size, _californian(home), wear)


def _trader(zone: str, size: tuple[float, float, float], wear: Fields) -> Period:
    price = public_series("price_de_nl_fr_ch_2024", f"{zone}_eur_per_mwh")
    no_load = hourly_series(price.start, 0 * hourly_values(price))
    series = {"load_kw": no_load, "import_price": price, "export_price": price}
    return _period("Europe/Berlin", {"import_price": 0.1, "export_price": 0.1}, size, series, wear)


SITES: dict[str, Callable[[Fields], Period]] = {
    "home": _sydney_home,
    "trader": lambda wear: _trader("de_lu", (1000, 500, 200_000), wear),
    "time-of-use": _home_by_time_of_use,
    "flat-price": lambda wear: _flat("home05", (0.3, 0.08), (13.5, 5, 6000), wear),
    "flat-price-2": lambda wear: _flat("home09", (0.36, 0.06), (10, 5, 4000), wear),
    "swiss": lambda wear: _trader("ch", (2000, 500, 300_000), wear),
}
"""By name: the period of a site whose battery has these fields for its wear."""

"""The sites and periods of the benches under forecast error."""

from calendar import monthrange
from collections.abc import Mapping
from datetime import date
from functools import cache
from typing import Any

from benchmarks.studies.common import public_series, shared_file
from cyclewise.backtesting.period import Period, make_period
from cyclewise.importers.documents import read_document
from cyclewise.schemas.forecast import Series
from cyclewise.schemas.site import Site

BUILDINGS = {"furniture_shop": 2015, "office_medium": 2015, "school_large": 2014, "tool_maker": 2018}
_HOMES = "homes_citylearn2022_2016-17_hourly"
_ISLAND, _ISLAND_KWP = "island_ouessant_2016", 2500
_NO_WEAR = {"replacement_cost": 0, "wear": {"model": "none"}}

_series = cache(public_series)


def building(name: str, month: int, days: int | None = None) -> Period:
    """A month under a demand charge, with a battery of a quarter of the year's peak for two hours."""
    year = BUILDINGS[name]
    load = _series(f"load_de_{name}_{year}_15min", "load_kw")
    kw = max(load.values) / 4
    battery = {"id": "b", "capacity_kwh": 2 * kw, "max_charge_kw": kw, "max_discharge_kw": kw}
    site = {
        "timezone": "Europe/Berlin",
        "currency": "EUR",
        "grid": {"import_price": 0.2, "demand_charge_per_kw": 15},
        "batteries": [battery | _NO_WEAR],
    }
    return _period(site, {"load_kw": load}, date(year, month, 1), days or monthrange(year, month)[1])


def home(number: int, first_day: date, days: int, wear: Mapping[str, Any] = _NO_WEAR) -> Period:
    """A CityLearn home, with its PV, its prices and its battery. Export earns nothing."""
    series = {name: _series(_HOMES, f"home{number:02}_{name}") for name in ("load_kw", "pv_kw")}
    series["import_price"] = _series(_HOMES, "import_price_usd_per_kwh")
    battery = {"id": "b", "capacity_kwh": 6.4, "max_charge_kw": 5, "max_discharge_kw": 5, "soc_min": 0}
    battery |= {"charge_efficiency": 0.911, "discharge_efficiency": 0.911}
    site = {
        "timezone": "America/Los_Angeles",
        "grid": {"import_price": 0.21},
        "batteries": [battery | dict(wear)],
    }
    return _period(site, series, first_day, days)


def island(first_day: date, days: int) -> Period:
    """Ouessant, with more PV than it has, a battery and one generator."""
    per_kwp = _series(_ISLAND, "pv_kw_per_kwp", "kW")
    pv = per_kwp.model_copy(update={"values": [kw * _ISLAND_KWP for kw in per_kwp.values]})
    site = read_document(shared_file("cases/error/island.json"), Site)
    return _period(site, {"load_kw": _series(_ISLAND, "load_kw"), "pv_kw": pv}, first_day, days)


def _period(site: object, series: Mapping[str, Series], first_day: date, days: int) -> Period:
    return make_period(Site.model_validate(site), series, first_day=first_day, days=days)

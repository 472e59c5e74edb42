"""Espín-Sarzosa et al.: 31 days of an island under three wear models. Ouessant stands in for Huatacondo.

The load's size and each model's rating are calibrated on the paper's wear-blind rows alone. Its wear-aware
rows are the check.
"""

import argparse
import time
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from benchmarks.studies.common import hourly_planning, hourly_series, print_table, public_series, run
from cyclewise.backtesting.accounts import cost_at_equal_charge, judge
from cyclewise.backtesting.forecasters import Method
from cyclewise.backtesting.period import Period, make_period
from cyclewise.backtesting.strategies import Settings, simulate
from cyclewise.schemas.backtest import Figures
from cyclewise.schemas.site import Site


class Model(NamedTuple):
    wear: dict[str, Any]  # illustrative in shape: the paper gives its zones and penalties only in figures
    blind_life: float  # the paper's, in 31 days; the rating is set to match it
    published: tuple[str, str, str]  # with wear planned for: direct cost, life used and saving


_RATING = {"rated_cycles": 1500, "rated_dod": 0.8}
_MODELS = (
    Model(
        {
            "model": "soc_zones",
            "zones": [
                {"up_to_soc": 0.4, "life_per_hour": 8e-5},
                {"up_to_soc": 0.7, "life_per_hour": 4e-5},
                {"up_to_soc": 0.9, "life_per_hour": 2e-5},
                {"up_to_soc": 1, "life_per_hour": 4e-5},
            ],
        },
        0.0305,
        ("936", "2.07%", "3.24%"),
    ),
    Model(
        {
            "model": "effective_discharge",
            **_RATING,
            "rate_factor": [[0.05, 1], [0.3, 1.5]],
            "dod_factor": [[0, 0.6], [0.8, 1.4]],
        },
        0.0338,
        ("989", "1.35%", "8.09%"),
    ),
    Model(
        {
            "model": "weighted_throughput",
            **_RATING,
            "zones": [
                {"up_to_soc": 0.5, "weight": 1.3},
                {"up_to_soc": 0.75, "weight": 1.1},
                {"up_to_soc": 1, "weight": 0.7},
            ],
        },
        0.0352,
        ("963", "1.39%", "10.61%"),
    ),
)
_DAYS = 31
_BLIND_DIRECT_CLP = 882_500  # the mean of the paper's three wear-blind runs
_MEAN_LOAD_KW = 8.77  # from --calibrate --every 720
_PV_KWP = 22
_SETTINGS = Settings(method=Method("perfect"))
_MIN_KW, _MAX_KW = 10, 120
# The paper's: 310 CLP a kWh at the generator's least output, 173 at its greatest.
_CLP_PER_KWH = (173 * _MAX_KW - 310 * _MIN_KW) / (_MAX_KW - _MIN_KW)
_CLP_PER_HOUR = (310 - _CLP_PER_KWH) * _MIN_KW


def _period(wear: dict[str, Any], days: int, every_minutes: float, load_kw: float = _MEAN_LOAD_KW) -> Period:
    battery = {
        "id": "battery",
        "capacity_kwh": 140,
        "max_charge_kw": 40,
        "max_discharge_kw": 40,
        "charge_efficiency": 0.9,
        "discharge_efficiency": 0.9,
        "soc_min": 0.2,
        # The paper's: 2.68% of life costs 268,445 CLP.
        "replacement_cost": 10_000_000,
        "wear": wear,
    }
    generator = {
        "id": "diesel",
        "min_kw": _MIN_KW,
        "max_kw": _MAX_KW,
        "fuel_curve": {"a": 0, "b": _CLP_PER_KWH, "c": _CLP_PER_HOUR},
        "fuel_price_per_litre": 1,
        "start_cost": 1000,
    }
    site = Site.model_validate(
        {
            "currency": "CLP",
            "batteries": [battery],
            "generators": [generator],
            "unserved_price": 1000,
            # No figure should depend on how busy the machine is.
            "planning": hourly_planning(24) | {"time_limit_seconds": 60},
        }
    )
    load, pv = (public_series("island_ouessant_2016", name, "kW") for name in ("load_kw", "pv_kw_per_kwp"))
    july = slice(182 * 24, 213 * 24)
    series = {
        "load_kw": hourly_series(load.start, np.array(load.values) * load_kw / np.mean(load.values[july])),
        "pv_kw": hourly_series(pv.start, np.array(pv.values) * _PV_KWP),
    }
    return make_period(site, series, first_day=date(2016, 7, 1), days=days, every_minutes=every_minutes)


def _direct_clp(period: Period, figures: Figures) -> float:
    """All but wear, at equal charge."""
    return cost_at_equal_charge(period, _SETTINGS.soc, figures) - figures.cost.wear


def _calibrated_load_kw(every_minutes: float) -> float:
    """The mean load at which wear-blind planning has the paper's direct cost, by the secant method."""

    def excess_clp(load_kw: float) -> float:
        period = _period({"model": "none"}, _DAYS, every_minutes, load_kw)
        return _direct_clp(period, run("wear_blind", period, _SETTINGS)) - _BLIND_DIRECT_CLP

    tried = [(load_kw, excess_clp(load_kw)) for load_kw in (8.0, 9.0)]
    while abs(tried[-1][1]) > 2000 and len(tried) < 6:
        (first, before), (last, after) = tried[-2:]
        load_kw = last - after * (last - first) / (after - before)
        tried.append((load_kw, excess_clp(load_kw)))
    return tried[-1][0]


def _wearing(wear: dict[str, Any], times: float) -> dict[str, Any]:
    """The same model, so many times as fast."""
    if "rated_cycles" in wear:
        return wear | {"rated_cycles": wear["rated_cycles"] / times}
    return wear | {
        "zones": [zone | {"life_per_hour": zone["life_per_hour"] * times} for zone in wear["zones"]]
    }


def _rows(days: int, every_minutes: float, names: Sequence[str]) -> Iterator[Sequence[str]]:
    # These two ignore wear, so one run of each serves every judge.
    unworn = _period({"model": "none"}, days, every_minutes)
    manual, blind = (simulate(name, unworn, _SETTINGS) for name in ("manual", "wear_blind"))
    for wear, blind_life, published in _MODELS:
        if names and wear["model"] not in names:
            continue
        times = blind_life * days / _DAYS / judge(_period(wear, days, every_minutes), blind).life_used
        period = _period(_wearing(wear, times), days, every_minutes)
        figures = [judge(period, manual), judge(period, blind), run("optimal", period, _SETTINGS)]
        cells = [f"{_direct_clp(period, one) / 1000:,.0f}; {one.life_used:.2%}" for one in figures]
        _, blind_clp, aware_clp = (cost_at_equal_charge(period, _SETTINGS.soc, one) for one in figures)
        saving = f"{1 - aware_clp / blind_clp:.2%}"
        yield wear["model"], f"{times:.2f}", *cells, "; ".join(published[:2]), saving, published[2]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=_DAYS)
    parser.add_argument("--every", type=float, default=60, metavar="MINUTES")
    parser.add_argument("--model", choices=[one.wear["model"] for one in _MODELS], action="append")
    parser.add_argument("--calibrate", action="store_true", help="find the mean load, and stop")
    chosen = parser.parse_args()
    if chosen.calibrate:
        print(f"Mean load: {_calibrated_load_kw(chosen.every):.2f} kW")
        return
    print_table(
        "Direct cost in thousands of CLP; life used",
        (
            "Judged by",
            "Wear scaled by",
            "manual",
            "wear_blind",
            "optimal",
            "Published",
            "Total lower by",
            "Published",
        ),
        _rows(chosen.days, chosen.every, chosen.model),
    )
    print(f"\n{time.process_time() / 60:.1f} minutes of CPU time")


if __name__ == "__main__":
    main()

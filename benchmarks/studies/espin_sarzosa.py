"""Espín-Sarzosa et al.: 31 days of an island under three wear models. Ouessant stands in for Huatacondo."""

import argparse
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

import numpy as np

from benchmarks.studies.common import hourly_planning, hourly_series, print_table, public_series, run
from cyclewise.backtesting.accounts import cost_at_equal_charge, judge
from cyclewise.backtesting.forecasters import Method
from cyclewise.backtesting.period import Period, make_period
from cyclewise.backtesting.strategies import Settings, simulate
from cyclewise.schemas.site import Site

_RATING = {"rated_cycles": 1500, "rated_dod": 0.8}
# Illustrative: the paper gives its zones and penalties only in figures.
_MODELS: tuple[tuple[dict[str, Any], str], ...] = (
    (
        {
            "model": "soc_zones",
            "zones": [
                {"up_to_soc": 0.4, "life_per_hour": 8e-5},
                {"up_to_soc": 0.7, "life_per_hour": 4e-5},
                {"up_to_soc": 0.9, "life_per_hour": 2e-5},
                {"up_to_soc": 1, "life_per_hour": 4e-5},
            ],
        },
        "3.24%",
    ),
    (
        {
            "model": "effective_discharge",
            **_RATING,
            "rate_factor": [[0.05, 1], [0.3, 1.5]],
            "dod_factor": [[0, 0.6], [0.8, 1.4]],
        },
        "8.09%",
    ),
    (
        {
            "model": "weighted_throughput",
            **_RATING,
            "zones": [
                {"up_to_soc": 0.5, "weight": 1.3},
                {"up_to_soc": 0.75, "weight": 1.1},
                {"up_to_soc": 1, "weight": 0.7},
            ],
        },
        "10.61%",
    ),
)
_MEAN_LOAD_KW, _PV_KWP = 10, 22
_MIN_KW, _MAX_KW = 10, 120
# The paper's: 310 CLP a kWh at the generator's least output, 173 at its greatest.
_CLP_PER_KWH = (173 * _MAX_KW - 310 * _MIN_KW) / (_MAX_KW - _MIN_KW)
_CLP_PER_HOUR = (310 - _CLP_PER_KWH) * _MIN_KW


def _period(wear: dict[str, Any], days: int, every_minutes: float) -> Period:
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
            "planning": hourly_planning(24),
        }
    )
    load, pv = (public_series("island_ouessant_2016", name, "kW") for name in ("load_kw", "pv_kw_per_kwp"))
    july = slice(182 * 24, 213 * 24)
    series = {
        "load_kw": hourly_series(
            load.start, np.array(load.values) * _MEAN_LOAD_KW / np.mean(load.values[july])
        ),
        "pv_kw": hourly_series(pv.start, np.array(pv.values) * _PV_KWP),
    }
    return make_period(site, series, first_day=date(2016, 7, 1), days=days, every_minutes=every_minutes)


def _rows(days: int, every_minutes: float, names: Sequence[str]) -> Iterator[Sequence[str]]:
    settings = Settings(method=Method("perfect"))
    models = [model for model in _MODELS if not names or model[0]["model"] in names]
    periods = [_period(wear, days, every_minutes) for wear, _ in models]
    # These two ignore wear, so one run of each serves every judge.
    unaware = [simulate(name, periods[0], settings) for name in ("manual", "wear_blind")]
    for period, (wear, published) in zip(periods, models, strict=True):
        figures = [*(judge(period, one) for one in unaware), run("optimal", period, settings)]
        costs = [cost_at_equal_charge(period, settings.soc, one) for one in figures]
        cells = [
            f"{cost / 1000:,.0f} ({one.life_used:.2%})" for cost, one in zip(costs, figures, strict=True)
        ]
        yield wear["model"], *cells, f"{1 - costs[2] / costs[1]:.2%}", published


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=31)
    parser.add_argument("--every", type=float, default=60, metavar="MINUTES")
    parser.add_argument("--model", choices=[wear["model"] for wear, _ in _MODELS], action="append")
    chosen = parser.parse_args()
    print_table(
        "Total cost in thousands of CLP (life used)",
        ("Judged by", "manual", "wear_blind", "optimal", "Lower by", "Published"),
        _rows(chosen.days, chosen.every, chosen.model),
    )


if __name__ == "__main__":
    main()

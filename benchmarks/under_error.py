"""Plans in closed loop on measured data, with forecasts made from the past alone, beside plain rules.

python -m benchmarks.under_error [--short] [--cell TYPE] [peaks] [homes] [island] [worn]

It ends with status 1 if a bench falls under its bar. No setting was chosen on these months, homes or days.
"""

import argparse
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np

from benchmarks.studies.common import print_table
from benchmarks.studies.error_sites import BUILDINGS, building, home, island
from cyclewise.backtesting.comparison import compare
from cyclewise.backtesting.period import Period
from cyclewise.backtesting.strategies import Settings
from cyclewise.schemas.backtest import Figures
from cyclewise.schemas.site import Site

_MONTHS = (2, 6, 10)
_HOMES, _WINTER = (1, 2, 3), date(2017, 1, 1)
_SPRING = date(2016, 5, 1)
# For the short form. On a few days of high load there is too little to gain for a verdict.
_SUMMER = date(2016, 7, 1)
_PEAK_BAR, _HOME_BAR = 0.60, 0.85
_WORN = {"replacement_cost": 2560, "wear": {"cycle_life": {"preset": "lfp"}}}
_PRICE_PER_KWH = 400

Results = dict[str, Figures]


class Verdict(NamedTuple):
    bar: str
    met: bool


def peaks(short: bool, cell: str | None) -> list[Verdict]:
    """Shares of the best possible cut in demand charges, pooled over each building's months."""
    shares = {}
    for name in list(BUILDINGS)[: 1 if short else None]:
        periods = [building(name, 2, days=4)] if short else [building(name, month) for month in _MONTHS]
        months = [_run(cell, period, "peak_rule") for period in periods]
        shares[name] = [
            _pooled_share(months, strategy, cost)
            for cost in (lambda one: one.cost.demand_charge, lambda one: one.cost.total)
            for strategy in ("optimal", "peak_rule")
        ]
    headers = ("Building", "Peak cut: Cyclewise", "peak rule", "Whole bill: Cyclewise", "peak rule")
    mean = _print_shares("Peaks", headers, shares)
    return [
        Verdict(f"peaks: {_PEAK_BAR:.2f} of the best cut", mean[0] >= _PEAK_BAR),
        Verdict("peaks: above the rule on each building", all(row[0] > row[1] for row in shares.values())),
    ]


def homes(short: bool, cell: str | None) -> list[Verdict]:
    shares = {}
    for number in _HOMES[: 1 if short else None]:
        results = _run(cell, home(number, _WINTER, 7 if short else 60), "rbc1")
        shares[f"{number:02}"] = [results[name].saving_share or 0.0 for name in ("optimal", "rbc1")]
    mean = _print_shares("Homes", ("Home", "Cyclewise", "Self-consumption"), shares)
    return [Verdict(f"homes: {_HOME_BAR:.2f} of the best saving", mean[0] >= _HOME_BAR)]


def isolated(short: bool, cell: str | None) -> list[Verdict]:
    results = _run(cell, island(_SUMMER, 3) if short else island(_SPRING, 21), "rbc1")
    _print_costs("Island", [results])
    ours, rule = results["optimal"], results["rbc1"]
    # The share counts the energy left in store, which is much of the cost of a few days.
    cheaper = (ours.saving_share or 0.0) > (rule.saving_share or 0.0)
    cheaper &= short or ours.cost.total < rule.cost.total
    return [
        Verdict("island: sheds no more than the rule", ours.unserved_kwh <= rule.unserved_kwh + 1e-6),
        Verdict("island: cheaper than the rule", cheaper),
    ]


def worn(short: bool, cell: str | None) -> list[Verdict]:
    """The homes again, with a battery whose cycles cost money."""
    periods = [home(number, _WINTER, 3 if short else 30, _WORN) for number in _HOMES[: 1 if short else None]]
    _print_costs("Homes with wear, summed", [_run(cell, period, "wear_blind", "rbc1") for period in periods])
    return []


BENCHES: dict[str, Callable[[bool, str | None], list[Verdict]]] = {
    "peaks": peaks,
    "homes": homes,
    "island": isolated,
    "worn": worn,
}


def _with_cell(period: Period, cell: str) -> Period:
    site = period.site.model_dump()
    for battery in site["batteries"]:
        cost = battery["replacement_cost"] or _PRICE_PER_KWH * battery["capacity_kwh"]
        battery |= {"cell": cell, "wear": {"model": "none"}, "replacement_cost": cost}
    return replace(period, site=Site.model_validate(site))


def _run(cell: str | None, period: Period, *rivals: str) -> Results:
    period = _with_cell(period, cell) if cell else period
    figures = compare(period, ["optimal", *rivals], Settings()).figures
    if unproven := {status: n for status, n in figures["optimal"].plans.items() if status != "optimal"}:
        print(f"<!-- plans not proven optimal: {unproven} -->")
    return figures


def _pooled_share(runs: Sequence[Results], strategy: str, cost: Callable[[Figures], float]) -> float:
    without, own, best = (
        sum(cost(run[name]) for run in runs) for name in ("no_battery", strategy, "foresight")
    )
    return (without - own) / (without - best)


def _print_shares(title: str, headers: Iterable[str], shares: dict[str, list[float]]) -> list[float]:
    mean: list[float] = np.mean(list(shares.values()), axis=0).tolist()
    rows = ([name, *(f"{share:.3f}" for share in row)] for name, row in (shares | {"mean": mean}).items())
    print_table(title, list(headers), rows)
    return mean


def _print_costs(title: str, runs: Sequence[Results]) -> None:
    def row(name: str) -> list[str]:
        each = [
            (f.cost.total, f.cost.wear, f.unserved_kwh, f.generator_starts) for f in (r[name] for r in runs)
        ]
        total, wear, shed_kwh, starts = np.sum(each, axis=0)
        money = (f"{value:,.2f}" for value in (total - wear, wear, total))
        share = np.mean([run[name].saving_share or 0.0 for run in runs])
        return [name, *money, f"{share:.3f}", f"{shed_kwh:,.0f}", f"{starts:.0f}"]

    headers = ("Strategy", "Bill", "Wear", "Total", "Saving share", "Shed kWh", "Starts")
    print_table(title, headers, map(row, runs[0]))


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("benches", nargs="*", metavar="BENCH", help=f"of {', '.join(BENCHES)} (all)")
    parser.add_argument("--short", action="store_true", help="a few days of one site a bench")
    parser.add_argument("--cell", choices=("lfp", "nmc"), help="every battery wears as this cell")
    given = parser.parse_args(arguments)
    if unknown := set(given.benches) - BENCHES.keys():
        parser.error(f"no bench is named {min(unknown)!r}")
    verdicts = [
        verdict for name in given.benches or BENCHES for verdict in BENCHES[name](given.short, given.cell)
    ]
    print_table("Bars", ("Bar", "Met"), ((one.bar, "yes" if one.met else "NO") for one in verdicts))
    return int(not all(one.met for one in verdicts))


if __name__ == "__main__":
    raise SystemExit(main())

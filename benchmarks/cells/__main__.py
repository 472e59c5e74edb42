"""True yearly costs and ten-year fade by BLAST-Lite, and the time that a plan with `cell` takes."""

import argparse
import time
from collections.abc import Iterator, Sequence
from functools import cache, partial

import numpy as np

from benchmarks.cells.flat_prices import years_at_flat_prices
from benchmarks.cells.judge import VERSION, Judge, blast
from benchmarks.cells.sites import SITES
from benchmarks.days import real_days
from benchmarks.studies.common import print_table
from cyclewise import make_plan
from cyclewise.backtesting import accounts
from cyclewise.backtesting.forecasters import Method
from cyclewise.backtesting.strategies import Settings, simulate
from cyclewise.planner.wear_comparison import with_wear
from cyclewise.schemas.cell import WearChoice
from cyclewise.schemas.site import Battery
from cyclewise.timeseries.arrays import Floats
from cyclewise.wear import Memory, SocPath, count_history
from cyclewise.wear.outlook import ten_year_fade

CELLS = ("lfp", "nmc")
TEMPERATURES_C = (15.0, 25.0, 35.0)
Year = tuple[float, Floats]  # the energy bill, and the hourly SoC
Rows = Iterator[Sequence[object]]

_SETTINGS = Settings(method=Method("perfect"))
_RIVALS = ("preset", "rbc1", "wear_blind")


def _preset(cell: str) -> dict[str, object]:
    return {"wear": {"model": "wear_density", "cycle_life": {"preset": cell}}}


def _year(site: str, cell: str, strategy: str) -> Year:
    """`preset` is `optimal` with the `wear_density` preset of the cell's name."""
    return _run(site, cell if strategy in ("optimal", "preset") else CELLS[0], strategy)


@cache
def _run(site: str, cell: str, strategy: str) -> Year:
    period = SITES[site](_preset(cell) if strategy == "preset" else {"cell": cell})
    run = simulate("optimal" if strategy == "preset" else strategy, period, _SETTINGS)
    if run.plans["fallback"]:
        raise SystemExit(f"{run.plans['fallback']} plans of {site}, {strategy} fell back to the safe rule")
    return accounts.judge(period, run).cost.energy, np.interp(
        period.edges, run.record.edges, run.record.soc["b"]
    )


def _true_cost(judge: Judge, site: str, cell: str, year: Year) -> float:
    bill, soc = year
    return bill + _battery(site, CELLS[0]).replacement_cost * judge(cell, soc, 25.0) / 0.2 / 10


@cache
def _battery(site: str, cell: str) -> Battery:
    return SITES[site]({"cell": cell}).site.batteries[0]


def _costs(judge: Judge, sites: Sequence[str], rivals: Sequence[str], shortlist: int) -> Rows:
    for site in sites:
        flat_years = list(years_at_flat_prices(SITES[site]({"cell": CELLS[0]}), _SETTINGS.soc))
        for cell in CELLS:
            costs = [_true_cost(judge, site, cell, _year(site, cell, name)) for name in (*rivals, "optimal")]
            flat_years.sort(key=partial(_true_cost, _predicted, site, cell))
            flat = min(_true_cost(judge, site, cell, year) for year in flat_years[:shortlist])
            *_, blind, optimal = costs
            way = (blind - optimal) / (blind - flat)
            yield f"{site}, {cell}", *(f"{cost:,.0f}" for cost in (*costs, flat)), f"{way:.0%}"


def _predicted(cell: str, soc: Floats, temperature_c: float) -> float:
    battery = _battery("home", cell)
    path = SocPath(soc, np.ones(len(soc) - 1), np.diff(soc) != 0)
    fade = ten_year_fade(battery, count_history(battery, path, Memory(), temperature_c).memory.ageing)
    assert fade is not None
    return fade


def _traces(sites: Sequence[str], cell: str) -> dict[str, Floats]:
    used = {
        f"{site}, {name}": _year(site, cell, name)[1] for site in sites for name in ("optimal", "wear_blind")
    }
    return used | {f"idle at {soc:.0%}": np.full(364 * 24 + 1, soc) for soc in (0.1, 0.5, 1.0)}


def _against(predicted: float, judged: float) -> str:
    return f"{predicted:.1%} / {judged:.1%} ({predicted / judged - 1:+z.0%})"


def _fades(judge: Judge, sites: Sequence[str]) -> Rows:
    for cell in CELLS:
        for name, soc in _traces(sites, cell).items():
            yield (
                cell,
                name,
                *(_against(_predicted(cell, soc, c), judge(cell, soc, c)) for c in TEMPERATURES_C),
            )


def _cross_check(judge: Judge, sites: Sequence[str]) -> Rows:
    for site in sites:
        years = [_year(site, "nmc", name) for name in (*_RIVALS, "optimal")]
        soc = years[-1][1]
        fade = _against(_predicted("nmc", soc, 25.0), judge("unfitted", soc, 25.0))
        yield site, *(f"{_true_cost(judge, site, 'unfitted', year):,.0f}" for year in years), fade


def _speeds() -> Rows:
    days = real_days()
    choices = {"wear_density, lfp": _preset("lfp")} | {f"cell: {cell}": {"cell": cell} for cell in CELLS}
    seconds = np.full((len(choices), len(days)), np.inf)
    for column, day in enumerate(days):
        for row, fields in [*enumerate(choices.values())] * 3:
            request = with_wear(day, WearChoice.model_validate(fields))
            began = time.process_time()
            make_plan(request)
            seconds[row, column] = min(seconds[row, column], time.process_time() - began)
    for name, own in zip(choices, seconds, strict=True):
        ratios = own / seconds[0]
        yield name, f"{np.median(ratios):.2f}", f"{own.sum() / seconds[0].sum():.2f}", f"{ratios.max():.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    tables = ("costs", "fade", "cross-check", "speed")
    parser.add_argument("--sites", nargs="+", choices=SITES, default=["home", "trader"])
    parser.add_argument("--tables", nargs="+", choices=tables, default=tables)
    parser.add_argument("--shortlist", type=int, default=20, help="judge only the flat prices predicted best")
    parser.add_argument("--no-presets", action="store_true", help="leave the slowest rival out of the costs")
    chosen = parser.parse_args()
    rivals = _RIVALS[chosen.no_presets :]
    real_days()  # ends the run before the judge is installed, if the public data are absent
    with blast() as judge:
        made = {
            "costs": (
                f"True yearly cost by BLAST-Lite {VERSION}",
                ("Case", *rivals, "optimal", "Best flat prices", "Of the way"),
                _costs(judge, chosen.sites, rivals, chosen.shortlist),
            ),
            "fade": (
                "Capacity lost in ten years: predicted / judged",
                ("Cell", "Use", *(f"{c:g} °C" for c in TEMPERATURES_C)),
                _fades(judge, chosen.sites),
            ),
            "cross-check": (
                "Planned as nmc, judged as the cell that was not fitted",
                ("Site", *_RIVALS, "optimal", "Fade of optimal: predicted / judged"),
                _cross_check(judge, chosen.sites),
            ),
            "speed": (
                "CPU time of a plan on 40 days, against wear_density",
                ("Wear", "Median", "All days", "Worst day"),
                _speeds(),
            ),
        }
        for name in chosen.tables:
            print_table(*made[name])


if __name__ == "__main__":
    main()

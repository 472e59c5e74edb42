"""The 17 CityLearn homes behind one feeder, planned alone and together, in closed loop.

python -m benchmarks.studies.feeder [FIRST_DAY DAYS LIMIT_KW [STRATEGY]...]
"""

import sys
from datetime import date

from benchmarks.studies.common import print_table
from benchmarks.studies.error_sites import home
from cyclewise.backtesting.group import STRATEGIES, compare_group
from cyclewise.backtesting.strategies import Settings
from cyclewise.schemas.group import Group

HOMES = 17
WEAR = {"replacement_cost": 1600, "wear": {"model": "throughput", "full_cycles": 5000}}
_RUNS = [("2017-01-09", 7, 40.0), ("2017-07-10", 7, 55.0)]


def study(first_day: str, days: int, limit_kw: float, names: list[str]) -> None:
    periods = {f"home{n:02}": home(n, date.fromisoformat(first_day), days, WEAR) for n in range(1, HOMES + 1)}
    group = Group(import_limit_kw=limit_kw, timezone="America/Los_Angeles")

    def row(name: str) -> list[str]:
        found = compare_group(group, periods, [name], Settings())
        one = found.strategies[name]
        for note in found.notes:
            print(f"<!-- {note} -->")
        figures = one.peak_import_kw, one.over_limit_hours, one.over_limit_kwh, one.unserved_kwh
        return [f"`{name}`", f"{one.cost_at_equal_charge:.2f}", *(f"{value:.1f}" for value in figures)]

    headers = ["", "Cost, USD", "Peak, kW", "Hours over", "kWh over", "kWh shed"]
    print_table(f"{days} days from {first_day}, limit {limit_kw:g} kW", headers, map(row, names))


if __name__ == "__main__":
    given = sys.argv[1:]
    for run in [(given[0], int(given[1]), float(given[2]))] if given else _RUNS:
        study(*run, given[3:] or list(STRATEGIES))

"""The 17 CityLearn homes behind one feeder, planned alone and together, in closed loop.

python -m benchmarks.studies.feeder [FIRST_DAY DAYS LIMIT_KW]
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
_SEEING = "together --see-present"


def study(first_day: str = "2017-01-22", days: str = "3", limit_kw: str = "32") -> None:
    day, group = date.fromisoformat(first_day), Group(import_limit_kw=float(limit_kw))
    periods = {f"home{number:02}": home(number, day, int(days), WEAR) for number in range(1, HOMES + 1)}

    def row(label: str) -> list[str]:
        name = label.split()[0]
        found = compare_group(group, periods, [name], Settings(see_present=label == _SEEING))
        one = found.strategies[name]
        for note in found.notes:
            print(f"<!-- {note} -->")
        figures = one.peak_import_kw, one.over_limit_hours, one.over_limit_kwh, one.unserved_kwh
        return [f"`{label}`", f"{one.cost_at_equal_charge:.2f}", *(f"{value:.1f}" for value in figures)]

    load_kwh = sum(float(one.hours @ one.load_kw) for one in periods.values())
    print_table(
        f"{days} days from {first_day}, {load_kwh:,.0f} kWh of load, a limit of {limit_kw} kW",
        ["", "Cost, USD", "Peak, kW", "Hours over", "kWh over", "kWh shed"],
        map(row, [*reversed(STRATEGIES), _SEEING]),
    )


if __name__ == "__main__":
    study(*sys.argv[1:])

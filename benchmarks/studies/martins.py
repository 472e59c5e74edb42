"""Martins et al. (2022): one day of a microgrid in four scenarios, reconstructed."""

from benchmarks.studies.common import print_table, shared_file
from cyclewise.importers.documents import read_document
from cyclewise.planner.planning import make_plan
from cyclewise.schemas.request import PlanRequest

_SCENARIOS = (
    ("battery A and generator", 29.7763),
    ("battery B and generator", 30.7006),
    ("battery B", 31.7940),
    ("generator", 30.6420),
)


def main() -> None:
    rows = []
    for number, (assets, published) in enumerate(_SCENARIOS, start=1):
        plan = make_plan(read_document(shared_file(f"cases/paper/scenario-{number}.json"), PlanRequest))
        total = plan.cost.total
        rows.append(
            (f"{number}: {assets}", f"{total:.4f}", f"{published:.4f}", f"{total / published - 1:+.2%}")
        )
    print_table("Cost of the day", ("Scenario", "USD", "Published", "Difference"), rows)


if __name__ == "__main__":
    main()

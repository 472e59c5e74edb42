"""`cyclewise wear compare`."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import typer
from pydantic import RootModel

from cyclewise.cli.text import aligned, printable
from cyclewise.cli.wear.batteries import chosen_batteries
from cyclewise.importers.documents import read_document
from cyclewise.planner.wear_comparison import JudgedPlan, compare
from cyclewise.schemas.cell import WearChoice
from cyclewise.schemas.errors import InputError
from cyclewise.schemas.plan import Plan
from cyclewise.schemas.request import PlanRequest
from cyclewise.schemas.site import Battery
from cyclewise.schemas.wear import Wear


def run_compare(path: Path, model_paths: Sequence[Path], battery_id: str | None, as_json: bool) -> None:
    request = read_document(path, PlanRequest)
    batteries = chosen_batteries(request.site, battery_id, path)
    stems = [model.stem for model in model_paths]
    models = {m.stem if stems.count(m.stem) == 1 else str(m): _read_model(m) for m in model_paths}
    try:
        plans = compare(request, models, battery_id)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    cycles = {name: _full_cycles(request, batteries, judged.plan) for name, judged in plans.items()}
    if as_json:
        fields = {name: _fields(judged, cycles[name]) for name, judged in plans.items()}
        typer.echo(json.dumps({"currency": request.site.currency, "plans": fields}))
    else:
        typer.echo(_text(request.site.currency, plans, cycles))


def _read_model(path: Path) -> Wear | WearChoice:
    """A wear object by itself, or `wear` and `cell` as in a site."""
    document = read_document(path, RootModel[Any]).root
    if isinstance(document, dict) and document.keys() & WearChoice.model_fields.keys():
        return read_document(path, WearChoice)
    return read_document(path, RootModel[Wear]).root


def _full_cycles(request: PlanRequest, batteries: Sequence[Battery], plan: Plan) -> float:
    """The batteries' mean, weighted by capacity."""
    paths = [
        [request.state.batteries[battery.id].soc, *(step.batteries[battery.id].soc for step in plan.steps)]
        for battery in batteries
    ]
    travelled = np.abs(np.diff(paths)).sum(axis=1)
    return float(np.average(travelled, weights=[battery.capacity_kwh for battery in batteries])) / 2


def _fields(judged: JudgedPlan, full_cycles: float) -> dict[str, object]:
    return {
        **judged.plan.model_dump(include={"status", "gap", "cost", "warnings"}),
        "equivalent_full_cycles": full_cycles,
        "judged_by": {name: {"wear": cost.wear, "total": cost.total} for name, cost in judged.costs.items()},
    }


def _text(currency: str, plans: Mapping[str, JudgedPlan], cycles: Mapping[str, float]) -> str:
    numbers = range(1, len(plans) + 1)
    columns = [
        [
            "planned with",
            *(f"{number} {printable(name)}" for number, name in zip(numbers, plans, strict=True)),
        ],
        ["cycles", *(f"{full_cycles:.2f}" for full_cycles in cycles.values())],
        ["before wear", *(f"{one.plan.cost.total - one.plan.cost.wear:z,.2f}" for one in plans.values())],
    ]
    for number, name in zip(numbers, plans, strict=True):
        totals = [round(one.costs[name].total, 2) for one in plans.values()]
        columns.append([f"by {number} ", *(f"{t:z,.2f}{'*' if t == min(totals) else ' '}" for t in totals)])
    warnings = [
        f"Warning ({warning.code}), planning with {printable(name)}: {printable(warning.message)}"
        for name, one in plans.items()
        for warning in one.plan.warnings
    ]
    heading = (
        f"Total cost in {currency} of each plan (a row), judged by each model (a column). * marks the least."
    )
    return "\n".join([heading, "", *aligned(columns), *([""] if warnings else []), *warnings])

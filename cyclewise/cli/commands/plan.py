"""`cyclewise plan`: solve plan requests with no server."""

from pathlib import Path
from typing import Annotated

import typer

from cyclewise.cli.refusal import refusing_bad_input
from cyclewise.schemas.errors import InputError


def register(app: typer.Typer) -> None:
    app.command()(plan)


def plan(
    requests: Annotated[
        list[Path], typer.Argument(metavar="REQUEST...", help="Plan requests, JSON or YAML.")
    ],
    as_json: Annotated[bool, typer.Option("--json", help="One plan a line instead of tables.")] = False,
    write_model: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the MILP, to a .lp or .mps file.")
    ] = None,
) -> None:
    """Plan a site from a file, with no server."""
    with refusing_bad_input():
        if write_model and write_model.suffix.lower() not in (".lp", ".mps"):
            raise InputError(f"--write-model {write_model}: end the name in .lp or .mps")
        if write_model and len(requests) > 1:
            raise InputError("--write-model writes one model; give one request")
    refused = False
    for path in requests:
        try:
            with refusing_bad_input():
                _plan_one(path, as_json, write_model)
        except typer.Exit:
            refused = True
    if refused:
        raise typer.Exit(2)


def _plan_one(path: Path, as_json: bool, model_path: Path | None) -> None:
    from cyclewise.importers.documents import read_document
    from cyclewise.schemas.request import PlanRequest

    request = read_document(path, PlanRequest)

    from cyclewise.planner.planning import make_plan, solved_model

    try:
        made = make_plan(request)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if model_path:
        from cyclewise.milp.whole import write_model

        try:
            write_model(solved_model(request), model_path)
        except OSError as error:
            raise InputError(f"--write-model {model_path}: {error.strerror}") from None
    if as_json:
        typer.echo(made.model_dump_json())
        return

    from cyclewise.cli.plan_table import plan_text

    baseline = make_plan(request.without_batteries()) if request.site.batteries else None
    typer.echo(plan_text(request.site.name or path.stem, request, made, baseline))

"""`cyclewise group`: plan sites that share a connection, with no server."""

from pathlib import Path
from typing import Annotated

import typer

from cyclewise.cli.refusal import refusing_bad_input
from cyclewise.schemas.errors import InputError

File = Annotated[
    Path, typer.Argument(metavar="FILE", help="The group and its sites' requests, JSON or YAML.")
]
AsJson = Annotated[bool, typer.Option("--json", help="JSON instead of tables.")]
Seconds = Annotated[float, typer.Option(min=0, help="The search stops early enough to end within this.")]


def register(app: typer.Typer) -> None:
    group = typer.Typer(
        help="Plan sites that share a connection.", no_args_is_help=True, rich_markup_mode=None
    )
    for command in (plan, offers):
        group.command()(command)
    app.add_typer(group, name="group")


def plan(file: File, as_json: AsJson = False, seconds: Seconds = 240) -> None:
    """One plan for all the sites, at the least summed cost within the group's limits."""
    from cyclewise.importers.documents import read_document
    from cyclewise.schemas.group import GroupRequest

    with refusing_bad_input():
        request = read_document(file, GroupRequest)

        from cyclewise.cli.group_table import group_text
        from cyclewise.planner.group.planning import plan_group

        try:
            made = plan_group(request, seconds=seconds).plan
        except InputError as error:
            raise InputError(f"{file}: {error}") from None
    typer.echo(made.model_dump_json() if as_json else group_text(file.stem, request.group, made))


def offers(
    file: File,
    start: Annotated[str, typer.Option(metavar="TIME", help="ISO 8601, with an offset.")],
    end: Annotated[str, typer.Option(metavar="TIME", help="ISO 8601, with an offset.")],
    as_json: AsJson = False,
    seconds: Seconds = 240,
) -> None:
    """What it would cost to lower or raise the group's import throughout a window."""
    from pydantic import TypeAdapter, ValidationError

    from cyclewise.importers.documents import read_document
    from cyclewise.schemas.explain import explain
    from cyclewise.schemas.group import GroupRequest, Offer, Window

    with refusing_bad_input():
        try:
            window = Window.model_validate({"start": start, "end": end})
        except ValidationError as error:
            raise InputError(f"--start, --end: {'; '.join(map(str, explain(error.errors())))}") from None
        request = read_document(file, GroupRequest)

        from cyclewise.cli.group_table import offers_text
        from cyclewise.planner.group.offers import make_offers

        try:
            made = make_offers(request, window, seconds=seconds)
        except InputError as error:
            raise InputError(f"{file}: {error}") from None
    typer.echo(TypeAdapter(list[Offer]).dump_json(made) if as_json else offers_text(request, window, made))

"""`cyclewise wear`: from a datasheet to a curve, from a log to life used, and models side by side."""

from pathlib import Path
from typing import Annotated

import typer

from cyclewise.cli.refusal import refusing_bad_input

AsJson = Annotated[bool, typer.Option("--json", help="JSON instead of text.")]


def register(app: typer.Typer) -> None:
    group = typer.Typer(
        help="Fit, assess and compare wear models.", no_args_is_help=True, rich_markup_mode=None
    )
    for command in (fit, assess, compare):
        group.command()(command)
    app.add_typer(group, name="wear")


def fit(
    sources: Annotated[
        list[str] | None,
        typer.Argument(metavar="[FILE]", help="A table of depth and cycles. FILE:NAME picks one battery."),
    ] = None,
    point: Annotated[
        list[str] | None,
        typer.Option(metavar="DOD:CYCLES", help="A datasheet point, such as 0.8:2500 or 80%:2500."),
    ] = None,
    replacement_cost: Annotated[
        float | None, typer.Option(help="The battery's price. With --capacity-kwh, adds costs per kWh.")
    ] = None,
    capacity_kwh: Annotated[float | None, typer.Option(help="The battery's capacity.")] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Draw the fit and the wear density.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="One fit a line instead of text.")] = False,
) -> None:
    """Fit a cycle life curve to a datasheet."""
    from cyclewise.cli.wear.fit import run_fit

    with refusing_bad_input():
        prices = {"replacement_cost": replacement_cost, "capacity_kwh": capacity_kwh}
        run_fit(sources or [], point or [], prices, plot, as_json)


def assess(
    site: Annotated[Path, typer.Argument(metavar="SITE", help="The site, JSON or YAML.")],
    history: Annotated[str, typer.Argument(metavar="HISTORY", help="A log of time and SoC: FILE[:COLUMN].")],
    battery: Annotated[
        str | None, typer.Option(metavar="ID", help="Whose log it is, if the site has several batteries.")
    ] = None,
    timezone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="For times that state none. Default: the site's.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Find the life that a measured SoC log used, by the battery's own cell or model."""
    from cyclewise.cli.wear.assess import run_assess

    with refusing_bad_input():
        run_assess(site, history, battery, timezone, as_json)


def compare(
    request: Annotated[Path, typer.Argument(metavar="REQUEST", help="A plan request, JSON or YAML.")],
    models: Annotated[
        list[Path], typer.Argument(metavar="MODEL...", help="Files that each hold a wear object, or a cell.")
    ],
    battery: Annotated[
        str | None, typer.Option(metavar="ID", help="Change this battery's model only. Default: all.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Plan with each model, and judge each plan by all of them."""
    from cyclewise.cli.wear.compare import run_compare

    with refusing_bad_input():
        run_compare(request, models, battery, as_json)

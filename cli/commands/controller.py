"""`cyclewise controller`: the reference site controller."""

from pathlib import Path
from typing import Annotated

import typer

from cli.refusal import refusing_bad_input


def controller(
    site_id: Annotated[str, typer.Argument(metavar="SITE_ID")],
    plant: Annotated[
        str | None, typer.Option(metavar="MODULE:NAME", help="Your hardware's driver. Default: a simulation.")
    ] = None,
    url: Annotated[str, typer.Option(envvar="CYCLEWISE_URL", help="The service.")] = "http://127.0.0.1:8000",
    data_dir: Annotated[
        Path, typer.Option(metavar="DIR", help="Keeps the stored steps, in a folder for each site.")
    ] = Path(".cyclewise/controllers"),
    tick_seconds: Annotated[float, typer.Option(help="How often the plant is measured and set.")] = 1.0,
) -> None:
    """Run a site by its plans, and safely without them. CYCLEWISE_TOKEN holds the site's token."""
    from cli.running.controller import run_controller

    with refusing_bad_input():
        run_controller(site_id, plant, url, data_dir, tick_seconds)


def register(app: typer.Typer) -> None:
    app.command()(controller)

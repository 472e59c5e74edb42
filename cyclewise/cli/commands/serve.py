"""`cyclewise serve`."""

from pathlib import Path
from typing import Annotated

import typer

from cyclewise.cli.refusal import refusing_bad_input
from cyclewise.cli.running.options import DEFAULT_DATA_DIR, Host, Port, Workers


def register(app: typer.Typer) -> None:
    app.command()(serve)


def serve(
    host: Host = "127.0.0.1",
    port: Port = 8000,
    data_dir: Annotated[
        Path, typer.Option(envvar="CYCLEWISE_DATA_DIR", help="Where the store and the token are kept.")
    ] = DEFAULT_DATA_DIR,
    workers: Workers = None,
    demo: Annotated[bool, typer.Option("--demo", help="Also run synthetic demo sites.")] = False,
) -> None:
    """Run the whole service: gateway, workers and an embedded store.

    CYCLEWISE_REDIS_URL selects an outside Redis. CYCLEWISE_OPERATOR_TOKEN sets the token; otherwise one is
    made at first start and kept in the data folder.
    """
    from cyclewise.cli.running.serve import serve as run
    from cyclewise.cli.running.supervisor import PartFailedError

    try:
        with refusing_bad_input():
            run(host, port, data_dir, workers, demo)
    except PartFailedError as error:
        typer.echo(f"error: {error}", err=True)
        raise typer.Exit(1) from None

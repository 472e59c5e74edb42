"""`cyclewise worker`."""

from typing import Annotated

import typer

from cyclewise.cli.refusal import refusing_bad_input
from cyclewise.cli.running.options import Workers


def register(app: typer.Typer) -> None:
    app.command()(worker)


def worker(
    workers: Workers = None,
    check: Annotated[
        bool, typer.Option("--check", help="Only see whether a worker on this host is alive: exit 0 or 1.")
    ] = False,
) -> None:
    """Run solver processes and their scheduler alone, for a cluster.

    Needs CYCLEWISE_REDIS_URL.
    """
    from cyclewise.cli.running.parts import has_live_worker, run_worker

    with refusing_bad_input():
        raise typer.Exit(int(not has_live_worker()) if check else run_worker(workers))

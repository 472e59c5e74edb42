"""`cyclewise backup` and `cyclewise restore`."""

from pathlib import Path
from typing import Annotated

import typer

from cyclewise.cli.refusal import refusing_bad_input

DataDir = Annotated[
    Path | None, typer.Option(help="The data folder. Default: CYCLEWISE_DATA_DIR, or else .cyclewise.")
]


def register(app: typer.Typer) -> None:
    app.command()(backup)
    app.command()(restore)


def backup(
    file: Annotated[Path, typer.Argument(help="The file to write; compressed if it ends in .gz.")],
    data_dir: DataDir = None,
    replace: Annotated[bool, typer.Option("--replace", help="Write over the file if it exists.")] = False,
) -> None:
    """Save all sites, plans, wear ledgers and tokens to a file.

    The service may be running. CYCLEWISE_REDIS_URL selects an outside Redis.
    """
    from cyclewise.cli.running import backups

    with refusing_bad_input():
        typer.echo(backups.back_up(file, data_dir, replace))


def restore(
    file: Annotated[Path, typer.Argument(help="A file that `cyclewise backup` wrote.")],
    data_dir: DataDir = None,
    replace: Annotated[bool, typer.Option("--replace", help="Delete what the store holds first.")] = False,
) -> None:
    """Fill a store from a backup.

    The file is checked before anything changes. CYCLEWISE_REDIS_URL selects an outside Redis.
    """
    from cyclewise.cli.running import backups

    with refusing_bad_input():
        typer.echo(backups.restore(file, data_dir, replace))

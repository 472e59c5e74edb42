"""`cyclewise gateway`."""

from typing import Annotated

import typer

from cyclewise.cli.refusal import refusing_bad_input
from cyclewise.cli.running.options import Host, Port


def register(app: typer.Typer) -> None:
    app.command()(gateway)


def gateway(
    host: Host = "127.0.0.1",
    port: Port = 8000,
    socket: Annotated[int | None, typer.Option(hidden=True, help="A listening socket's descriptor.")] = None,
) -> None:
    """Run the HTTP gateway alone, for a cluster.

    Needs CYCLEWISE_REDIS_URL and CYCLEWISE_OPERATOR_TOKEN.
    """
    from cyclewise.cli.running.parts import run_gateway

    with refusing_bad_input():
        run_gateway(host, port, socket)

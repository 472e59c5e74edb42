"""`cyclewise series`: a user's file as a Series."""

from typing import Annotated, Any

import typer

from cyclewise.cli.refusal import refusing_bad_input


def _option(metavar: str, help_text: str) -> Any:
    return typer.Option(metavar=metavar, help=help_text, show_default=False)


def series(
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE", help="CSV, text, xlsx, ods, JSON or Green Button XML; or FILE:COLUMN."
        ),
    ],
    column: Annotated[
        str | None,
        _option("NAME", "A header, or any part that only one header has; 'A + B' adds, 'A - B' subtracts."),
    ] = None,
    timezone: Annotated[
        str | None, _option("ZONE", "For times that state none: Europe/Berlin, UTC+1.")
    ] = None,
    unit: Annotated[str | None, _option("TEXT", "Such as W, kW, kWh, EUR/MWh or ct/kWh.")] = None,
    labels: Annotated[
        str | None, _option("SIDE", "What a time marks: start, end, middle or instant.")
    ] = None,
    date_order: Annotated[str | None, _option("ORDER", "dmy, mdy or ymd.")] = None,
    decimal: Annotated[str | None, _option("MARK", "point or comma.")] = None,
    values: Annotated[str | None, _option("KIND", "Energy for each interval, or a running counter.")] = None,
    fill: Annotated[str | None, _option("HOW", "Fill holes: linear, previous or zero.")] = None,
    step: Annotated[float | None, _option("MINUTES", "Put the values onto this step.")] = None,
    year: Annotated[int | None, _option("YYYY", "Place the rows in this year.")] = None,
    scale: Annotated[float | None, _option("FACTOR", "Multiply the values, such as by -1.")] = None,
) -> None:
    """Print a file of load, PV, wind or prices as a Series, in kW or money per kWh."""
    from cyclewise.importers import read_series

    flags = {
        "column": column,
        "labels": labels,
        "date_order": date_order,
        "decimal": decimal,
        "values": values,
        "fill": fill,
        "step": step,
        "year": year,
        "scale": scale,
    }
    with refusing_bad_input():
        reading = read_series(file, timezone=timezone, unit=unit, flags=flags)
    typer.echo(reading.summary, err=True)
    typer.echo(reading.series.model_dump_json())


def register(app: typer.Typer) -> None:
    app.command()(series)

"""`cyclewise home-assistant`: its statistics in, and a site's plan out."""

from typing import Annotated, Any

import typer

from cyclewise.cli.running.options import DEFAULT_URL, Url

SiteId = Annotated[str, typer.Argument(metavar="SITE_ID")]


def _sensors(what: str) -> Any:
    return typer.Option(metavar="SENSORS", help=f"{what}: a sensor, or a sum such as 'sensor.a - sensor.b'.")


def _by_id(what: str) -> Any:
    return typer.Option(metavar="ID=SENSORS", help=f"{what}. May be repeated.")


def import_statistics(
    site_id: SiteId,
    source: Annotated[str, typer.Option("--from", metavar="URL", help="Such as http://HOST:8123.")],
    load: Annotated[str | None, _sensors("Load, without the flexible loads")] = None,
    pv: Annotated[str | None, _sensors("PV")] = None,
    wind: Annotated[str | None, _sensors("Wind")] = None,
    grid: Annotated[str | None, _sensors("Import less export")] = None,
    battery: Annotated[list[str] | None, _by_id("A battery's discharge less its charge")] = None,
    generator: Annotated[list[str] | None, _by_id("A generator's output")] = None,
    flexible_load: Annotated[list[str] | None, _by_id("What a flexible load draws")] = None,
    days: Annotated[int, typer.Option(min=1, max=70, help="How far back to go.")] = 70,
    replace: Annotated[
        bool, typer.Option("--replace", help="Also send the hours in which the site has readings.")
    ] = False,
    url: Url = DEFAULT_URL,
) -> None:
    """Send long-term statistics as a site's readings.

    CYCLEWISE_TOKEN holds the site's token, and CYCLEWISE_HOME_ASSISTANT_TOKEN Home Assistant's.
    """
    from cyclewise.cli.home_assistant import explaining_failures, named_sources, run_import

    with explaining_failures():
        sources = named_sources(
            {"load_kw": load, "pv_kw": pv, "wind_kw": wind, "grid_kw": grid},
            {"batteries": battery, "generators": generator, "loads": flexible_load},
        )
        run_import(site_id, url, source, sources, days, replace=replace)


def publish(
    site_id: SiteId,
    broker: Annotated[str, typer.Option(metavar="URL", help="Such as mqtt://HOST:1883, or mqtts://HOST.")],
    pause_hours: Annotated[
        float | None,
        typer.Option(help="Add a switch that idles the batteries for this long. Needs an operator's token."),
    ] = None,
    prefix: Annotated[str, typer.Option(help="Home Assistant's discovery prefix.")] = "homeassistant",
    every_seconds: Annotated[float, typer.Option(help="How often the values are sent.")] = 15.0,
    url: Url = DEFAULT_URL,
) -> None:
    """Show a site's setpoints, reasons and savings in Home Assistant.

    CYCLEWISE_TOKEN holds a viewer's token, or an operator's for the pause switch.
    """
    from cyclewise.cli.home_assistant import explaining_failures, run_publisher

    with explaining_failures():
        run_publisher(site_id, url, broker, prefix, pause_hours, every_seconds)


def register(app: typer.Typer) -> None:
    group = typer.Typer(
        help="Import Home Assistant's statistics, or show a site in it.",
        no_args_is_help=True,
        rich_markup_mode=None,
    )
    group.command("import")(import_statistics)
    group.command()(publish)
    app.add_typer(group, name="home-assistant")

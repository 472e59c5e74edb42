"""What `cyclewise push` does: read everything first, so that a bad file leaves the service untouched."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import typer

from cli.text import printable
from client import Client, ForecastUpdate, Site, StateReport
from importers import read_series
from importers.documents import read_document
from importers.forecasts import forecast_of
from schemas.errors import InputError
from schemas.state import BatteryReport


@dataclass(frozen=True)
class Parcel:
    site_id: str
    site: Site | None
    forecast: ForecastUpdate | None
    state: StateReport | None


def prepare(
    client: Client,
    site_id: str,
    site_file: Path | None,
    sources: Mapping[str, str],
    socs: Sequence[str],
    timezone: str | None,
    *,
    repeat: bool,
) -> Parcel:
    site = read_document(site_file, Site) if site_file else client.get_site(site_id)
    state = StateReport(batteries=dict(_battery_report(text, site) for text in socs)) if socs else None
    readings = {
        name: read_series(source, kind=name, timezone=timezone or site.timezone)
        for name, source in sources.items()
    }
    forecast, summaries = forecast_of(readings, site, time.time(), repeat=repeat)
    for summary in summaries:
        typer.echo(summary, err=True)
    return Parcel(site_id, site if site_file else None, forecast if sources else None, state)


def _battery_report(text: str, site: Site) -> tuple[str, BatteryReport]:
    ids = [battery.id for battery in site.batteries]
    battery_id, _, number = text.rpartition("=")
    if not battery_id and len(ids) == 1:
        battery_id = ids[0]
    if battery_id not in ids:
        known = ", ".join(map(repr, ids)) or "none"
        raise InputError(f"--soc {text!r} names none of the site's batteries ({known}); write ID=0.5")
    try:
        soc = float(number.removesuffix("%").replace(",", ".")) / (100 if number.endswith("%") else 1)
        return battery_id, BatteryReport(soc=soc)
    except ValueError:
        raise InputError(f"--soc {text!r} is not a SoC; give a fraction such as 0.5, or 50%") from None


def send(client: Client, parcel: Parcel) -> None:
    accepted = None
    if parcel.site:
        client.put_site(parcel.site_id, parcel.site)
        _say(f"Sent the site {parcel.site_id}.")
    if parcel.forecast:
        accepted = client.send_forecast(parcel.site_id, parcel.forecast)
        _say(f"Sent {', '.join(sorted(parcel.forecast.model_fields_set))}.", *accepted.notes)
    if parcel.state:
        accepted = client.report_state(parcel.site_id, parcel.state)
        _say("Sent the SoC.", *accepted.notes)
    if accepted:
        _say(*(f"Not planned yet: {reason.message}" for reason in accepted.waiting_for))


def _say(*lines: str) -> None:
    for line in lines:
        typer.echo(printable(line), err=True)

"""`cyclewise wear assess`: the service's ledger, fed from a file."""

import json
from pathlib import Path

import typer

from cyclewise.assets.battery.jumps import record_possible
from cyclewise.cli.text import printable
from cyclewise.cli.wear.batteries import chosen_batteries, listed
from cyclewise.importers import read_soc_log
from cyclewise.importers.documents import read_document
from cyclewise.schemas.errors import InputError
from cyclewise.schemas.site import Battery, Site
from cyclewise.wear import ledger
from cyclewise.wear.cell import cell_counts_calendar, cell_counts_cycles
from cyclewise.wear.cell.measured import type_of
from cyclewise.wear.outlook import LONGEST_LIFE_YEARS

_ROOM_TEMPERATURE_C = 25.0


def run_assess(
    site_path: Path, history: str, battery_id: str | None, timezone: str | None, as_json: bool
) -> None:
    site = read_document(site_path, Site)
    battery, *others = chosen_batteries(site, battery_id, site_path)
    if others:
        raise InputError(
            f"{site_path}: the site has several batteries; add --battery with one of {listed(site.batteries)}"
        )
    log = read_soc_log(history, timezone=timezone or site.timezone)
    typer.echo(log.summary, err=True)
    temperatures_c = log.temperatures_c or [_ROOM_TEMPERATURE_C] * len(log.soc)
    figures = ledger.figures(record_possible(None, battery, log.times, log.soc, temperatures_c), battery)
    if as_json:
        fields = figures.model_dump(mode="json")
        typer.echo(json.dumps({"cost" if name == "cost_to_date" else name: fields[name] for name in fields}))
    else:
        typer.echo(_text(site, battery, figures))


def _counted_by(battery: Battery) -> str:
    cell = [f"its {type_of(battery.cell)} cell"] if battery.cell and cell_counts_calendar(battery) else []
    return " and ".join(cell if cell_counts_cycles(battery) else [f"the {battery.wear.model} model", *cell])


def _remaining(figures: ledger.LedgerFigures) -> str:
    years = figures.remaining_years
    if years is None:
        return "unknown: it takes a day of history, and some wear"
    shown = f"over {LONGEST_LIFE_YEARS}" if years > LONGEST_LIFE_YEARS else f"{years:.1f}"
    return f"{shown} years at this rate" + (" (cycles only)" if figures.cycles_only else "")


def _text(site: Site, battery: Battery, figures: ledger.LedgerFigures) -> str:
    before = (
        f", of which {battery.initial_life_used:.4%} before this log" if battery.initial_life_used else ""
    )
    lines = [
        f"Battery {printable(battery.id)}, by {_counted_by(battery)}",
        f"Life used:    {figures.life_used:.4%}{before}",
        f"Cost:         {figures.cost_to_date:,.2f} {site.currency}",
        f"Full cycles:  {figures.equivalent_full_cycles:,.2f}",
        f"Remaining:    {_remaining(figures)}",
    ]
    if figures.expected_soh is not None and not figures.cycles_only:
        lines.append(f"Expected SoH: {figures.expected_soh:.1%}")
    if figures.ten_year_fade is not None:
        lines.append(f"In ten years: a new cell would lose {figures.ten_year_fade:.1%} of its capacity")
    if figures.gap_count:
        lines.append(
            f"The log has {figures.gap_count:,} gap(s) of over {ledger.GAP_HOURS:g} hours, "
            f"{figures.gap_hours:,.1f} hours in all. Across a gap only the net change of SoC is counted."
        )
    if figures.jump_count:
        lines.append(
            f"The log has {figures.jump_count:,} jump(s) of SoC that the battery's power cannot make. "
            "They are not counted; if they are real, check its capacity and power limits."
        )
    return "\n".join(lines)

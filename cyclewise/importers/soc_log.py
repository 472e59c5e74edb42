"""A measured history of a battery's SoC, row by row: nothing is resampled or filled."""

from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from cyclewise.importers import words
from cyclewise.importers.encoding import read_bytes
from cyclewise.importers.options import Options, make_options, naming, split_source
from cyclewise.importers.tables.files import MAX_FILE_BYTES, tables_of
from cyclewise.importers.times.timeline import Timeline, read_timeline
from cyclewise.importers.times.zones import shown
from cyclewise.importers.values.choosing import Candidate, by_name, candidates_in, numeric, which_column
from cyclewise.importers.values.fractions import as_fractions
from cyclewise.importers.values.parsing import read_numbers
from cyclewise.importers.values.weather import as_celsius
from cyclewise.schemas.errors import InputError
from cyclewise.timeseries.arrays import Floats

_LOWEST_C, _HIGHEST_C = -80, 150


@dataclass(frozen=True)
class SocLog:
    times: list[datetime]
    soc: list[float]
    temperatures_c: list[float] | None
    summary: str


def read_soc_log(source: str | Path, *, timezone: str | None = None, unit: str | None = None) -> SocLog:
    """`source` is as for `read_series`; `unit` is `percent` or `fraction`."""
    path, settings = split_source(source)
    with naming(str(path), "suffix"):
        options = make_options({"timezone": timezone, "unit": unit, **settings})
        candidates = candidates_in(tables_of(read_bytes(path, MAX_FILE_BYTES)))
        chosen = by_name(candidates, options.column) if options.column else _soc_column(candidates)
        table = chosen.table
        timeline = read_timeline(table, chosen.times, chosen.column, options, points=True)
        notes = timeline.notes
        numbers = read_numbers(table, chosen.column, timeline.rows, options, notes)
        beside = chosen.unit_column.sample[:1] if chosen.unit_column else []
        said = " ".join([chosen.description, *numbers.units, *beside])
        soc, unit_name = as_fractions(numbers.values, said, table, timeline.rows, options)
        timeline, soc = _readings(chosen, timeline, soc, notes)
        temperatures_c = _temperatures_c(chosen, candidates, timeline, options, notes)

    first, last = (shown(timeline.times[i], timeline.zone) for i in (0, -1))
    lines = [
        f"{path}: column {words.quoted(chosen.name)}, SoC {unit_name}",
        f"Zone: {timeline.zone_source}.",
        f"{len(soc):,} readings from {first} to {last}; SoC {soc.min():.3g} to {soc.max():.3g}.",
        *dict.fromkeys(notes),
    ]
    times = [datetime.fromtimestamp(time, UTC) for time in timeline.times.tolist()]
    return SocLog(times, soc.tolist(), temperatures_c, "\n  ".join(lines))


def _soc_column(candidates: list[Candidate]) -> Candidate:
    every = numeric(candidates)
    possible = [
        c for c in every if c.quantity in (None, "other") and not words.TEMPERATURE.found_in(c.description)
    ]
    likely = [c for c in possible if not words.NOT_SOC.found_in(c.description)]
    fitting = (
        [c for c in likely if words.SOC.found_in(c.description)]
        or [c for c in likely if "%" in c.description + c.column.sample[0]]
        or [c for c in likely if c.quantity is None and len(likely) == 1]
    )
    if len(fitting) != 1:
        cause = (
            "has several columns that could be the SoC" if fitting else "has no column that looks like SoC"
        )
        raise which_column(cause, fitting or every)
    return fitting[0]


def _readings(
    chosen: Candidate, timeline: Timeline, soc: Floats, notes: list[str]
) -> tuple[Timeline, Floats]:
    known = ~np.isnan(soc)
    if not known.all():
        first = shown(timeline.times[~known][0], timeline.zone)
        notes.append(f"Left out {np.sum(~known):,} row(s) with no SoC, the first at {first}.")
    timeline, soc = timeline.only(known), soc[known]
    last = np.diff(timeline.times, append=np.inf) > 0
    # Two batteries in one column would read as one that cycles wildly.
    clashes = np.flatnonzero(~last[:-1] & (np.abs(np.diff(soc)) > 0.02))
    if clashes.size:
        places = " and ".join(map(chosen.table.place, timeline.rows[clashes[0] :][:2]))
        at = shown(timeline.times[clashes[0]], timeline.zone)
        raise InputError(
            f"{places}: give different SoCs for {at}; keep one battery, and check the --timezone"
        )
    if not last.all():
        notes.append(f"Left out {np.sum(~last):,} row(s) whose time comes again.")
    if last.sum() < 2:
        raise InputError("has fewer than two readings of SoC; give a longer log")
    return timeline.only(last), soc[last]


def _temperatures_c(
    chosen: Candidate, candidates: list[Candidate], timeline: Timeline, options: Options, notes: list[str]
) -> list[float] | None:
    found = [
        c
        for c in candidates
        if c.table is chosen.table
        and c.column.type == "number"
        and (words.TEMPERATURE.found_in(c.name) or "°" in c.name + c.column.sample[0])
    ]
    own = [c for c in found if not words.AMBIENT.found_in(c.name)]
    own = [c for c in own if words.BATTERY.found_in(c.name)] or own
    if len(own) != 1:
        if found:
            names = ", ".join(words.quoted(c.name) for c in found[:5])
            notes.append(f"No temperature is used, since none is clearly this battery's: {names}.")
        return None
    numbers = read_numbers(chosen.table, own[0].column, timeline.rows, options, notes)
    values, scale = as_celsius(numbers.values, " ".join([own[0].name, *numbers.units]))
    wild = (values < _LOWEST_C) | (values > _HIGHEST_C)
    if wild.any():
        place = chosen.table.place(timeline.rows[wild.argmax()])
        raise InputError(
            f"{place}: {values[wild][0]:g} °C is no battery's temperature; correct it or empty the cell"
        )
    known = ~np.isnan(values)
    if not known.any():
        return None
    stand_in = "" if known.all() else "; where it is missing, the one before stands in"
    notes.append(f"Temperature: {words.quoted(own[0].name)}, in {scale}{stand_in}.")
    held: list[float] = values[
        np.maximum.accumulate(np.where(known, np.arange(len(values)), known.argmax()))
    ].tolist()
    return held

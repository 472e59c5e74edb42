"""Tables that do not have one row for each time: a row for each day, or several series one under another."""

import re
from dataclasses import replace

import numpy as np

from cyclewise.importers import words
from cyclewise.importers.tables.table import Cells, Column, Table, as_cells, distinct
from cyclewise.importers.times.spelling import split_stamp, time_form
from cyclewise.importers.values.units import unit_in
from cyclewise.timeseries.arrays import Indices

_FEWEST_TIMES_ACROSS = 12
_MOST_SERIES = 200
_NUMBERED = re.compile(r"(?:h|he|hr|hour|hora|heure|uur|stunde|p|q)? ?(\d{1,3})(?: ?h| [ab]| q ([1-4]))?")


def one_row_a_time(table: Table) -> list[Table]:
    return [
        _dates_down_the_page(_down_the_page(part)) for whole in _by_length(table) for part in _by_label(whole)
    ]


def _down_the_page(table: Table) -> Table:
    """Columns headed by times of day, or by the numbers of hours, become rows."""
    across = [column for column in table.columns if time_form(column.header) == "clock"]
    labels, header = [column.header for column in across], "time"
    if len(across) < _FEWEST_TIMES_ACROSS:
        numbered = {c: m for c in table.columns if (m := _NUMBERED.fullmatch(words.words_of(c.header)))}
        across = list(numbered)
        labels = [str(4 * int(m[1]) - 4 + int(m[2])) if m[2] else m[1] for m in numbered.values()]
        header = "hour" if len(across) <= 25 else "period"
        if len(across) < 23:
            return table
    elif re.fullmatch(r"0?0:00(:00)?", labels[-1]):
        labels[-1] = "24:00"
    kept = [c for c in table.columns if c not in across and not words.TOTAL.found_in(c.header)]
    if kept and all(c.type == "text" for c in kept) and len(table.lines) <= _MOST_SERIES:
        return _turned(table, kept, across, Column(header, as_cells(labels)))
    columns = [Column(column.header, np.repeat(column.cells, len(across))) for column in kept]
    columns = [c for c in columns if c.type != "number" or _is_part_of_date(c.header)]
    columns.append(Column(header, np.tile(as_cells(labels), len(table.lines))))
    columns.append(Column("value", np.stack([column.cells for column in across], axis=1).ravel()))
    long = replace(table, columns=columns, lines=np.repeat(table.lines, len(across)))
    # A column for the 25th hour is empty on all days but one.
    return long if header == "time" else long.only(columns[-1].cells != "")


def _turned(table: Table, names: list[Column], across: list[Column], times: Column) -> Table:
    """With no date in the rows, each row is a series."""
    rows = np.stack([column.cells for column in across], axis=1)
    columns = [Column(" ".join(c.cells[i] for c in names).strip(), row) for i, row in enumerate(rows)]
    turned = replace(table, columns=[times, *columns], lines=np.arange(1, len(across) + 1), line_word="value")
    return turned.only((rows != "").any(axis=0))


def _dates_down_the_page(table: Table) -> Table:
    """A column for each day, or for each time."""
    across = [column for column in table.columns if time_form(column.header) in ("date", "both")]
    if len(across) < 2:
        return table
    columns = [Column(c.header, np.tile(c.cells, len(across))) for c in table.columns if c not in across]
    columns.append(Column("date", np.repeat(as_cells([c.header for c in across]), len(table.lines))))
    columns.append(Column("value", np.concatenate([column.cells for column in across])))
    return replace(table, columns=columns, lines=np.tile(table.lines, len(across)))


def _is_part_of_date(header: str) -> bool:
    return any(part.found_in(header) for part in (words.YEAR, words.MONTH, words.DAY, words.TIME))


def _by_label(table: Table) -> list[Table]:
    times = [
        c
        for c in table.columns
        if c.type == "time"
        or (c.type == "number" and _is_time_part(c.header))
        or words.HOUR.is_all_of(c.header)
    ]
    labels = [c for c in table.columns if c not in times and _may_label(c)]
    if not times or not labels:
        return [table]
    filled = np.flatnonzero(np.any([c.cells != "" for c in times], axis=0))
    _, moments = distinct(map("|".join, zip(*(c.cells[filled].tolist() for c in times), strict=True)))
    repeats = len(moments) - int(moments.max()) - 1
    for column in sorted(labels, key=lambda c: (bool(unit_in(c.sample[0])), c.type != "text")):
        names, codes = distinct(column.cells[filled].tolist())
        if len(names) > _MOST_SERIES:
            continue
        left = len(moments) - len(np.unique(moments * len(names) + codes))
        explains_repeats = repeats > len(moments) / 4 and left < repeats / 10
        if explains_repeats or words.words_of(column.header) in ("entity id", "entity", "sensor", "obis"):
            return _split(table, column, filled, *_without_tariff_names(names, codes, moments))
    return [table]


def _split(table: Table, label: Column, rows: Indices, names: list[str], codes: Indices) -> list[Table]:
    rest = replace(table, columns=[c for c in table.columns if c is not label])
    return [
        replace(rest.only(rows[codes == code]), title=f"{table.title} {name}".strip())
        for code, name in enumerate(names)
        if name and name != label.header
    ]


def _by_length(table: Table) -> list[Table]:
    """Totals of whole periods may stand among the intervals, with a label that tells them apart."""
    times = [c.cells for c in table.columns if c.type == "time" and time_form(c.sample[0]) != "clock"]
    labels = [c for c in table.columns if c.type == "text" and (c.cells != c.cells[0]).any()]
    if len(times) != 2 or not labels or not _nested(*times):
        return [table]
    splits = []
    for label in labels:
        names, codes = distinct(label.cells.tolist())
        usual = codes == np.bincount(codes).argmax()
        starts, ends = (cells[usual] for cells in times)
        follow_on = (
            np.mean((starts[1:] == ends[:-1]) | (starts[:-1] == ends[1:])) > 0.5 if len(starts) > 1 else False
        )
        if len(names) <= _MOST_SERIES and names[codes[usual][0]] and follow_on and not _nested(starts, ends):
            splits.append((usual.sum(), not words.STATUS.found_in(label.header), label, names, codes))
    if not splits:
        return [table]
    *_, label, names, codes = max(splits, key=lambda split: split[:2])
    return _split(table, label, np.arange(len(codes)), names, codes)


def _nested(starts: Cells, ends: Cells) -> bool:
    """Whether two rows share one end of their interval, and have the other on different days."""
    for shared, other in ((starts, ends), (ends, starts)):
        _, codes = distinct(shared.tolist())
        rows = (np.bincount(codes)[codes] > 1) & (shared != "")
        days = {(code, split_stamp(cell)[0]) for code, cell in zip(codes[rows], other[rows], strict=True)}
        if len(days) > len(set(codes[rows])):
            return True
    return False


def _without_tariff_names(names: list[str], codes: Indices, moments: Indices) -> tuple[list[str], Indices]:
    """Labels such as "Import day" and "Import night" that take turns are one series."""
    stems, stem_codes = distinct(name.split(" ")[0] for name in names)
    rows_of_stems = len(np.unique(moments * len(names) + stem_codes[codes]))
    taking_turns = rows_of_stems > 0.98 * len(np.unique(moments * len(names) + codes))
    return (stems, stem_codes[codes]) if taking_turns and 1 < len(stems) < len(names) else (names, codes)


def _is_time_part(header: str) -> bool:
    return not unit_in(header) and (
        _is_part_of_date(header) or any(p.found_in(header) for p in (words.HOUR, words.MINUTE, words.PERIOD))
    )


def _may_label(column: Column) -> bool:
    named = column.type == "text" or words.SERIES_NAME.is_all_of(column.header)
    return named and 1 < len(set(column.sample)) <= max(len(column.sample) / 2, 2)

"""Text whose cells are set apart by spaces."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from cyclewise.importers import words
from cyclewise.importers.tables.table import cell_type
from cyclewise.schemas.errors import InputError

_CLOCK = r"\d\d?:\d\d\S*(?: [AaPp][Mm]\b)?(?: (?:[-+]\d\d:?\d\d|UTC|GMT|[A-Z]{1,2}[SD]?[TZ])(?!\S))?"
_DATE = r"(?:\d+[-./]\w+[-./]\d+|\d\d?\.? [^\W\d]{3,9}\.? \d{4}|[^\W\d]{3,9} \d\d?, \d{4})"
_STAMP = rf"(?:{_DATE} {{1,2}})?{_CLOCK}"
_UNIT = r"(?: [(\[][^)\]]*[)\]]| (?:[kM]?Wh?|%)(?!\S))*"
_WORD = re.compile(rf"{_STAMP}(?: - {_STAMP})?|{_DATE}(?!\S)|\S+{_UNIT}")
_PHRASE = re.compile(r"\S+(?: \S+)*")
_SAMPLE_LINES = 300


class Span(NamedTuple):
    text: str
    start: int
    end: int


def spaced_cells(line: str, pattern: re.Pattern[str] = _WORD) -> list[Span]:
    return [Span(found[0], *found.span()) for found in pattern.finditer(line)]


def aligned_rows(lines: list[str]) -> Iterator[list[str]]:
    sample = [line.expandtabs() for line in lines[:_SAMPLE_LINES]]
    # Wide gaps are the better guide, where they leave whole numbers such as "1 234,5".
    pattern = _PHRASE if _clean_rows(sample, _PHRASE) >= _clean_rows(sample, _WORD) else _WORD
    rows = [row for row in (spaced_cells(line, pattern) for line in sample) if _clean_cells(row) >= 2]
    widths = Counter(map(len, rows))
    if not rows:
        raise InputError(
            "has no rows of data, such as a time and a value near its top; remove the lines above them"
        )
    width = max((n for n in widths if widths[n] >= len(rows) / 10), default=max(widths))
    full = [row for row in rows if len(row) == width]
    places = [(min(row[i].start for row in full), max(row[i].end for row in full)) for i in range(width)]
    lined_up = all(places[i][1] < places[i + 1][0] for i in range(width - 1))
    for number, line in enumerate(lines, 1):
        cells = pattern.findall(line)
        yield cells if len(cells) == width else _odd_row(line.expandtabs(), number, pattern, places, lined_up)


def _clean_cells(row: list[Span]) -> int:
    return sum(cell_type(cell.text) in ("time", "number") for cell in row[:40])


def _clean_rows(sample: list[str], pattern: re.Pattern[str]) -> int:
    rows = (spaced_cells(line, pattern) for line in sample)
    return sum(
        _clean_cells(row) >= 2 and not any(cell_type(c.text) == "text" and c.text[0].isdigit() for c in row)
        for row in rows
    )


def _odd_row(
    line: str, number: int, pattern: re.Pattern[str], places: list[tuple[int, int]], lined_up: bool
) -> list[str]:
    """A header, a remark, or a row with empty cells, whose other cells must not slide left."""
    cells = spaced_cells(line, pattern)
    if not cells:
        return []
    if cell_type(cells[0].text) in ("time", "number"):
        if not lined_up and len(cells) > 1 and _clean_cells(cells) > 1:
            raise InputError(
                f"line {number}: has {len(cells)} cells where other lines have {len(places)}; "
                "write a dash in each empty cell"
            )
        return _by_place(cells, places)
    for other in (_PHRASE, _WORD):
        texts = other.findall(line.lstrip("# "))
        if len(texts) == len(places) + 1 and words.TIME.found_in(texts[0]) and words.TIME.found_in(texts[1]):
            return [" ".join(texts[:2]), *texts[2:]]
        if len(texts) == len(places):
            return texts
    if len(places) == 2 and words.TIME.found_in(cells[0].text) and len(spaced_cells(line)) > 1:
        first, *rest = _WORD.findall(line)
        return [first, " ".join(rest)]
    return _by_place(spaced_cells(line), places) if lined_up else [line]


def _by_place(cells: list[Span], places: list[tuple[int, int]]) -> list[str]:
    row = [""] * len(places)
    for cell in cells:
        overlaps = [min(cell.end, end) - max(cell.start, start) for start, end in places]
        row[overlaps.index(max(overlaps))] += f" {cell.text}"
    return row

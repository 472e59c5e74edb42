"""A series, written in a random layout, reads back the same."""

import json
import random
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from itertools import accumulate
from zoneinfo import ZoneInfo

import pytest

from cyclewise.schemas.errors import InputError
from tests.importers.reading import check, read
from tests.importers.writers import ods, xlsx

# Time, date, time of day, start, end, load, counter, price, total.
LANGUAGES = [
    ("Timestamp", "Date", "Time", "From", "To", "Load", "Counter", "Price", "Total"),
    ("Zeitstempel", "Datum", "Uhrzeit", "Beginn", "Ende", "Verbrauch", "Zählerstand", "Preis", "Summe"),
    ("Horodate", "Date", "Heure", "Début", "Fin", "Consommation", "Index", "Prix", "Somme"),
    ("Tijdstip", "Datum", "Tijd", "Van", "Tot", "Verbruik", "Meterstand", "Prijs", "Totaal"),
    ("Fecha y hora", "Fecha", "Hora", "Desde", "Hasta", "Consumo", "Acumulado", "Precio", "Suma"),
    ("Data e hora", "Data", "Hora", "Início", "Fim", "Consumo", "Acumulado", "Preço", "Soma"),
]
# Each of these days is on the eve of a clock change, or of a new year, and is past the 12th.
EVES = [
    ("Europe/Berlin", "2024-03-30"),
    ("Europe/Berlin", "2024-10-26"),
    ("Europe/Lisbon", "2023-10-28"),
    ("America/New_York", "2021-03-13"),
    ("America/Chicago", "2020-10-31"),
    ("America/Sao_Paulo", "2018-02-17"),
    ("America/Sao_Paulo", "2017-10-14"),
    ("Australia/Adelaide", "2023-09-30"),
    ("Asia/Kolkata", "2023-12-31"),
]
DATES = ["%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%d-%b-%Y", "%Y/%m/%d"]
CLOCKS = ["%H:%M", "%H:%M:%S", "%I:%M %p"]


def time_cells(rng, names, edges, typed):
    """Headers, and a function from a row's number to its cells."""
    day, clock = rng.choice(DATES), rng.choice(CLOCKS)
    full = rng.choice(
        [
            lambda t: t.strftime(f"{day} {clock}"),
            (lambda t: t.replace(tzinfo=None)) if typed else (lambda t: t.strftime(f"{day} {clock}")),
            lambda t: t.isoformat(),
            lambda t: int(t.timestamp()),
        ]
    )
    return rng.choice(
        [
            ([names[0]], lambda i: [full(edges[i])]),
            ([names[4]], lambda i: [full(edges[i + 1])]),
            ([names[3], names[4]], lambda i: [full(edges[i]), full(edges[i + 1])]),
            ([names[0]], lambda i: [f"{edges[i]:{day} {clock}} - {edges[i + 1]:{day} {clock}}"]),
            ([names[1], names[2]], lambda i: [edges[i].strftime(day), edges[i].strftime(clock)]),
            (
                [names[1], names[3], names[4]],
                lambda i: [edges[i].strftime(day), edges[i].strftime(clock), edges[i + 1].strftime(clock)],
            ),
        ]
    )


def as_text(rng, rows, names):
    separator = rng.choice([",", ";", "\t", "|", "aligned"])
    point, group = rng.choice([(".", ""), (",", ""), (",", "."), (".", ","), (",", " ")])

    def cell(value):
        if isinstance(value, float):
            value = f"{value:,.4f}".translate({ord("."): point, ord(","): group})
        return f'"{value}"' if separator in str(value) else str(value)

    cells = [[cell(value) for value in row] for row in rows]
    if separator == "aligned":
        pad = rng.choice([str.ljust, str.rjust])
        widths = [max(len(row[i]) for row in cells) for i in range(len(cells[0]))]
        cells, separator = [[pad(c, w) for c, w in zip(row, widths, strict=True)] for row in cells], "  "
    above = rng.choice([[], ["Export 7"], [f"ID{separator}4711", f"{names[1]}{separator}01.02.2025", ""]])
    below = rng.choice([[], [""], [f"{names[8]}{separator}123"], ["", "(c) 2025"]])
    text = rng.choice(["\n", "\r\n"]).join(above + [separator.join(row) for row in cells] + below)
    return text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def random_file(rng):
    zone, eve = rng.choice(EVES)
    minutes, names = rng.choice([15, 30, 60]), rng.choice(LANGUAGES)
    start = (
        datetime.fromisoformat(f"{eve} {rng.randint(16, 21)}:00")
        .replace(tzinfo=ZoneInfo(zone))
        .astimezone(UTC)
    )
    count = rng.randint(12, 20) * 60 // minutes
    edges = [(start + timedelta(minutes=minutes * i)).astimezone(ZoneInfo(zone)) for i in range(count + 2)]
    values = [(rng.randint(1, 300) + 300 * (i % 2)) / 4 for i in range(count)]
    container = rng.choice(["text"] * 7 + ["records", "arrays", "xlsx", "ods"])
    headers, times = time_cells(rng, names, edges, typed=container in ("xlsx", "ods"))

    hours = minutes / 60
    forms = [(5, "kW", 1), (5, "W", 1000), (5, "kWh", hours), (5, "Wh", 1000 * hours)]
    name, unit, factor = rng.choice([*forms, (7, "€/MWh", 1000), (7, "ct/kWh", 100)])
    cells = [float(value * factor) for value in values]
    if headers == [names[1], names[2]] and unit.endswith("Wh") and name == 5:
        name, cells = 6, list(accumulate(cells, initial=52_000.5))
    header = rng.choice(["{} ({})", "{} [{}]", "{}_{}"]).format(names[name], unit)
    headers = [rng.choice([str, str.upper, str.lower])(text) for text in (*headers, header)]
    rows = [[*times(i), cell] for i, cell in enumerate(cells)][:: rng.choice([1, 1, -1])]

    if container == "text":
        content = as_text(rng, [headers, *rows], names)
    elif container == "records":
        content = json.dumps({"data": [dict(zip(headers, row, strict=True)) for row in rows]}).encode()
    elif container == "arrays":
        content = json.dumps(dict(zip(headers, zip(*rows, strict=True), strict=True))).encode()
    else:
        content = {"xlsx": xlsx, "ods": ods}[container]({"Sheet1": [["Export"], [], headers, *rows]})
    return content, zone, (start.isoformat(), minutes, values)


@pytest.mark.parametrize("seed", range(200))
def test_a_series_reads_back_from_any_layout(seed):
    content, zone, expected = random_file(random.Random(seed))
    check(read(content, timezone=zone), *expected)


@pytest.mark.parametrize("seed", range(100))
def test_a_damaged_file_is_read_or_refused_but_never_crashes(seed):
    rng = random.Random(seed)
    content, zone, _ = random_file(rng)
    damaged = bytearray(content)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(damaged))
        damaged[at : at + rng.choice([0, 1, 1, 9, 200])] = rng.choice(
            [b"", b"9", b'"', b"\n", b",", b"-", b" ", b"e9"]
        )
    with suppress(InputError):
        assert read(bytes(damaged), timezone=zone).series.values

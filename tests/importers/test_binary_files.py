import gzip
import io
import zipfile
from datetime import date, datetime, time

import openpyxl
import pytest

from cyclewise.importers import read_series
from cyclewise.importers.tables.files import MAX_FILE_BYTES
from cyclewise.schemas.errors import InputError
from tests.importers.reading import KW, PLAIN, TIMES, check, check_plain, read, refusal
from tests.importers.writers import ods, xlsx


def zipped(**members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


@pytest.mark.parametrize("write", [xlsx, ods])
def test_workbooks(write):
    moments = [datetime.fromisoformat(at[:-1]) for at in TIMES]
    rows = [
        ["Report"],
        [],
        [None, "Time", "Load (kW)"],
        *([None, *row] for row in zip(moments, KW, strict=True)),
    ]
    check_plain(
        write({"About": [["Made by", "someone"]], "Data": [*rows, [None, "Total", 6.625]]}), timezone="UTC"
    )
    split = [["Date", "Time", "kW"], *([date(2024, 1, 15), time(hour), kw] for hour, kw in enumerate(KW))]
    book = write({"Load": split, "PV": [split[0], *([*row[:2], 9] for row in split[1:])]})
    assert "'Load/kW', 'PV/kW'" in refusal(book, timezone="UTC")
    check_plain(book, timezone="UTC", column="load")


def test_packed_files():
    check_plain(gzip.compress(PLAIN.encode()))
    check_plain(zipped(a=PLAIN))
    assert "archive of 2 files" in refusal(zipped(a=PLAIN, b=PLAIN))


def test_a_file_past_the_limit_is_refused_packed_or_not(tmp_path):
    path = tmp_path / "huge.csv"
    with path.open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 256 MiB"):
        read_series(path)
    large = b"0" * (2**22 + 1)
    for packed in (
        gzip.compress(large),
        gzip.compress(large) + gzip.compress(b"0"),
        zipped(a=large),
        zipped(**{"content.xml": large}),
    ):
        assert "unpacks to more than the limit of 4 MiB" in refusal(packed)


def test_a_tiny_workbook_with_a_far_off_cell_is_refused():
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(content)
    assert "past the limit" in refusal(content.getvalue())
    cell = (
        '<table:table-cell table:number-columns-repeated="1000" office:value-type="float" office:value="1"/>'
    )
    sheet = f'<table:table-row table:number-rows-repeated="1000000">{cell}</table:table-row>'
    assert "past the limit" in refusal(zipped(**{"content.xml": sheet}))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"time,kW\n", "no rows"),
        (b"<html></html>", "HTML"),
        (b"\x89PNG\0\0\1\2\3", "not a text file"),
        (b'{"time": [', "not valid JSON"),
        (b'{"a": 1}', "no times"),
        (b"a,b\n1,2\n3,4", "no column of dates"),
        (b"time,kW\n00:00,1\n01:00,2", "no column of dates"),
        pytest.param(gzip.compress(PLAIN.encode())[:-12] + bytes(4), "damaged", id="gzip"),
        (zipped(**{"[Content_Types].xml": "x"}), "damaged"),
    ],
)
def test_files_that_hold_no_series(content, cause):
    assert cause in refusal(content)


def test_a_workbook_whose_day_ends_at_24():
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in (["Date", "Time", "kW"], [date(2024, 1, 15), time(23), 1], [date(2024, 1, 15), 1, 2]):
        book.active.append(row)
    book.active["B3"].number_format = "hh:mm"
    book.save(content)
    check(read(content.getvalue(), timezone="UTC"), "2024-01-15 22:00", 60, [1, 2])

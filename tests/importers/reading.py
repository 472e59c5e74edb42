"""Short ways to read a file's text and to check the result."""

from datetime import UTC, datetime, timedelta

import pytest

from cyclewise.importers.series import series_of_bytes
from cyclewise.schemas.errors import InputError

MIDNIGHT = datetime(2024, 1, 15, tzinfo=UTC)


def read(content, kind=None, **options):
    content = content.encode() if isinstance(content, str) else content
    return series_of_bytes(
        content, name="file", kind=kind, settings=options, limit_bytes=2**22, spelling="flag"
    )


def refusal(content, kind=None, **options):
    with pytest.raises(InputError) as caught:
        read(content, kind, **options)
    return str(caught.value)


def check(reading, start, step_minutes, values):
    """`start` is in UTC, unless it has an offset."""
    start = datetime.fromisoformat(start)
    assert reading.series.start == start.replace(tzinfo=start.tzinfo or UTC)
    assert reading.series.step_minutes == step_minutes
    assert reading.series.values == pytest.approx(values, rel=1e-9, abs=1e-12)


def lines(*rows):
    return "\n".join(rows) + "\n"


def timed(header, values, minutes=60, start=MIDNIGHT, separator=","):
    """A header and rows at even times in UTC. A value of None leaves its row out."""
    rows = (
        f"{start + timedelta(minutes=minutes * i):%Y-%m-%dT%H:%M:%SZ}{separator}{value}"
        for i, value in enumerate(values)
        if value is not None
    )
    return lines(f"time{separator}{header}", *rows)


A, B, C = (f"2024-01-15T0{hour}:00:00Z" for hour in range(3))
PLAIN = timed("load_kw", [1.5, 2.125, 3])
TIMES, KW = [A, B, C], [1.5, 2.125, 3]


def check_plain(content, **options):
    check(read(content, **options), "2024-01-15", 60, [1.5, 2.125, 3])

"""A site's past as named fields of bytes, of which each request loads only those that it needs.

Weeks and months take turns in a fixed number of fields, so nothing grows and nothing has to be swept.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from pydantic import BaseModel

from cyclewise.forecasting.history import QUARTER_SECONDS, QUARTERS_A_DAY, quarter_of
from cyclewise.sites.past.packing import pack, unpack
from cyclewise.timeseries.arrays import Floats
from cyclewise.timeseries.clock import DAY_SECONDS

KEPT_DAYS = 70
KEPT_SECONDS = KEPT_DAYS * DAY_SECONDS
_WEEK_QUARTERS = 7 * QUARTERS_A_DAY


class Ring(NamedTuple):
    """Numbered tables, of which the latest `size` are kept."""

    name: str
    size: int

    def field(self, number: int) -> str:
        return f"past:{number % self.size}:{self.name}"

    def fields(self, first: int, last: int) -> list[str]:
        """Those of the tables from `first` to `last`, both included."""
        return [self.field(number) for number in range(max(first, last - self.size + 1), last + 1)]


class Measured(NamedTuple):
    """For each quarter hour, the mean over what was measured of it, and that share. A hole has 0 of both."""

    means: Floats
    shares: Floats

    @property
    def or_nan(self) -> Floats:
        return np.where(self.shares > 0, self.means, np.nan)


class Contents(BaseModel):
    """The part that is always loaded."""

    spans: dict[str, tuple[int, int]] = {}
    """For each series, its first quarter hour and the one after its last."""
    revision: int = 0
    """Rises when readings of an earlier day change, and with them what is learned."""
    wear: dict[int, float] = {}
    """The ledgers' cost on each of the latest days, by its ordinal."""


@dataclass
class Archive:
    contents: Contents = field(default_factory=Contents)
    loaded: dict[str, bytes | None] = field(default_factory=dict)
    changed: dict[str, bytes] = field(default_factory=dict)
    """An empty value removes its field."""
    _weeks: dict[tuple[str, int], Floats] = field(default_factory=dict)

    def get(self, name: str) -> bytes | None:
        """Of a field that has been loaded."""
        return (self.changed[name] if name in self.changed else self.loaded[name]) or None

    def put(self, name: str, value: bytes) -> None:
        if name in self.changed or value != (self.loaded.get(name, b"?") or b""):
            self.changed[name] = value

    def table(self, ring: Ring, number: int) -> Floats | None:
        held = self.get(ring.field(number))
        return unpack(held[4:]) if held and held[:4] == _label(number) else None

    def put_table(self, ring: Ring, number: int, values: Floats) -> None:
        self.put(ring.field(number), _label(number) + pack(values))

    def series(self, name: str, first: int, last: int) -> Measured:
        """From quarter `first` up to `last`."""
        found = np.zeros((2, max(last - first, 0)))
        own_first, own_last = self.contents.spans.get(name, (0, 0))
        for week, within, place in _parts(max(first, own_first), min(last, own_last), first):
            found[:, place] = self._week(name, week)[:, within]
        return Measured(*found)

    def put_series(self, name: str, first: int, measured: Measured, now: float) -> None:
        """Weeks that are too old to keep can be read back until this request ends."""
        if not (known := np.flatnonzero(measured.shares)).size:
            return
        start, stop = first + int(known[0]), first + int(known[-1]) + 1
        # Rounded now, so that what is worked out from them does not depend on when that is done.
        table, kept = np.array(measured, dtype=np.float32), _kept_weeks(now)
        for week, within, place in _parts(start, stop, first):
            self._week(name, week)[:, within] = table[:, place]
            if week >= kept.start:
                self.put_table(_weekly(name), week, self._week(name, week))
        own_first, own_last = self.contents.spans.get(name, (start, stop))
        self.contents.spans[name] = min(start, own_first), max(stop, own_last)

    def forget_ended(self, now: float) -> None:
        """Drop each series that has nothing left in the weeks that are kept."""
        for name, (_, last) in list(self.contents.spans.items()):
            if last * QUARTER_SECONDS <= now - KEPT_SECONDS:
                del self.contents.spans[name]
                ring = _weekly(name)
                self.changed |= dict.fromkeys([*ring.fields(1, ring.size), edge_field(name)], b"")

    def _week(self, name: str, week: int) -> Floats:
        if (name, week) not in self._weeks:
            held = self.table(_weekly(name), week)
            self._weeks[name, week] = np.zeros((2, _WEEK_QUARTERS)) if held is None else held.reshape(2, -1)
        return self._weeks[name, week]


def series_fields(names: Iterable[str], since: float, now: float) -> list[str]:
    """What to load before reading or writing these series from `since` on."""
    weeks = _kept_weeks(now)
    first = max(quarter_of(since) // _WEEK_QUARTERS, weeks.start)
    return [one for name in names for one in _weekly(name).fields(first, weeks[-1])]


def edge_field(name: str) -> str:
    """Where a series' newest steps are kept as they were posted."""
    return f"past:edge:{name}"


def last_quarter(now: float) -> int:
    """The end of what can have been measured, with room for a clock that is ahead."""
    return quarter_of(now) + 2


def _weekly(name: str) -> Ring:
    return Ring(name, KEPT_DAYS // 7 + 1)


def _kept_weeks(now: float) -> range:
    latest = (last_quarter(now) - 1) // _WEEK_QUARTERS
    return range(latest - KEPT_DAYS // 7, latest + 1)


def _label(number: int) -> bytes:
    return number.to_bytes(4, "little", signed=True)


def _parts(start: int, stop: int, origin: int) -> Iterable[tuple[int, slice, slice]]:
    """Each week of these quarters, with their places in it and counted from `origin`."""
    while start < stop:
        week, within = divmod(start, _WEEK_QUARTERS)
        count = min(stop - start, _WEEK_QUARTERS - within)
        yield week, slice(within, within + count), slice(start - origin, start - origin + count)
        start += count

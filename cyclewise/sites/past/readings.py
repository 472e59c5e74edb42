"""Taking readings into a site's archive, and giving them back."""

from collections.abc import Collection, Iterable
from datetime import UTC, datetime

import numpy as np

from cyclewise.forecasting.days import day_start
from cyclewise.forecasting.history import QUARTER_SECONDS, quarter_from, quarter_of
from cyclewise.schemas import limits
from cyclewise.schemas.explain import FieldError
from cyclewise.schemas.forecast import PRICE_SERIES, RENEWABLE_SERIES
from cyclewise.schemas.readings import ASSET_GROUPS, MeasuredSeries, Readings
from cyclewise.schemas.site import Site
from cyclewise.sites.assets import require_asset
from cyclewise.sites.forecast import shown_time
from cyclewise.sites.past.archive import KEPT_SECONDS, Archive, Measured, edge_field, last_quarter
from cyclewise.sites.past.merging import lay_over
from cyclewise.sites.past.packing import as_given
from cyclewise.sites.state import MAX_CLOCK_LEAD_SECONDS
from cyclewise.timeseries.clock import DAY_SECONDS
from cyclewise.timeseries.series import StepFunction

# Where one of these is not measured and all else is, the balance gives it.
_BALANCED = {"load_kw": "balance:load_kw", "grid_kw": "balance:grid_kw"}


def asset_series(site: Site, groups: Iterable[str] = ASSET_GROUPS) -> list[str]:
    """The names of the readings of the site's assets."""
    return [f"{group}.{asset.id}" for group in groups for asset in getattr(site, group, ())]


def stored_names(names: Iterable[str]) -> list[str]:
    """The series of the archive that `measured` reads for these."""
    return [stored for name in names for stored in (name, _BALANCED.get(name)) if stored]


def span_of(archive: Archive, name: str) -> tuple[int, int] | None:
    """The first quarter hour that `measured` has, and the one after the last."""
    spans = [archive.contents.spans[one] for one in stored_names([name]) if one in archive.contents.spans]
    return (min(span[0] for span in spans), spans[0][1]) if spans else None


def measured(archive: Archive, name: str, first: int, last: int) -> Measured:
    """A series' readings and, before its first, what the balance of the others gives."""
    own, spans = archive.series(name, first, last), archive.contents.spans
    if (balance := _BALANCED.get(name, "")) in spans:
        until = max(min(spans[name][0], last), first) if name in spans else last
        own.means[: until - first], own.shares[: until - first] = archive.series(balance, first, until)
    return own


def shown_readings(archive: Archive, start: float, end: float, now: float) -> Readings:
    """The quarter hours that have some time in that span. All series cover the same ones."""
    first = max(quarter_of(start), quarter_of(now - KEPT_SECONDS))
    last = min(quarter_from(end), last_quarter(now))
    hidden = (*PRICE_SERIES, *_BALANCED.values())
    found = {name: archive.series(name, first, last) for name in archive.contents.spans if name not in hidden}
    found = {name: one for name, one in found.items() if one.shares.any()}
    if not found:
        return Readings()
    known = np.flatnonzero(sum(one.shares for one in found.values()))
    opens = datetime.fromtimestamp((first + known[0]) * QUARTER_SECONDS, UTC)
    values = {name: as_given(one.or_nan[known[0] : known[-1] + 1]).tolist() for name, one in found.items()}
    return Readings.named(
        {name: MeasuredSeries.fields_of(opens, QUARTER_SECONDS / 60, one) for name, one in values.items()}
    )


class Post:
    """One post of readings, checked against its site. `renewables` are those that it is known to have."""

    def __init__(self, readings: Readings, site: Site, renewables: Collection[str], now: float) -> None:
        self.notes: list[str] = []
        self._site, self._renewables, self._now = site, renewables, now
        for group in ASSET_GROUPS:
            for asset_id in getattr(readings, group):
                require_asset(group, asset_id, getattr(site, group, ()))
        if readings.grid_kw and site.grid is None:
            raise FieldError("grid_kw", "is given for a site with no grid", "leave it out")
        functions = {name: self._function(name, one) for name, one in readings.by_name().items()}
        self._functions = {name: one for name, one in functions.items() if one is not None}
        if both := self._functions.pop("renewable_kw", None):
            self._file_renewable(both)
        self.start = min((float(one.edges[0]) for one in self._functions.values()), default=now)

    @property
    def names(self) -> list[str]:
        """The series that it may write."""
        return [*self._functions, *_BALANCED.values()]

    @property
    def edge_fields(self) -> list[str]:
        return [edge_field(name) for name in self._functions]

    def store(self, archive: Archive) -> bool:
        """Gives whether it had any value."""
        touched = [lay_over(archive, name, one, self._now) for name, one in self._functions.items()]
        if not touched:
            return False
        self._balance(archive, min(first for first, _ in touched), max(last for _, last in touched))
        archive.contents.revision += self.start < day_start(self._site.zone, self._now)
        if self.start < self._now - KEPT_SECONDS:
            self.notes.append(
                f"Readings before {shown_time(self._now - KEPT_SECONDS)} are over ten weeks old, so they "
                "are not kept, and no forecast learns from them."
            )
        return True

    def _function(self, name: str, series: MeasuredSeries) -> StepFunction | None:
        """From its first value to its last."""
        values = np.array(series.values, dtype=np.float64)
        if not (known := np.flatnonzero(~np.isnan(values))).size:
            self.notes.append(f"{name} has no value, so it was ignored.")
            return None
        edges = series.start.timestamp() + np.arange(known[0], known[-1] + 2) * (series.step_minutes * 60)
        if edges[-2] > self._now + MAX_CLOCK_LEAD_SECONDS:
            raise FieldError(
                name,
                f"has values for times after the service's clock ({shown_time(self._now)})",
                "check its start, UTC offset and step; a forecast goes to /forecasts",
            )
        if edges[0] < self._now - limits.MAX_READING_AGE_DAYS * DAY_SECONDS:
            raise FieldError(name, f"starts at {shown_time(edges[0])}, over ten years ago", "check its year")
        return StepFunction(edges.round(3), values[known[0] : known[-1] + 1])

    def _file_renewable(self, function: StepFunction) -> None:
        had = [name for name in RENEWABLE_SERIES if name in self._renewables]
        if len(had) > 1 or self._functions.keys() & RENEWABLE_SERIES:
            self.notes.append("renewable_kw was ignored: this site needs pv_kw and wind_kw told apart.")
        elif had or np.nan_to_num(function.values).any():
            self._functions[(*had, "pv_kw")[0]] = function

    def _balance(self, archive: Archive, first: int, last: int) -> None:
        site, spans = self._site, archive.contents.spans
        meters = ["load_kw", "grid_kw"] if site.grid else ["load_kw"]
        needed = {*meters, *asset_series(site), *self._renewables}
        if len(lacking := needed - spans.keys()) != 1 or (wanted := lacking.pop()) not in meters:
            return
        losses = {"curtailed_kw", "unserved_kw"}
        terms = needed - {wanted} | spans.keys() & {*RENEWABLE_SERIES, *losses}
        parts = {name: archive.series(name, first, last) for name in terms}
        if shares := [one.shares for name, one in parts.items() if name not in losses]:
            into_bus_kw = np.sum([_into_bus(name) * one.means for name, one in parts.items()], axis=0)
            share = np.min(shares, axis=0)
            means = -_into_bus(wanted) * into_bus_kw * (share > 0)
            archive.put_series(_BALANCED[wanted], first, Measured(means, share), self._now)


def _into_bus(name: str) -> float:
    return -1.0 if name in ("load_kw", "curtailed_kw") or name.startswith("loads.") else 1.0

"""The utility's meter as time passes: the import of the interval under way, and the month's peaks."""

from datetime import datetime
from typing import NamedTuple, Self

from cyclewise.assets.grid.demand import charges_of
from cyclewise.schemas.site import Site
from cyclewise.schemas.state import State
from cyclewise.timeseries.schedules import value_at
from cyclewise.timeseries.series import SAME_TIME_SECONDS


def interval_at(site: Site, instant: float) -> tuple[float, float]:
    """The start and end of the interval that holds this instant, on a site with a grid."""
    assert site.grid is not None
    seconds, offset = site.grid.demand_interval_minutes * 60, _local(site, instant).utcoffset()
    offset_seconds = offset.total_seconds() if offset else 0.0
    start = (instant + SAME_TIME_SECONDS + offset_seconds) // seconds * seconds - offset_seconds
    return start, start + seconds


class Meter(NamedTuple):
    """Its fields are those of a state."""

    month_peak_kw: float = 0.0
    peaks_kw: dict[str, float] = {}  # noqa: RUF012 (never changed in place)
    interval_import_kwh: float | None = None

    @classmethod
    def of(cls, state: State) -> Self:
        return cls(state.month_peak_kw, state.peaks_kw, state.interval_import_kwh)

    def after(self, site: Site, grid_kw: float, start: float, end: float) -> "Meter":
        """The meter at `end`. Where the interval's import is unknown, it was at this power."""
        peak_kw, peaks_kw, used_kwh = self
        import_kw, (opens, closes) = max(grid_kw, 0.0), interval_at(site, start)
        if used_kwh is None:
            used_kwh = import_kw * max(start - opens, 0.0) / 3600
        named = {charge.id: charge.window for charge in charges_of(site.grid) if charge.id is not None}
        while closes <= end + SAME_TIME_SECONDS:
            mean_kw = (used_kwh * 3600 + import_kw * (closes - start)) / (closes - opens)
            peak_kw = max(peak_kw, mean_kw)
            peaks_kw = peaks_kw | {
                name: mean_kw
                for name, window in named.items()
                if mean_kw > peaks_kw.get(name, 0.0) and value_at(window, site.zone, opens)
            }
            if _local(site, opens).month != _local(site, closes).month:
                peak_kw, peaks_kw = 0.0, {}
            start, used_kwh, (opens, closes) = closes, 0.0, interval_at(site, closes)
        return Meter(peak_kw, peaks_kw, used_kwh + import_kw * max(end - start, 0.0) / 3600)


def _local(site: Site, instant: float) -> datetime:
    return datetime.fromtimestamp(instant, site.zone)

"""A tariff's demand charges: when each applies, what is paid for already, and what new peaks cost."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from cyclewise.assets.horizon import Horizon
from cyclewise.assets.operation import GRID
from cyclewise.assets.peaks import BilledPeak, Intervals
from cyclewise.schemas.demand import DemandCharge
from cyclewise.schemas.schedule import Period, Schedule, Span, Timetable, minute_of_day
from cyclewise.schemas.site import Grid
from cyclewise.schemas.state import State
from cyclewise.timeseries.arrays import Floats, Indices
from cyclewise.timeseries.clock import DAY_SECONDS, WallClock
from cyclewise.timeseries.series import SAME_TIME_SECONDS

_DAY_MINUTES = 24 * 60


class Charge(NamedTuple):
    id: str | None  # None for the grid's `demand_charge_per_kw`
    price_per_kw: float
    expected_peak_kw: float
    window: Schedule
    """1 while it applies and 0 otherwise. `unroll(window, clock).at(instants)` tells for any instants."""

    def paid_kw(self, state: State) -> float:
        """The level up to which a peak costs nothing more this month."""
        return max(peak_so_far_kw(state, self.id), self.expected_peak_kw)


def peak_so_far_kw(state: State, charge_id: str | None) -> float:
    return state.month_peak_kw if charge_id is None else state.peaks_kw.get(charge_id, 0.0)


def has_demand_charge(grid: Grid | None) -> bool:
    return grid is not None and any(
        (grid.demand_charge_per_kw, *(c.price_per_kw for c in grid.demand_charges))
    )


def charges_of(grid: Grid | None) -> list[Charge]:
    """Those that have a price."""
    if grid is None:
        return []
    charges = [
        Charge(None, grid.demand_charge_per_kw, grid.expected_peak_kw, 1.0),
        *(
            Charge(one.id, one.price_per_kw, one.expected_peak_kw, _window(one, grid.demand_interval_minutes))
            for one in grid.demand_charges
        ),
    ]
    return [charge for charge in charges if charge.price_per_kw]


def demand_windows(grid: Grid | None) -> dict[tuple[str, str], Schedule]:
    """The charges' periods as schedules, so that steps end where they do."""
    return {_key(one): one.window for one in charges_of(grid) if isinstance(one.window, Timetable)}


def billed_peaks(
    grid: Grid | None, state: State | None, scheduled: Mapping[tuple[str, str], Floats], month: Indices
) -> list[BilledPeak]:
    """With no `state` it is the utility's bill, in which no peak is paid for or expected."""
    peaks = []
    for charge in charges_of(grid):
        paid_kw = np.zeros(month.max() + 1)
        if state is not None:
            paid_kw[0], paid_kw[1:] = charge.paid_kw(state), charge.expected_peak_kw
        covers = scheduled.get(_key(charge), np.ones(len(month))) > 0
        peaks.append(BilledPeak(charge.id, charge.price_per_kw, paid_kw, covers))
    return peaks


def meter_intervals(
    grid: Grid | None, clock: WallClock, step_edges: Floats, used_kwh: float | None = None
) -> Intervals | None:
    """None where nothing is billed on them. `used_kwh` was imported in the first before the steps began."""
    if grid is None or not has_demand_charge(grid):
        return None
    seconds, (start, end) = grid.demand_interval_minutes * 60, step_edges[[0, -1]]
    marks = clock.instants_showing(np.arange(0.0, DAY_SECONDS, seconds))
    inner = marks[(marks > start + SAME_TIME_SECONDS) & (marks < end - SAME_TIME_SECONDS)]
    edges = np.concatenate(([start], inner, [end]))
    used_seconds = float(clock.wall(step_edges[:1])[0] + SAME_TIME_SECONDS) % seconds - SAME_TIME_SECONDS
    if used_kwh is None or used_seconds <= SAME_TIME_SECONDS:
        return Intervals(edges, step_edges)
    return Intervals(edges, step_edges, used_seconds / 3600, used_kwh)


def demand_costs(horizon: Horizon, import_kw: Floats) -> Floats:
    """The charges fall on the steps in which an interval ends that raises a month's peak."""
    costs = np.zeros(len(import_kw))
    peaks_kw = _interval_peaks_kw(horizon, import_kw)
    for charge in horizon.demand_charges:
        for month, paid_kw in enumerate(charge.paid_kw):
            steps = charge.covers & (horizon.month == month)
            rises_kw = np.diff(np.maximum.accumulate(np.append(paid_kw, peaks_kw[steps])))
            costs[steps] += charge.price_per_kw * rises_kw
    return costs


def billed_levels_kw(horizon: Horizon, import_kw: Floats) -> Floats:
    """For each step, the mean import above which some bill would rise. Infinite where no charge applies."""
    levels_kw = np.full(len(import_kw), np.inf)
    peaks_kw = _interval_peaks_kw(horizon, import_kw)
    for charge in horizon.demand_charges:
        billed_kw = charge.paid_kw.copy()
        np.maximum.at(billed_kw, horizon.month, peaks_kw * charge.covers)
        levels_kw = np.where(charge.covers, np.minimum(levels_kw, billed_kw[horizon.month]), levels_kw)
    return levels_kw


def _interval_peaks_kw(horizon: Horizon, import_kw: Floats) -> Floats:
    return horizon.intervals.peaks_kw(import_kw) if horizon.intervals else import_kw


def _key(charge: Charge) -> tuple[str, str]:
    return GRID, f"demand_charges.{charge.id}"


def _window(charge: DemandCharge, interval_minutes: int) -> Schedule:
    if charge.periods is None:
        return 1.0
    periods = [_on_intervals(span, interval_minutes) for span in charge.periods]
    return Timetable.model_construct(default=0.0, periods=periods)


def _on_intervals(span: Span, interval_minutes: int) -> Period[float]:
    """The span from and to the nearest edges of the meter's intervals, and at least one of them long."""

    def nearest(minute: int) -> int:
        return (2 * minute + interval_minutes) // (2 * interval_minutes) * interval_minutes

    opens = minute_of_day(span.from_)
    closes = opens + ((minute_of_day(span.to) - opens) % _DAY_MINUTES or _DAY_MINUTES)
    opens = min(nearest(opens), _DAY_MINUTES - interval_minutes)
    closes = min(max(nearest(closes), opens + interval_minutes), opens + _DAY_MINUTES) % _DAY_MINUTES
    from_, to = (f"{minute // 60}:{minute % 60:02}" for minute in (opens, closes))
    return Period.model_construct(from_=from_, to=to, value=1.0, days=span.days, months=span.months)

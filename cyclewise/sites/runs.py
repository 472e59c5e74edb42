"""One series as it builds up from many posts: runs of even steps, in time order, that never overlap.

Times are seconds since the epoch.
"""

import math
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from typing import NamedTuple, Self

import numpy as np

from cyclewise.schemas import limits
from cyclewise.schemas.forecast import Series
from cyclewise.timeseries.series import SAME_TIME_SECONDS, StepFunction

Span = tuple[float, float]

_SHORTEST_STEP_MINUTES = 1 / 60
_COARSE_STEP_MINUTES = 5


class Run(NamedTuple):
    start: float
    step_minutes: float
    values: list[float]

    @classmethod
    def of(cls, series: Series) -> Self:
        return cls(series.start.timestamp(), series.step_minutes, series.values)

    @property
    def end(self) -> float:
        return self.edge(len(self.values))

    def edge(self, index: int) -> float:
        return self.start + index * self.step_minutes * 60


def overlapping(runs: Iterable[Run], start: float, end: float) -> list[Run]:
    """The whole steps that have some time between `start` and `end`."""
    found = []
    for run in runs:
        low, high = max(start, run.start), min(end, run.end)
        if high - low > 2 * SAME_TIME_SECONDS:
            first = math.floor((low - run.start + SAME_TIME_SECONDS) / (run.step_minutes * 60))
            last = math.ceil((high - run.start - SAME_TIME_SECONDS) / (run.step_minutes * 60))
            found.append(Run(run.edge(first), run.step_minutes, run.values[first:last]))
    return found


def between(runs: Iterable[Run], start: float, end: float) -> list[Run]:
    """Exactly the time between `start` and `end`. A step that is cut becomes a run of its own."""
    found = []
    for run in overlapping(runs, start, end):
        count = len(run.values)
        first = int(start - run.start > SAME_TIME_SECONDS)
        last = max(count - (run.end - end > SAME_TIME_SECONDS), first)
        if first:
            found.append(Run(start, (min(run.edge(1), end) - start) / 60, run.values[:1]))
        if first < last:
            found.append(Run(run.edge(first), run.step_minutes, run.values[first:last]))
        if last < count:
            found.append(Run(run.edge(last), (end - run.edge(last)) / 60, run.values[last:]))
    return found


def overlaid(runs: Sequence[Run], newer: Run) -> list[Run]:
    return _joined([*between(runs, -math.inf, newer.start), newer, *between(runs, newer.end, math.inf)])


def underlaid(runs: Sequence[Run], beneath: Sequence[Run]) -> list[Run]:
    """`runs`, with `beneath` in their gaps."""
    bounds = [-math.inf, *(time for span in covered(spans(runs)) for time in span), math.inf]
    gaps = zip(bounds[::2], bounds[1::2], strict=True)
    return sorted([*runs, *(run for gap in gaps for run in between(beneath, *gap))])


def coarsened_before(runs: Sequence[Run], time: float) -> list[Run]:
    """The same series, with its steps before `time` replaced by five-minute means."""
    step_seconds = _COARSE_STEP_MINUTES * 60
    boundary = time // step_seconds * step_seconds
    past = between(runs, -math.inf, boundary)
    if not past:
        return list(runs)
    coarse = []
    for start, end in covered(spans(past)):
        parts = overlapping(past, start, end)
        if not parts:
            continue
        edges = [run.edge(index) for run in parts for index in range(len(run.values))]
        function = StepFunction(np.array([*edges, end]), np.concatenate([run.values for run in parts]))
        first = math.floor((start + SAME_TIME_SECONDS) / step_seconds)
        last = math.ceil((end - SAME_TIME_SECONDS) / step_seconds)
        grid = np.arange(first, last + 1, dtype=float) * step_seconds
        means = function.means(grid.clip(edges[0], end)).tolist()
        coarse += between([Run(float(grid[0]), _COARSE_STEP_MINUTES, means)], start, end)
    return _joined([*coarse, *between(runs, boundary, math.inf)])


def spans(runs: Iterable[Run], shift_seconds: float = 0.0) -> list[Span]:
    return [(run.start + shift_seconds, run.end + shift_seconds) for run in runs]


def covered(pieces: Iterable[Span]) -> list[Span]:
    """The unbroken stretches of time that the pieces make together."""
    stretches: list[Span] = []
    for start, end in sorted(pieces):
        if stretches and start - stretches[-1][1] <= 3 * SAME_TIME_SECONDS:
            stretches[-1] = (stretches[-1][0], max(end, stretches[-1][1]))
        else:
            stretches.append((start, end))
    return stretches


def as_series(runs: Iterable[Run]) -> list[Series]:
    """Pieces for a plan request, in which later ones win.

    A sliver shorter than a series' shortest step is stretched to it, and goes first, under its neighbours.
    """
    return [
        Series(
            start=datetime.fromtimestamp(run.start, UTC),
            step_minutes=max(run.step_minutes, _SHORTEST_STEP_MINUTES),
            values=run.values,
        )
        for run in sorted(runs, key=lambda run: run.step_minutes >= _SHORTEST_STEP_MINUTES)
    ]


def _joined(runs: Iterable[Run]) -> list[Run]:
    joined: list[Run] = []
    for run in runs:
        if joined and _continues(joined[-1], run):
            joined[-1] = joined[-1]._replace(values=joined[-1].values + run.values)
        else:
            joined.append(run)
    return joined


def _continues(earlier: Run, later: Run) -> bool:
    return (
        earlier.step_minutes == later.step_minutes >= _SHORTEST_STEP_MINUTES
        and abs(later.start - earlier.end) < SAME_TIME_SECONDS / 10
        and len(earlier.values) + len(later.values) <= limits.MAX_SERIES_VALUES
    )

"""A site's shares of its group's limits, and how they enter its plan request."""

from collections.abc import Iterable
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from cyclewise.assets.grid.physics import announced_limits
from cyclewise.assets.operation import GRID
from cyclewise.schemas import limits
from cyclewise.schemas.forecast import LIMIT_SERIES, Series
from cyclewise.schemas.request import PlanRequest
from cyclewise.timeseries.clock import WallClock
from cyclewise.timeseries.schedules import unroll
from cyclewise.timeseries.series import StepFunction, pieced_together

_SHORTEST_SECONDS = 1.0  # of a series' step


class Shares(NamedTuple):
    """NaN where there is none. A negative one demands that much the other way."""

    import_kw: StepFunction
    export_kw: StepFunction


def cut_at(request: PlanRequest, instants: Iterable[float]) -> PlanRequest:
    """The request, with steps that also end at these instants."""
    start = request.at.timestamp()
    end = start + request.site.planning.horizon[-1].until_minutes * 60
    ends = {datetime.fromtimestamp(one, UTC) for one in instants if start < one < end}
    return request.model_copy(update={"step_ends": sorted({*request.step_ends, *ends})})


def within(request: PlanRequest, shares: Shares) -> PlanRequest:
    """The request with the lower of each share and the site's own limit, and a step for each of theirs."""
    if request.site.grid is None:
        return request
    series = {}
    for name, share in zip(LIMIT_SERIES, shares, strict=True):
        own = _own_limit(request, name, share)
        edges = share.over(own).edges if own else share.edges
        middles = (edges[:-1] + edges[1:]) / 2
        kw = share.at(middles)
        pieces = _pieces(StepFunction(edges, np.minimum(kw, np.fmin(own.at(middles), kw)) if own else kw))
        if pieces:
            series[name] = [*request.forecast.pieces(name), *pieces]
    request = cut_at(request, np.concatenate([share.edges for share in shares]).tolist())
    return request.model_copy(update={"forecast": request.forecast.model_copy(update=series)})


def _own_limit(request: PlanRequest, name: str, span: StepFunction) -> StepFunction | None:
    schedule, pieces = getattr(request.site.grid, name), request.forecast.pieces(name)
    clock = WallClock(request.site.zone, span.edges[0], span.edges[-1])
    schedules = {} if schedule is None else {(GRID, name): unroll(schedule, clock)}
    announced = announced_limits({name: pieced_together(pieces)} if pieces else {}, schedules)
    return (schedules | announced).get((GRID, name))


def _pieces(function: StepFunction) -> list[Series]:
    """One for each run of equal steps. One that is too short is lengthened, and the next overrides that."""
    seconds, values = np.diff(function.edges), function.values.clip(-limits.MAX_POWER_KW, limits.MAX_POWER_KW)
    known = ~np.isnan(values)
    goes_on = (seconds[1:] == seconds[:-1]) & (known[1:] == known[:-1]) & (seconds[1:] >= _SHORTEST_SECONDS)
    runs = np.split(np.arange(len(values)), np.flatnonzero(~goes_on) + 1)
    return [
        Series(
            start=datetime.fromtimestamp(function.edges[run[0]], UTC),
            step_minutes=max(float(seconds[run[0]]), _SHORTEST_SECONDS) / 60,
            values=(values[run] + 0.0).tolist(),
        )
        for run in runs
        if known[run[0]]
    ]

"""The prices that held: those that were posted, then a feed's, then the tariff's."""

from collections.abc import Sequence

import numpy as np

from cyclewise.forecasting.history import quarter_edges, quarter_from, quarter_of
from cyclewise.sites import runs
from cyclewise.sites.past.archive import KEPT_SECONDS, Archive, Measured
from cyclewise.sites.runs import Run
from cyclewise.timeseries.arrays import Floats
from cyclewise.timeseries.series import StepFunction, pieced_together


def keep_posted(archive: Archive, name: str, posted: Sequence[Run], now: float) -> float | None:
    """Keep the past quarter hours of posted prices, which forecasts drop. Gives the first to change."""
    if not (past := runs.overlapping(posted, now - KEPT_SECONDS, now)):
        return None
    first, last = quarter_from(max(past[0].start, now - KEPT_SECONDS)), quarter_from(min(past[-1].end, now))
    if first >= last:
        return None
    edges, old = quarter_edges(first, last - first), archive.series(name, first, last)
    means = _function(past).means(edges).astype(np.float32)
    if not (differs := ~np.isnan(means) & (means != old.or_nan)).any():
        return None
    archive.put_series(
        name, first, Measured(np.where(differs, means, old.means), np.maximum(old.shares, differs)), now
    )
    return float(edges[differs.argmax()])


def prices_held(
    archive: Archive, name: str, posted: Sequence[Run], fed: Sequence[Run], tariff: Floats, edges: Floats
) -> Floats:
    """The mean price between each pair of edges, where `tariff` has the schedule's."""
    first, last = quarter_of(edges[0]), quarter_from(edges[-1])
    fed, posted = (runs.overlapping(one, edges[0], edges[-1]) for one in (fed, posted))
    layers = [_function(fed)] if fed else []
    if name in archive.contents.spans:
        layers.append(
            StepFunction(quarter_edges(first, last - first), archive.series(name, first, last).or_nan)
        )
    layers += [_function(posted)] if posted else []
    held = StepFunction(edges, tariff)
    for layer in layers:
        held = layer.over(held)
    return held.means(edges) if layers else tariff


def _function(held: Sequence[Run]) -> StepFunction:
    return pieced_together(runs.as_series(held))

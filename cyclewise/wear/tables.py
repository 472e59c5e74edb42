"""Tables of [x, y] rows, linear between the rows."""

from collections.abc import Sequence

import numpy as np

from cyclewise.timeseries.arrays import Floats

Rows = Sequence[Sequence[float]]

UNIT: Rows = ((0.0, 1.0),)

_NEAR = 0.05


def look_up(rows: Rows, x: Floats) -> Floats:
    """Flat outside the rows."""
    return np.interp(x, [row[0] for row in rows], [row[1] for row in rows])


def extrapolate(rows: Rows, x: Floats) -> Floats:
    """Continued along the end slopes, but never below zero."""
    y = look_up(rows, x)
    if len(rows) > 1:
        (x0, y0), (x1, y1) = rows[:2]
        y = y + np.minimum(x - x0, 0) * (y1 - y0) / (x1 - x0)
        (x0, y0), (x1, y1) = rows[-2:]
        y = y + np.maximum(x - x1, 0) * (y1 - y0) / (x1 - x0)
    return np.maximum(y, 0)


def kinks_of_extrapolation(rows: Rows) -> list[float]:
    """Each x at which `extrapolate` may bend: the rows, and where an end slope reaches zero."""
    kinks = [row[0] for row in rows]
    if len(rows) > 1:
        for (x0, y0), (x1, y1) in (rows[:2], rows[-2:]):
            if y0 != y1 and not rows[0][0] <= (zero := x0 - y0 * (x1 - x0) / (y1 - y0)) <= rows[-1][0]:
                kinks.append(zero)
    return kinks


def integral(rows: Rows, x: Floats) -> Floats:
    """The area under `look_up` from 0 to each x, which lies from 0 to 1."""
    knots = np.unique(np.clip([0, *(row[0] for row in rows)], 0, 1))
    to_knot = np.append(0, np.cumsum(np.diff(knots) * look_up(rows, (knots[1:] + knots[:-1]) / 2)))
    last = (np.searchsorted(knots, x, "right") - 1).clip(0)
    area: Floats = to_knot[last] + (x - knots[last]) * look_up(rows, (x + knots[last]) / 2)
    return area


def slope(rows: Rows, x: Floats) -> Floats:
    """The mean slope of `look_up` near each x, which lies from 0 to 1."""
    low, high = (x - _NEAR).clip(0, 1), (x + _NEAR).clip(0, 1)
    mean: Floats = (look_up(rows, high) - look_up(rows, low)) / (high - low)
    return mean

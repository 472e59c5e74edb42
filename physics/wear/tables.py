"""Tables of [x, y] rows, linear between the rows."""

from collections.abc import Sequence

import numpy as np

from physics.arrays import Floats

Rows = Sequence[Sequence[float]]

UNIT: Rows = ((0.0, 1.0),)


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

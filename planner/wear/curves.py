"""A price that is a piecewise-linear function of one quantity, as segments that fill in order."""

from collections.abc import Sequence

import numpy as np
import pyomo.core as pyo

from physics.arrays import Flags, Floats
from planner.milp.parts import Block, Expression, charge, either, empty, full

Numbers = dict[str, float | Floats | Flags]

_NO_WIDTH = 1e-9
# Each segment is this share dearer than the one before, so that equal ones fill in order unforced.
_TILT = 1e-5


def curve_numbers(name: str, knots: Floats, costs: Floats) -> Numbers:
    """One row a quantity: its rising `knots`, which span all it can be and may repeat, and the cost at each."""
    widths, steps = np.diff(knots), np.diff(costs)
    # The chain of order ends at a segment with no width, so those go last.
    order = np.argsort(widths <= _NO_WIDTH, axis=1, kind="stable")
    widths, steps = np.take_along_axis(widths, order, 1), np.take_along_axis(steps, order, 1)
    used = widths > _NO_WIDTH
    slopes = steps * used / np.maximum(widths, _NO_WIDTH)
    slopes += _TILT * np.abs(slopes).max(axis=1, keepdims=True) * np.arange(widths.shape[1])
    dearest_before = np.maximum.accumulate(slopes, axis=1)[:, :-1]
    cheapest_after = np.minimum.accumulate(np.where(used, slopes, np.inf)[:, ::-1], axis=1)[:, ::-1][:, 1:]
    return {
        f"{name}_start": knots[:, 0],
        f"{name}_start_cost": float(costs[:, 0].sum()),
        f"{name}_used": used,
        f"{name}_width": widths,
        f"{name}_cost": slopes * widths,
        # Where the curve is convex its prices keep the order, and the constraint drops out.
        f"{name}_in_order": np.column_stack((used[:, 0], dearest_before <= cheapest_after)),
    }


def add_curve(w: Block, name: str, quantities: Sequence[Expression]) -> None:
    start, start_cost, used, width, cost, in_order = (
        w.component(f"{name}_{suffix}")
        for suffix in ("start", "start_cost", "used", "width", "cost", "in_order")
    )
    rows, segments = range(len(quantities)), range(len(width) // len(quantities))
    share = pyo.Var(rows, segments, bounds=lambda w, i, k: (0, used[i, k]))
    w.add_component(f"{name}_share", share)
    w.add_component(
        f"{name}_sum",
        pyo.Constraint(
            rows,
            rule=lambda w, i: quantities[i] == start[i] + sum(width[i, k] * share[i, k] for k in segments),
        ),
    )
    w.add_component(
        f"{name}_order",
        pyo.Constraint(
            rows, segments[1:], rule=lambda w, i, k: share[i, k] <= share[i, k - 1] + in_order[i, k]
        ),
    )
    charge(w, start_cost + sum(cost[i, k] * share[i, k] for i in rows for k in segments))
    for i in rows:
        for k in segments[1:]:
            either(w, full(share[i, k - 1]), empty(share[i, k]))

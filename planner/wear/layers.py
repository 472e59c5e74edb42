"""SoC as layers that fill from the bottom, each paying for its own movement."""

import numpy as np
import pyomo.core as pyo

from physics.arrays import Floats
from planner.assets.battery import soc_before
from planner.milp.parts import Block, Expression, Part, charge, either, empty, full, indices
from planner.wear import WearContext


def layers_part(context: WearContext, edges: Floats, filling_cost: Floats, emptying_cost: Floats) -> Part:
    """`edges` rise strictly and span every SoC in reach. The costs are of one whole crossing of each layer."""
    widths = np.diff(edges)

    def fills(soc: Floats | float) -> Floats:
        return ((np.asarray(soc)[..., None] - edges[:-1]) / widths).clip(0, 1)

    initial_fill = fills(context.state.soc)
    numbers: dict[str, float | Floats] = {
        "bottom": edges[0],
        "width": widths,
        "initial_fill": initial_fill,
        "fill_low": fills(context.reach.soc_low),
        "fill_high": fills(context.reach.soc_high),
        "filling_cost": filling_cost,
        "emptying_cost": emptying_cost,
    }
    return Part(_build, numbers, pricing_only=True)


def _fill_before(w: Block, t: int, k: int) -> Expression:
    return w.fill[t - 1, k] if t else w.initial_fill[k]


def _build(w: Block) -> None:
    battery, layers, last = w.parent_block(), indices(w.width), w.steps[-1]
    w.fill = pyo.Var(w.steps, layers, bounds=lambda w, t, k: (w.fill_low[t, k], w.fill_high[t, k]))
    w.filled = pyo.Var(w.steps, layers, bounds=lambda w, t, k: (0, w.fill_high[t, k]))
    w.stack = pyo.Constraint(
        w.steps, rule=lambda w, t: battery.soc[t] == w.bottom + sum(w.width[k] * w.fill[t, k] for k in layers)
    )
    w.filling = pyo.Constraint(
        w.steps, layers, rule=lambda w, t, k: w.filled[t, k] >= w.fill[t, k] - _fill_before(w, t, k)
    )
    w.fill_order = pyo.Constraint(w.steps, layers[1:], rule=lambda w, t, k: w.fill[t, k] <= w.fill[t, k - 1])
    # Makes the relaxation pay for charging and discharging at once, so that it seldom does.
    w.charge_wears = pyo.Constraint(
        w.steps,
        rule=lambda w, t: (
            sum(w.width[k] * w.filled[t, k] for k in layers)
            >= battery.rise[t] - (1 - battery.retained[t]) * soc_before(battery, t)
        ),
    )
    for k in layers:
        filled = sum(w.filled[t, k] for t in w.steps)
        emptied = filled + w.initial_fill[k] - w.fill[last, k]
        charge(w, w.filling_cost[k] * filled + w.emptying_cost[k] * emptied)
    for t in w.steps:
        for k in layers[1:]:
            either(w, full(w.fill[t, k - 1]), empty(w.fill[t, k]), t)

"""Effective discharge (Drouilhet): fall · rate_factor(C-rate) · dod_factor(depth).

Layers charge the depth factor at the least rate factor. The surcharge for going faster is a curve in each
step's fall, at the depth that the step had in the round before, with its first-order change in that depth.
"""

import numpy as np

from physics.arrays import Floats
from physics.battery import soc_rates
from physics.wear.tables import UNIT, integral, look_up, slope
from planner.assets.battery import soc_before
from planner.milp.parts import Block, Part, charge
from planner.wear import WearContext, WearTerms
from planner.wear.curves import add_curve, curve_numbers
from planner.wear.knots import fastest_rates, pieces_for, rate_knots, smooth_edges
from planner.wear.layers import build_layers, layers_part
from schemas.wear import EffectiveDischarge


def terms(context: WearContext) -> WearTerms:
    battery, hours = context.battery, context.hours
    wear = battery.wear
    assert isinstance(wear, EffectiveDischarge)
    by_rate, by_depth = wear.rate_factor or UNIT, wear.dod_factor or UNIT
    cost_per_soc = context.cost_per_life / (wear.rated_cycles * wear.rated_dod)
    rates = rate_knots((row[0] for row in by_rate), fastest_rates(context)[1], pieces_for(context.gap))
    least_factor = look_up(by_rate, rates).min()

    def surcharge(fall: Floats) -> Floats:
        """One column a step, for a depth factor of 1."""
        cost: Floats = cost_per_soc * fall * (look_up(by_rate, fall / hours) - least_factor)
        return cost

    edges = smooth_edges(context, (1 - row[0] for row in by_depth))
    emptying_cost = cost_per_soc * least_factor * -np.diff(integral(by_depth, 1 - edges))
    layers = layers_part(context, edges, np.zeros_like(emptying_cost), emptying_cost)

    # With no path yet, every step is taken to be midway between the limits.
    guess = np.full(len(hours) + 1, (battery.soc_min + battery.soc_max) / 2)
    path = context.earlier[-1] if context.earlier else guess
    middle = (path[:-1] + path[1:]) / 2
    retained, _, fall_per_kw = soc_rates(battery, hours, context.state.soh)
    falls = np.minimum(rates[:, None] * hours, context.reach.max_discharge_kw * fall_per_kw)
    costs = surcharge(falls + (1 - retained) * path[:-1]) * look_up(by_depth, 1 - middle)
    numbers = {
        **layers.numbers,
        **curve_numbers("fall", falls.T, (costs - costs[0]).T),
        "earlier_middle": middle,
        "cost_per_middle": -surcharge(np.maximum(-np.diff(path), 0)) * slope(by_depth, 1 - middle),
    }
    guessed = not context.earlier and len(by_rate) > 1 and len(by_depth) > 1
    return WearTerms(Part(_build, numbers, pricing_only=True), provisional=guessed)


def _build(w: Block) -> None:
    battery = w.parent_block()
    build_layers(w)
    add_curve(w, "fall", battery.fall)
    for t in w.steps:
        charge(
            w, w.cost_per_middle[t] * ((soc_before(battery, t) + battery.soc[t]) / 2 - w.earlier_middle[t])
        )

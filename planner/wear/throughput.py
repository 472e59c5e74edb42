"""Throughput: one layer, at one price."""

import numpy as np

from planner.wear import WearContext, WearTerms
from planner.wear.layers import layers_part
from schemas.wear import Throughput


def terms(context: WearContext) -> WearTerms:
    wear = context.battery.wear
    assert isinstance(wear, Throughput)
    crossing_cost = np.array([context.cost_per_life / (2 * wear.full_cycles)])
    return WearTerms(layers_part(context, np.array([0.0, 1.0]), crossing_cost, crossing_cost))

"""Wear density (Martins et al., eq. 4): layers priced by the change of 1/N across them."""

from functools import lru_cache

import numpy as np

from physics.arrays import Floats
from physics.wear.cycle_life import Curve, curve
from planner.wear import WearContext, WearTerms
from planner.wear.layers import layers_part
from schemas.wear import WearDensity

_LAYERS = 7
_THINNEST = 1e-4


def terms(context: WearContext) -> WearTerms:
    battery = context.battery
    assert isinstance(battery.wear, WearDensity)
    life = curve(battery.wear.cycle_life)
    bottom = min(battery.soc_min, context.state.soc, context.reach.soc_low.min())
    top = max(battery.soc_max, context.state.soc)
    edges = _even_error_edges(life, battery.soc_min, battery.soc_max)
    # The error is nil at an edge, so edges go where the path is known to start, end or turn.
    exact_at = [bottom, top, context.state.soc, battery.end_soc or bottom]
    for path in context.earlier:
        exact_at += _turning_points(path).tolist()
    kept: list[float] = []
    for soc in (*exact_at, *edges):
        if bottom <= soc <= top and all(abs(soc - other) >= _THINNEST for other in kept):
            kept.append(soc)
    if len(kept) == 1:
        kept = [0.0, 1.0]
    edges = np.sort(kept)
    crossing_cost = context.cost_per_life / 2 * -np.diff(life.life_per_cycle(1 - edges))
    return WearTerms(layers_part(context, edges, crossing_cost, crossing_cost))


@lru_cache(maxsize=4096)
def _even_error_edges(life: Curve, soc_min: float, soc_max: float) -> Floats:
    """Edges at which each layer's chord strays about equally far from the curve."""
    # Samples crowd towards full charge, where the curve may be infinitely steep.
    soc = soc_max - max(soc_max - soc_min, _THINNEST) * np.linspace(1, 0, 200) ** 3
    slopes = np.diff(life.life_per_cycle(1 - soc)) / np.diff(soc)
    bend = np.sqrt(np.abs(np.diff(slopes)) * (soc[2:] - soc[:-2])) + 1e-12
    share = np.concatenate(([0], np.cumsum(bend))) / bend.sum()
    return np.interp(np.arange(1, _LAYERS) / _LAYERS, share, (soc[:-1] + soc[1:]) / 2)


def _turning_points(path: Floats) -> Floats:
    distinct = path[np.concatenate(([True], np.abs(np.diff(path)) > 1e-9))]
    direction = np.sign(np.diff(distinct))
    return np.append(distinct[1:-1][direction[1:] != direction[:-1]], path[-1])

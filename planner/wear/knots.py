"""Where straight pieces meet. Their number depends on the site alone, so re-plans share one compiled model."""

import math
from collections.abc import Iterable

import numpy as np

from physics.arrays import Floats
from planner.wear import WearContext

_THINNEST = 1e-5


def pieces_for(gap: float) -> int:
    """How many pieces a smooth curve needs. A chord's error falls with the square of its width."""
    return min(max(math.ceil(0.7 / math.sqrt(max(gap, 1e-6))), 4), 24)


def soc_edges(context: WearContext, wanted: Iterable[float], layers: int) -> Floats:
    """Edges of `layers` layers from 0 to 1, through as many of `wanted` as fit, in that order.

    The SoC limits and the present SoC follow: with edges there, the relaxation is tighter.
    """
    battery = context.battery
    edges = [0.0, 1.0]
    for soc in (*wanted, battery.soc_min, battery.soc_max, context.state.soc):
        if len(edges) <= layers and 0 < soc < 1 and all(abs(soc - edge) >= _THINNEST for edge in edges):
            edges.append(soc)
    while len(edges) <= layers:
        edges.sort()
        usable = np.diff(np.clip(edges, battery.soc_min, battery.soc_max)) + 1e-3 * np.diff(edges)
        widest = int(usable.argmax())
        edges.append((edges[widest] + edges[widest + 1]) / 2)
    return np.sort(edges)


def smooth_edges(context: WearContext, kinks: Iterable[float]) -> Floats:
    """Edges for a price that varies with SoC. They fall on the last path's extremes, where it turns."""
    battery, even = context.battery, pieces_for(context.gap) // 2
    inside = [soc for soc in kinks if battery.soc_min < soc < battery.soc_max]
    inside = inside[:: math.ceil(len(inside) / even) or 1]
    extremes = [context.earlier[-1].min(), context.earlier[-1].max()] if context.earlier else []
    limits = [battery.soc_min, battery.soc_max, context.state.soc]
    return soc_edges(context, [*limits, *inside, *extremes], even + len(inside) + 3)


def rate_knots(kinks: Iterable[float], fastest: float, pieces: int) -> Floats:
    """C-rates from 0 to `fastest`: the `kinks`, and `pieces` more that crowd towards 0, where moves are small."""
    even = fastest * np.linspace(0, 1, pieces + 1) ** 2
    return np.sort([*even, *(rate for rate in kinks if 0 < rate < fastest)])


def fastest_rates(context: WearContext) -> tuple[float, float]:
    """The greatest C-rates of charge and of discharge."""
    battery = context.battery
    usable_kwh = battery.capacity_kwh * context.state.soh
    # No step moves the SoC by more than 1.
    most = 1 / float(context.hours.min())
    return (
        min(battery.max_charge_kw * battery.charge_efficiency / usable_kwh, most),
        min(battery.max_discharge_kw / battery.discharge_efficiency / usable_kwh, most),
    )

"""Stress factors (Gorecki et al.): calendar ageing, plus D(range) · Σ h·R(C-rate)·F(SoC).

Layers charge F at the least ageing per unit of SoC moved, and curves in each step's rise and fall charge the
rest. In `simple` F and D are constants, so that is exact. In `full` the products are expanded around the
path of the round before, which needs no McCormick envelope and no binary.
"""

from dataclasses import dataclass

import numpy as np
import pyomo.core as pyo

from physics.arrays import Floats
from physics.battery import soc_rates
from physics.wear.models.stress_factors import SIMPLE_WEIGHT, life_per_percent, table
from physics.wear.tables import UNIT, Rows, extrapolate, integral, kinks_of_extrapolation, look_up, slope
from planner.milp.parts import Block, Part
from planner.wear import WearContext, WearTerms
from planner.wear.curves import Numbers, add_curve, curve_numbers
from planner.wear.knots import fastest_rates, pieces_for, rate_knots, smooth_edges
from planner.wear.layers import build_layers, layers_part
from schemas.wear import StressFactors

# A path with a range well below this says little about how often the battery cycles.
_SMALL_RANGE = 0.01


@dataclass(frozen=True)
class _Direction:
    """Charging (`sign` 1) or discharging (−1)."""

    sign: int
    by_rate: Rows
    rates: Floats  # knots, from 0

    @property
    def least_per_soc(self) -> float:
        """The least ageing that moving the SoC by 1 adds, at any rate."""
        moving = self.rates[self.rates > 0]
        return max(float((self._added(moving) / moving).min()), 0.0) if len(moving) else 0.0

    def _added(self, rate: Floats) -> Floats:
        return extrapolate(self.by_rate, -self.sign * rate) - extrapolate(self.by_rate, np.zeros(1))

    def surcharge(self, moved: Floats, hours: Floats) -> Floats:
        return hours * self._added(moved / hours) - self.least_per_soc * moved


def terms(context: WearContext) -> WearTerms:
    battery, hours = context.battery, context.hours
    wear = battery.wear
    assert isinstance(wear, StressFactors)
    detailed = wear.detail == "full"
    calendar, by_rate = table(wear, "calendar_percent_per_hour"), table(wear, "cycle_percent_per_hour")
    by_soc = table(wear, "soc_factor") if detailed else UNIT
    by_depth = table(wear, "dod_factor") if detailed else ((0.0, SIMPLE_WEIGHT),)
    kinks, pieces = kinks_of_extrapolation(by_rate), pieces_for(context.gap) // 2 if detailed else 1
    up, down = (
        _Direction(sign, by_rate, rate_knots(-sign * kinks, fastest, pieces))
        for sign, fastest in zip((1, -1), fastest_rates(context), strict=True)
    )
    # With no path yet, the battery is taken to rest midway between its limits.
    guess = np.full(len(hours) + 1, (battery.soc_min + battery.soc_max) / 2)
    path = context.earlier[-1] if context.earlier and detailed else guess
    cost_per_percent = context.cost_per_life * life_per_percent(wear)
    cycle_price = cost_per_percent * float(look_up(by_depth, np.ptp(path)))

    edges = smooth_edges(context, (row[0] for row in by_soc)) if detailed else np.array([0.0, 1.0])
    crossing_cost = cycle_price * np.diff(integral(by_soc, edges))
    layers = layers_part(context, edges, up.least_per_soc * crossing_cost, down.least_per_soc * crossing_cost)
    numbers = {**layers.numbers, **_rate_numbers(context, path, (up, down), by_soc, cycle_price)}

    # What the layers leave out is weighted by F at the step's end, so it too is a price on the SoC.
    change, at_rest = np.diff(path), hours * extrapolate(by_rate, np.zeros(1))
    surcharge = up.surcharge(change.clip(0), hours) + down.surcharge((-change).clip(0), hours)
    socs = np.unique(np.clip([0, 1, *(row[0] for row in (*calendar, *by_soc))], 0, 1))[:, None]
    socs = socs.clip(context.reach.soc_low, context.reach.soc_high)
    costs = cost_per_percent * hours * look_up(calendar, socs) + cycle_price * (
        (at_rest + surcharge) * look_up(by_soc, socs) - surcharge * look_up(by_soc, path[1:])
    )
    numbers |= curve_numbers("soc", socs.T, costs.T)
    if detailed:
        stress = (hours * extrapolate(by_rate, -change / hours)) @ look_up(by_soc, path[1:])
        one_cycle = (up.least_per_soc + down.least_per_soc) * float(look_up(by_soc, path).mean())
        stress_per_range = (stress + _SMALL_RANGE * one_cycle) / (np.ptp(path) + _SMALL_RANGE)
        numbers |= _range_numbers(context, path, by_depth, cost_per_percent * stress_per_range)
    return WearTerms(Part(_build, numbers, pricing_only=True), provisional=detailed and not context.earlier)


def _rate_numbers(
    context: WearContext, path: Floats, directions: tuple[_Direction, _Direction], by_soc: Rows, price: float
) -> Numbers:
    hours, reach = context.hours, context.reach
    retained, rise_per_kw, fall_per_kw = soc_rates(context.battery, hours, context.state.soh)
    drift = (1 - retained) * path[:-1]
    most = reach.max_charge_kw * rise_per_kw, reach.max_discharge_kw * fall_per_kw
    numbers: Numbers = {}
    for name, direction, limit in zip(("rise", "fall"), directions, most, strict=True):
        knots = (direction.rates[:, None] * hours + direction.sign * drift).clip(0, limit)
        knots[0], knots[-1] = 0, limit
        moved = (knots - direction.sign * drift).clip(0)
        # The layers take F halfway through the move; the model takes it at the end.
        to_the_end = direction.least_per_soc * moved * direction.sign * moved / 2 * slope(by_soc, path[1:])
        costs = price * (direction.surcharge(moved, hours) * look_up(by_soc, path[1:]) + to_the_end)
        numbers |= curve_numbers(name, knots.T, (costs - costs[0]).T)
    return numbers


def _range_numbers(context: WearContext, path: Floats, by_depth: Rows, cost_per_range: float) -> Numbers:
    """Cycle ageing is taken to grow in step with the range r, so a new range adds r·(D(r) − D(earlier r)).

    That falls and then rises. An LP can only bound the range from below, which suits the rising part. The
    falling part goes on the distance between the steps that were highest and lowest before.
    """
    depths = np.linspace(0, 1, 2 * pieces_for(context.gap) + 1)
    depths = np.sort([*depths, np.ptp(path), *np.clip([row[0] for row in by_depth], 0, 1)])
    added = cost_per_range * depths * (look_up(by_depth, depths) - look_up(by_depth, np.ptp(path)))
    rising = np.append(0, np.diff(added).clip(0).cumsum())
    falling = added - rising
    first = np.flatnonzero(depths > 1e-9)[0]
    extreme = np.zeros(len(path))
    extreme[path.argmax()] += 1
    extreme[path.argmin()] -= 1
    return {
        "extreme": extreme,
        **curve_numbers("range", depths[None], rising[None]),
        **curve_numbers(
            "swing", np.append(-1, depths)[None], np.append(-falling[first] / depths[first], falling)[None]
        ),
    }


def _build(w: Block) -> None:
    battery = w.parent_block()
    build_layers(w)
    add_curve(w, "rise", battery.rise)
    add_curve(w, "fall", battery.fall)
    add_curve(w, "soc", [battery.soc[t] for t in w.steps])
    if hasattr(w, "extreme"):
        _add_range(w, battery)


def _add_range(w: Block, battery: Block) -> None:
    w.highest = pyo.Var(bounds=(battery.initial_soc, 1))
    w.lowest = pyo.Var(bounds=(0, battery.initial_soc))
    w.below_highest = pyo.Constraint(w.steps, rule=lambda w, t: battery.soc[t] <= w.highest)
    w.above_lowest = pyo.Constraint(w.steps, rule=lambda w, t: battery.soc[t] >= w.lowest)
    add_curve(w, "range", [w.highest - w.lowest])
    swing = w.extreme[0] * battery.initial_soc + sum(w.extreme[t + 1] * battery.soc[t] for t in w.steps)
    add_curve(w, "swing", [swing])

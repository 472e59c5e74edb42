"""Stress factors (Gorecki et al.): calendar ageing, plus D(range) · Σ h·R(C-rate)·F(SoC).

In `simple` F and D are constants, and the terms are exact. In `full` the products are expanded around the
path of the round before, which needs no McCormick envelope.
"""

from dataclasses import replace

import numpy as np
import pyomo.core as pyo

from cyclewise.milp.parts import Block, Part
from cyclewise.schemas.wear import StressFactors
from cyclewise.timeseries.arrays import Floats
from cyclewise.wear.milp import WearContext, WearTerms
from cyclewise.wear.milp.curves import Numbers, add_curve, curve_numbers
from cyclewise.wear.milp.knots import pieces_for
from cyclewise.wear.milp.rate_and_soc import (
    build_rate_and_soc,
    doubt_of,
    rate_and_soc_numbers,
    reference_path,
    shape_warnings,
)
from cyclewise.wear.milp.step_wear import StepWear
from cyclewise.wear.models.stress_factors.exact import SIMPLE_WEIGHT, life_per_percent, table
from cyclewise.wear.models.stress_factors.floor import RangeFloor
from cyclewise.wear.tables import UNIT, Rows, extrapolate, kinks_of_extrapolation, look_up

# A path with a range well below this says little about how often the battery cycles.
_SMALL_RANGE = 0.01
_TYPICAL_C_RATES = np.array([-0.25, 0.25])


def terms(context: WearContext) -> WearTerms:
    wear = context.battery.wear
    assert isinstance(wear, StressFactors)
    cost_per_percent = context.cost_per_life * life_per_percent(wear)
    by_rate = table(wear, "cycle_percent_per_hour")
    simple = StepWear(
        cost_per_hour=lambda c_rate: cost_per_percent * SIMPLE_WEIGHT * extrapolate(by_rate, c_rate),
        rate_kinks=kinks_of_extrapolation(by_rate),
        curved=False,
        soc_factor=UNIT,
        factor_at=1.0,
        calendar_cost_per_hour=[
            (soc, cost_per_percent * percent) for soc, percent in table(wear, "calendar_percent_per_hour")
        ],
    )
    if wear.detail == "simple":
        return WearTerms(
            Part(build_rate_and_soc, rate_and_soc_numbers(simple, context), pricing_only=True), floor=simple
        )

    path, by_depth = reference_path(context), table(wear, "dod_factor")
    price = cost_per_percent * float(look_up(by_depth, _range(path))[0])
    full = replace(
        simple,
        cost_per_hour=lambda c_rate: price * extrapolate(by_rate, c_rate),
        soc_factor=table(wear, "soc_factor"),
    )
    cost_per_range = cost_per_percent * _percent_per_range(context.hours, path, by_rate, full.soc_factor)
    numbers = rate_and_soc_numbers(full, context) | _range_numbers(context, path, by_depth, cost_per_range)
    return WearTerms(
        Part(_build_full, numbers, pricing_only=True),
        shape_warnings(context, "soc_factor", full.soc_factor, may_fall=True)
        + shape_warnings(context, "dod_factor", by_depth, may_fall=False),
        doubt=doubt_of(full, context),
        provisional=not context.earlier,
        local=True,
        floor=RangeFloor.in_reach(
            replace(full, cost_per_hour=lambda c_rate: cost_per_percent * extrapolate(by_rate, c_rate)),
            by_depth,
            context,
        ),
    )


def _range(path: Floats) -> Floats:
    return np.array([path.max() - path.min()])


def _percent_per_range(hours: Floats, path: Floats, by_rate: Rows, by_soc: Rows) -> float:
    """The path's cycle ageing over its range. A path at rest is taken for the start of one cycle."""
    factor = look_up(by_soc, path[1:])
    percent = (hours * extrapolate(by_rate, -np.diff(path) / hours)) @ factor
    one_cycle = (extrapolate(by_rate, _TYPICAL_C_RATES) / np.abs(_TYPICAL_C_RATES)).sum() * factor.mean()
    return float((percent + _SMALL_RANGE * one_cycle) / (_range(path)[0] + _SMALL_RANGE))


def _range_numbers(context: WearContext, path: Floats, by_depth: Rows, cost_per_range: float) -> Numbers:
    """Cycle ageing is taken to grow in step with the range r, so a new range adds r·(D(r) − D(earlier r)).

    That falls and then rises. An LP can only bound the range from below, which suits the rising part. The
    falling part goes on the swing between the steps that were highest and lowest before.
    """
    earlier, even = _range(path), np.linspace(0, 1, 2 * pieces_for(context.gap) + 1)
    depths = np.sort(np.concatenate((even, earlier, [row[0] for row in by_depth])).clip(0, 1))
    added = cost_per_range * depths * (look_up(by_depth, depths) - look_up(by_depth, earlier))
    rising = np.append(0, np.diff(added).clip(0).cumsum())
    extreme = np.zeros(len(path))
    extreme[path.argmax()] += 1
    extreme[path.argmin()] -= 1
    around = earlier if context.earlier else None
    return {
        "extreme": extreme,
        **curve_numbers("range", depths[None], rising[None], around),
        **curve_numbers("swing", np.append(-1, depths)[None], np.append(0, added - rising)[None], earlier),
    }


def _build_full(w: Block) -> None:
    build_rate_and_soc(w)
    battery = w.parent_block()
    w.highest = pyo.Var(bounds=(battery.initial_soc, 1))
    w.lowest = pyo.Var(bounds=(0, battery.initial_soc))
    w.below_highest = pyo.Constraint(w.steps, rule=lambda w, t: battery.soc[t] <= w.highest)
    w.above_lowest = pyo.Constraint(w.steps, rule=lambda w, t: battery.soc[t] >= w.lowest)
    add_curve(w, "range", [w.highest - w.lowest])
    swing = w.extreme[0] * battery.initial_soc + sum(w.extreme[t + 1] * battery.soc[t] for t in w.steps)
    add_curve(w, "swing", [swing])

"""Half cycles (Ju and Wang): each run in one direction is priced by its depth.

The exact function pays a plan for splitting a deep run with a token reversal. Rainflow counting does not, and
agrees with it wherever no run is split. So the first round plans on rainflow's bands, and reverses only where
that pays for another reason. The second keeps those reversals, gains nothing from any other, and prices each
run by its own depth.
"""

import numpy as np
import pyomo.core as pyo

from cyclewise.milp.parts import Block, Expression, Part
from cyclewise.schemas.wear import HalfCycle
from cyclewise.timeseries.arrays import Flags, Floats
from cyclewise.wear.cycle_life import curve
from cyclewise.wear.milp import WearContext, WearTerms
from cyclewise.wear.milp.bands import Hinges, add_bands, band_numbers, envelope_warnings, hinges_for
from cyclewise.wear.milp.curves import Numbers, add_curve, curve_numbers
from cyclewise.wear.runs import open_run

# The largest step of a reversal may shrink to this much SoC, and no further.
_REAL_MOVE = 0.05
_NO_MOVE = 1e-7


def terms(context: WearContext) -> WearTerms:
    battery, state = context.battery, context.state
    assert isinstance(battery.wear, HalfCycle)
    travel = min(max(open_run(state.open_cycles, state.soc, battery.soc_deadband), -1), 1)
    history = [state.soc - travel, state.soc]
    hinges = hinges_for(context, curve(battery.wear.cycle_life), history)
    cost = context.cost_per_life / (2 * battery.charge_efficiency * battery.discharge_efficiency)
    warnings = envelope_warnings(context, hinges)
    if not hinges.weights[1:].any():
        # With a straight curve, a run's depth makes no difference.
        return WearTerms(Part(_build_bands, band_numbers(hinges, history, cost), pricing_only=True), warnings)
    if not context.earlier:
        numbers = band_numbers(hinges, history, context.cost_per_life / 2)
        return WearTerms(Part(_build_bands, numbers, pricing_only=True), warnings, provisional=True)
    return WearTerms(
        Part(_build_runs, _run_numbers(context, travel, hinges, cost), pricing_only=True), warnings
    )


def _build_bands(w: Block) -> None:
    battery = w.parent_block()
    add_bands(w, [battery.rise[t] - battery.fall[t] for t in w.steps], battery.rise)


def _splitting_steps(moves: Floats, open_travel: float) -> Flags:
    """The largest step of each run that lies between two others."""
    moving = np.flatnonzero(np.abs(moves) > _NO_MOVE)
    runs = np.split(moving, np.flatnonzero(np.diff(np.sign(moves[moving]))) + 1)
    reverses_the_history = len(moving) and moves[moving[0]] * open_travel < 0
    splitting = np.zeros(len(moves), bool)
    for run in runs[0 if reverses_the_history else 1 : -1]:
        splitting[run[np.abs(moves[run]).argmax()]] = True
    return splitting


def _run_numbers(context: WearContext, open_travel: float, hinges: Hinges, cost: float) -> Numbers:
    path = context.earlier[0]
    drift = path[:-1] * (1 - context.soc_rates[0])
    moves = np.diff(path) + drift
    splitting = _splitting_steps(moves, open_travel)
    depths = np.append(hinges.widths, len(path))
    numbers: Numbers = {"longest": len(path)}
    for name, sign in (("rise", 1), ("fall", -1)):
        so_far = max(sign * open_travel, 0.0)
        restarts = splitting & (sign * moves < 0)
        ends = np.append(restarts[1:], True)
        # A first step that splits leaves the open run as it is.
        so_far *= not restarts[0]
        costs = cost * ends[:, None] * hinges.life_per_cycle(depths)
        costs[ends.argmax()] -= cost * hinges.life_per_cycle(np.array([so_far]))
        numbers |= {
            f"{name}_so_far": so_far,
            # Self-discharge counts towards a run only in the steps in which the battery works.
            f"{name}_drift": -sign * drift * (sign * moves > _NO_MOVE),
            f"{name}_goes_on": ~restarts,
            f"{name}_ends": ends,
            f"{name}_least": splitting * (sign * moves - _NO_MOVE / 100).clip(0, _REAL_MOVE),
            **curve_numbers(f"{name}_depth", ends[:, None] * depths, costs),
        }
    return numbers


def _build_runs(w: Block) -> None:
    for name in ("rise", "fall"):
        _add_runs(w, name)


def _add_runs(w: Block, name: str) -> None:
    """All that is moved one way between two splitting steps counts as one run."""
    move = getattr(w.parent_block(), name)
    so_far, drift, goes_on, ends, least = (
        w.component(f"{name}_{suffix}") for suffix in ("so_far", "drift", "goes_on", "ends", "least")
    )
    run = pyo.Var(w.steps, bounds=(0, w.longest))

    def adds_up(w: Block, t: int) -> Expression:
        return run[t] >= goes_on[t] * (run[t - 1] if t else so_far) + move[t] + drift[t]

    w.add_component(f"{name}_run", run)
    w.add_component(f"{name}_adds_up", pyo.Constraint(w.steps, rule=adds_up))
    w.add_component(f"{name}_is_real", pyo.Constraint(w.steps, rule=lambda w, t: move[t] >= least[t]))
    add_curve(w, f"{name}_depth", [ends[t] * run[t] for t in w.steps])

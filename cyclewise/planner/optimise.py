"""The least costly operation that keeps the soft limits, or misses them as little as it can."""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cyclewise.assets import objectives
from cyclewise.assets.horizon import Horizon
from cyclewise.assets.operation import Operation
from cyclewise.milp.highs import OutOfTimeError, SolverError
from cyclewise.milp.program import Linear
from cyclewise.milp.scaled import scale
from cyclewise.milp.search import Search
from cyclewise.planner.exact_cost import NO_GAP, ExactCost
from cyclewise.planner.model import SiteModel, build_site_model
from cyclewise.schemas.plan import Cost
from cyclewise.schemas.request import PlanRequest
from cyclewise.timeseries.arrays import Floats

_SHARPENING_ROUNDS = 3
_NO_MISS = 1e-7
# Room on each least miss. The next stage spends it, so more is given only if rounding leaves no solution.
_SLACKS = (1e-13, 1e-7)


@dataclass(frozen=True)
class Solution:
    model: SiteModel
    operation: Operation
    cost: Cost
    steering: float  # tie-breaks and caution, which the bound includes and the cost does not
    bound: float
    finished: bool  # false if time ran out
    modelled_total: float  # the cost by the terms under which the operation was found
    money_moved: float  # see `ExactCost.money_moved`

    @property
    def gap(self) -> float:
        return max(self.cost.total + self.steering - self.bound, 0.0) / self.money_moved


def optimise(request: PlanRequest, horizon: Horizon, deadline: float) -> Solution:
    """Raises OutOfTimeError or SolverError if it has no plan at all."""
    strict = _cheapest(request, horizon, None, deadline)
    if strict is not None and not _sheds_for_a_target(request, horizon, strict.operation):
        return strict
    for slack in _SLACKS:
        try:
            allowances = _least_allowances(request, horizon, slack, deadline)
            if allowances is None:
                continue
            if strict and not any(map(allowances.get, objectives.AFTER_LOAD)):
                return strict
            if soft := _cheapest(request, horizon, allowances, deadline):
                return soft
        except (OutOfTimeError, SolverError):
            if strict is None:
                raise
    if strict is None:
        raise SolverError("the model has no solution")
    return strict


def _sheds_for_a_target(request: PlanRequest, horizon: Horizon, operation: Operation) -> bool:
    """Whether it might: then the target has to give way, if no plan that serves the load can meet it."""
    if not operation.unserved_kw.any():
        return False
    program = build_site_model(request, horizon, allowances={}, priced=False).program
    return any(name in program.objectives for name in objectives.AFTER_LOAD)


def _least_allowances(
    request: PlanRequest, horizon: Horizon, slack: float, deadline: float
) -> dict[str, float] | None:
    allowances: dict[str, float] = {}
    point_values: Floats | None = None
    program = build_site_model(request, horizon, allowances=allowances, priced=False).program
    for name in [name for name in objectives.SOFT_LIMITS if name in program.objectives]:
        if allowances:
            program = build_site_model(request, horizon, allowances=allowances, priced=False).program
        model = scale(program)
        objective = model.linear(program.objectives[name])
        size = float(np.abs(objective.coefficients).max(initial=0.0)) or 1.0
        least = math.inf if point_values is None else program.objectives[name].at(point_values)
        if least > _NO_MISS * size:
            scaled = Linear(objective.coefficients / size, objective.constant / size)
            outcome = Search(model, scaled, deadline).run()
            if outcome.point is None:
                if outcome.finished:
                    return None
                raise OutOfTimeError
            point_values, least = model.values(outcome.point), outcome.verdict.value * size
        allowances[name] = least + slack * (least + size) if least > _NO_MISS * size else 0.0
    if request.site.unserved_price is not None:
        # Shedding was only ranked so that no target is met at the load's expense. Its price decides.
        del allowances[objectives.UNSERVED]
    return allowances


def _cheapest(
    request: PlanRequest, horizon: Horizon, allowances: Mapping[str, float] | None, deadline: float
) -> Solution | None:
    """Solve in rounds, each with terms sharpened around the plans before. None if none keeps the limits."""
    rounds: list[Solution] = []
    while len(rounds) <= _SHARPENING_ROUNDS:
        earlier = [solution.operation for solution in rounds]
        model = build_site_model(request, horizon, allowances=allowances, earlier=earlier)
        if rounds and model.root.same_as(rounds[-1].model.root):
            break
        try:
            solution = _solve(request, horizon, model, deadline, _best_of(rounds) if rounds else None)
        except (OutOfTimeError, SolverError):
            if not rounds:
                raise
            break
        if solution is None:
            break
        rounds.append(solution)
        if not solution.finished:
            break
        best, allowed = _best_of(rounds), max(request.site.planning.gap, NO_GAP)
        if _is_priced_well(best, allowed):
            if model.doubt(best.operation) <= allowed * best.money_moved:
                break
            # The plan is within the gap, and a second look is not worth all the time that is left.
            deadline = (time.perf_counter() + deadline) / 2
    return _best_of(rounds) if rounds else None


def _best_of(rounds: Sequence[Solution]) -> Solution:
    """The cheapest plan of any round, with the last round's model, whose bound is the best estimate."""
    best, last = min(rounds, key=lambda one: one.cost.total + one.steering), rounds[-1]
    bound = last.bound
    if not last.finished:
        bound = max((one.bound for one in rounds if not one.model.provisional), default=-math.inf)
    return replace(best, model=last.model, bound=bound, finished=last.finished)


def _is_priced_well(best: Solution, allowed_gap: float) -> bool:
    """A bound above the exact cost counts too: it shows terms that overprice, and may hide a cheaper plan."""
    stray = abs(best.cost.total + best.steering - best.bound)
    return stray <= allowed_gap * best.money_moved and not best.model.provisional


def _solve(
    request: PlanRequest, horizon: Horizon, model: SiteModel, deadline: float, known: Solution | None
) -> Solution | None:
    exact = ExactCost(request, horizon, model)
    search = Search(exact.model, exact.objective, deadline, exact)
    outcome = search.run(exact.like(known.operation) if known else None)
    if outcome.point is None:
        if outcome.finished:
            return None
        raise OutOfTimeError
    _, operation, cost, steering = exact.judged(outcome.point)
    bound, modelled = outcome.bound * exact.money_unit, exact.objective.at(outcome.point) * exact.money_unit
    return Solution(
        model,
        operation,
        cost,
        steering,
        bound,
        outcome.finished,
        modelled - steering,
        exact.money_moved(cost),
    )

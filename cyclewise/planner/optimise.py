"""The least costly operation that keeps the soft limits, or misses them as little as it can."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from cyclewise.assets import objectives
from cyclewise.assets.operation import Operation
from cyclewise.milp.highs import OutOfTimeError, SolverError
from cyclewise.milp.program import Linear
from cyclewise.milp.scaled import scale
from cyclewise.milp.search import Search
from cyclewise.planner.exact_cost import NO_GAP, ExactCost
from cyclewise.planner.horizon import Horizon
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

    @property
    def gap(self) -> float:
        return max(self.cost.total + self.steering - self.bound, 0.0) / self.cost.money_moved


def optimise(request: PlanRequest, horizon: Horizon, deadline: float) -> Solution:
    """Raises OutOfTimeError or SolverError if it has no plan at all."""
    strict = _cheapest(request, horizon, None, deadline)
    if strict is not None and not _sheds_for_a_target(request, strict.operation):
        return strict
    for slack in _SLACKS:
        try:
            allowances = _least_allowances(request, horizon, slack, deadline)
            if allowances is None:
                continue
            if strict and not any(map(allowances.get, (objectives.OUTSIDE_LIMITS, objectives.TARGET_MISSED))):
                return strict
            if soft := _cheapest(request, horizon, allowances, deadline):
                return soft
        except (OutOfTimeError, SolverError):
            if strict is None:
                raise
    if strict is None:
        raise SolverError("the model has no solution")
    return strict


def _sheds_for_a_target(request: PlanRequest, operation: Operation) -> bool:
    """Whether it might: then the target has to give way, if no plan that serves the load can meet it."""
    return bool(request.site.batteries) and bool(operation.unserved_kw.any())


def _least_allowances(
    request: PlanRequest, horizon: Horizon, slack: float, deadline: float
) -> dict[str, float] | None:
    allowances: dict[str, float] = {}
    point_values: Floats | None = None
    for name in objectives.SOFT_LIMITS:
        program = build_site_model(request, horizon, allowances=allowances, priced=False).program
        if name not in program.objectives:
            continue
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
    """None if no operation keeps the limits."""
    found: list[Solution] = []
    result = None
    for _ in range(_SHARPENING_ROUNDS + 1):
        earlier = [solution.operation for solution in found]
        model = build_site_model(request, horizon, allowances=allowances, earlier=earlier)
        if found and model.root.same_as(found[-1].model.root):
            break
        try:
            solution = _solve(request, horizon, model, deadline, result)
        except (OutOfTimeError, SolverError):
            if not found:
                raise
            break
        if solution is None:
            break
        found.append(solution)
        best = min(found, key=lambda one: one.cost.total + one.steering)
        # The sharpest model's bound is the best estimate.
        result = replace(best, model=model, bound=solution.bound, finished=solution.finished)
        if not solution.finished:
            bounds = [one.bound for one in found if not one.model.provisional]
            return replace(result, bound=max(bounds, default=-math.inf))
        # A bound above the exact cost shows terms that overprice, and those may hide a cheaper plan.
        stray = abs(best.cost.total + best.steering - solution.bound) / best.cost.money_moved
        doubt = _doubt(request, model, best.operation) / best.cost.money_moved
        if stray <= (allowed := max(request.site.planning.gap, NO_GAP)) and not model.provisional:
            if doubt <= allowed:
                break
            # The plan is within the gap, and a second look is not worth all the time that is left.
            deadline = (time.perf_counter() + deadline) / 2
    return result


def _doubt(request: PlanRequest, model: SiteModel, operation: Operation) -> float:
    socs = [request.state.batteries[battery.id].soc for battery in request.site.batteries]
    return sum(doubt(np.append(socs[index], operation.soc[index])) for index, doubt in model.doubts.items())


def _solve(
    request: PlanRequest, horizon: Horizon, model: SiteModel, deadline: float, known: Solution | None
) -> Solution | None:
    guide = ExactCost(request, horizon, model)
    search = Search(guide.model, guide.objective, deadline, guide)
    outcome = search.run(guide.like(known.operation) if known else None)
    if outcome.point is None:
        if outcome.finished:
            return None
        raise OutOfTimeError
    _, operation, cost, steering = guide.judged(outcome.point)
    bound, modelled = outcome.bound * guide.money_unit, guide.objective.at(outcome.point) * guide.money_unit
    return Solution(model, operation, cost, steering, bound, outcome.finished, modelled - steering)

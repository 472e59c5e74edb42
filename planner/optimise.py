"""The least costly operation that keeps the soft limits, or misses them as little as it can."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from physics.arrays import Floats
from planner import objectives
from planner.horizon import Horizon
from planner.milp.highs import Box, OutOfTimeError, SolverError
from planner.milp.program import Linear
from planner.milp.scaled import scale
from planner.milp.search import Search, Verdict
from planner.model import SiteModel, build_site_model, read_operation, typical_price
from planner.operation import Operation
from planner.polish import same_pattern
from planner.pricing import price
from planner.tidy import tidy
from schemas.plan import Cost
from schemas.request import PlanRequest

# Below this a gap is the solver's rounding, so `planning.gap: 0` can be met.
NO_GAP = 1e-6

_SHARPENING_ROUNDS = 3
_SHARE_OF_GAP = 0.9
# A kWh of tie-break, as a share of a kWh's typical price: far below any gap, far above HiGHS's tolerance.
_TIE_BREAK_SHARE = 2e-5
# The objective is scaled so that a typical step's money is this large.
_TYPICAL_COEFFICIENT = 5e3
_NO_MISS = 1e-7


@dataclass(frozen=True)
class Solution:
    model: SiteModel
    operation: Operation
    cost: Cost
    bound: float

    @property
    def gap(self) -> float:
        return max(self.cost.total - self.bound, 0.0) / self.cost.money_moved


def optimise(request: PlanRequest, horizon: Horizon, deadline: float) -> Solution:
    """Raises OutOfTimeError or SolverError if it has no plan at all."""
    strict = _cheapest(request, horizon, None, deadline)
    if strict is not None and not _sheds_for_a_target(request, strict.operation):
        return strict
    try:
        allowances = _least_allowances(request, horizon, deadline)
        if strict is not None and not any(allowances.get(name) for name in objectives.SOFT_LIMITS[2:]):
            return strict
        soft = _cheapest(request, horizon, allowances, deadline)
    except (OutOfTimeError, SolverError):
        if strict is None:
            raise
        return strict
    if soft is None:
        raise SolverError("the model has no solution")
    return soft


def _sheds_for_a_target(request: PlanRequest, operation: Operation) -> bool:
    """Whether it might: then the target has to give way, if no plan that serves the load can meet it."""
    return bool(request.site.batteries) and bool(operation.unserved_kw.any())


def _least_allowances(request: PlanRequest, horizon: Horizon, deadline: float) -> dict[str, float]:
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
            outcome = Search(model, scaled, _as_modelled(scaled), deadline).run()
            if outcome.point is None:
                raise SolverError("the model has no solution") if outcome.finished else OutOfTimeError
            point_values, least = model.values(outcome.point), outcome.verdict.value * size
        allowances[name] = least * (1 + 1e-9) + 1e-9 * size if least > _NO_MISS * size else 0.0
    if request.site.unserved_price is not None:
        # Shedding was only ranked so that no target is met at the load's expense. Its price decides.
        del allowances[objectives.UNSERVED]
    return allowances


def _as_modelled(objective: Linear) -> Callable[[Floats], Verdict]:
    def judge(point: Floats) -> Verdict:
        value = objective.at(point)
        return Verdict(value, _NO_MISS / 10 + 1e-4 * abs(value))

    return judge


def _cheapest(
    request: PlanRequest, horizon: Horizon, allowances: Mapping[str, float] | None, deadline: float
) -> Solution | None:
    """None if no operation keeps the limits."""
    found: list[Solution] = []
    best: Solution
    for _ in range(_SHARPENING_ROUNDS + 1):
        earlier = [solution.operation for solution in found]
        model = build_site_model(request, horizon, allowances=allowances, earlier=earlier)
        if found and model.root.same_as(found[-1].model.root):
            break
        try:
            solution = _solve(request, horizon, model, deadline, best.operation if found else None)
        except (OutOfTimeError, SolverError):
            if not found:
                raise
            break
        if solution is None:
            break
        found.append(solution)
        best = min(found, key=lambda one: one.cost.total)
        # The sharpest model's bound is the best estimate.
        result = Solution(model, best.operation, best.cost, solution.bound)
        # A bound above the exact cost shows terms that overprice, and those may hide a cheaper plan.
        stray = abs(best.cost.total - solution.bound) / best.cost.money_moved
        doubt = _doubt(request, model, best.operation) / best.cost.money_moved
        if max(stray, doubt) <= max(request.site.planning.gap, NO_GAP) and not model.provisional:
            break
    return result if found else None


def _doubt(request: PlanRequest, model: SiteModel, operation: Operation) -> float:
    socs = [request.state.batteries[battery.id].soc for battery in request.site.batteries]
    return sum(doubt(np.append(socs[index], operation.soc[index])) for index, doubt in model.doubts.items())


def _solve(
    request: PlanRequest, horizon: Horizon, site_model: SiteModel, deadline: float, known: Operation | None
) -> Solution | None:
    site, program = request.site, site_model.program
    model = scale(program.without_pricing_conditions() if site_model.provisional else program)
    kwh_price = typical_price(site, horizon)
    cost, tie_break = (model.linear(program.objectives[name]) for name in ("cost", objectives.TIE_BREAK))
    sizes = np.abs(tie_break.coefficients)
    unit = kwh_price * (float(sizes.mean()) * 10 if sizes.any() else 1.0) / _TYPICAL_COEFFICIENT
    tie_weight = _TIE_BREAK_SHARE * kwh_price
    objective = Linear((cost.coefficients + tie_weight * tie_break.coefficients) / unit, cost.constant / unit)
    judged: dict[int, tuple[Floats, Operation, Cost, float]] = {}

    def judge(point: Floats) -> Verdict:
        operation = tidy(request, horizon, read_operation(site, program, model.values(point)))
        exact, tie = price(request, horizon, operation), tie_weight * float(tie_break.coefficients @ point)
        judged[id(point)] = (point, operation, exact, tie)
        return Verdict(
            (exact.total + tie) / unit,
            _SHARE_OF_GAP * max(site.planning.gap, NO_GAP) * exact.money_moved / unit,
        )

    def like(operation: Operation) -> Box:
        held = same_pattern(site_model, operation)[model.kept]
        return Box(held == 1, held != 0)

    search = Search(model, objective, judge, deadline, around=lambda point: like(judged[id(point)][1]))
    outcome = search.run(like(known) if known else None)
    if outcome.point is None:
        if outcome.finished:
            return None
        raise OutOfTimeError
    _, operation, exact, tie = judged[id(outcome.point)]
    return Solution(site_model, operation, exact, outcome.bound * unit - tie)

"""What the search is told about a site: the objective, each point's exact cost, and where to look next."""

from typing import NamedTuple

import numpy as np

from cyclewise.assets import objectives
from cyclewise.assets.operation import Operation
from cyclewise.milp.highs import Box
from cyclewise.milp.program import Linear
from cyclewise.milp.scaled import scale
from cyclewise.milp.search import Verdict
from cyclewise.planner.horizon import Horizon
from cyclewise.planner.model import SiteModel, read_operation, typical_price
from cyclewise.planner.pattern import run_ends, same_pattern
from cyclewise.planner.pricing import price
from cyclewise.planner.rounding import round_off
from cyclewise.schemas.plan import Cost
from cyclewise.schemas.request import PlanRequest
from cyclewise.timeseries.arrays import Flags, Floats

# Below this a gap is the solver's rounding, so `planning.gap: 0` can be met.
NO_GAP = 1e-6

# The rest is left for the chords that stand in for curves.
_SHARE_OF_GAP = 0.8
# A kWh of tie-break, as a share of a kWh's typical price: far below any gap, far above HiGHS's tolerance.
_TIE_BREAK_SHARE = 2e-5
# The objective is scaled so that a typical column's money is about this large.
_TYPICAL_COEFFICIENT = 500


class Judged(NamedTuple):
    point: Floats
    operation: Operation
    cost: Cost
    steering: float  # tie-breaks and caution, as money


class ExactCost:
    def __init__(self, request: PlanRequest, horizon: Horizon, site_model: SiteModel) -> None:
        self._request, self._horizon, self._site_model = request, horizon, site_model
        program = site_model.program
        self.model = scale(program)
        cost = self.model.linear(program.objectives["cost"])
        tie_break_kwh = self.model.linear(program.objectives[objectives.TIE_BREAK]).coefficients
        kwh_price = typical_price(request.site, horizon)
        typical_kwh = float(np.abs(tie_break_kwh).mean()) if tie_break_kwh.any() else 1.0
        self.money_unit = kwh_price * typical_kwh / _TYPICAL_COEFFICIENT
        self._steering = _TIE_BREAK_SHARE * kwh_price * tie_break_kwh
        if caution := program.objectives.get(objectives.CAUTION):
            self._steering += self.model.linear(caution).coefficients
        self.objective = Linear(
            (cost.coefficients + self._steering) / self.money_unit, cost.constant / self.money_unit
        )
        self._judged: dict[int, Judged] = {}

    def judged(self, point: Floats) -> Judged:
        if id(point) not in self._judged:
            request, horizon = self._request, self._horizon
            raw = read_operation(request.site, self._site_model.program, self.model.values(point))
            operation = round_off(request, horizon, raw)
            cost = price(request, horizon, operation)
            self._judged[id(point)] = Judged(point, operation, cost, float(self._steering @ point))
        return self._judged[id(point)]

    def judge(self, point: Floats) -> Verdict:
        _, _, cost, steering = self.judged(point)
        tolerance = _SHARE_OF_GAP * max(self._request.site.planning.gap, NO_GAP) * cost.money_moved
        return Verdict((cost.total + steering) / self.money_unit, tolerance / self.money_unit)

    def like(self, operation: Operation) -> Box:
        held = same_pattern(self._site_model, operation)[self.model.kept]
        return Box(held == 1, held != 0)

    def around(self, point: Floats) -> Box:
        return self.like(self.judged(point).operation)

    def suspects(self, point: Floats) -> Flags:
        """Wear is mispriced only where a battery turns: on the way, the layers' order does not matter."""
        eithers, owners = self.model.eithers, self._site_model.program.owners
        suspect = np.zeros(len(eithers.step), bool)
        for index, power_kw in enumerate(self.judged(point).operation.battery_kw):
            if (name := f"battery{index}.wear") in owners:
                suspect |= (eithers.owner == owners.index(name)) & run_ends(power_kw)[eithers.step]
        return suspect

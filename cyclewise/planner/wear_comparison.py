"""Plan with each of several wear models, and judge each plan by all of them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from cyclewise.planner.planning import make_plan
from cyclewise.schemas.cell import WearChoice
from cyclewise.schemas.plan import Cost, Plan
from cyclewise.schemas.request import PlanRequest
from cyclewise.schemas.wear import Wear
from cyclewise.wear import SocPath, cost_by_step


@dataclass(frozen=True)
class JudgedPlan:
    plan: Plan
    costs: dict[str, Cost]  # by the model that judges


def with_wear(request: PlanRequest, wear: Wear | WearChoice, battery_id: str | None = None) -> PlanRequest:
    """The request with this in place of the model and the cell of one battery, or of all."""
    choice = wear if isinstance(wear, WearChoice) else WearChoice(wear=wear)
    batteries = [
        battery.model_copy(update=dict(choice)) if battery_id in (None, battery.id) else battery
        for battery in request.site.batteries
    ]
    return request.model_copy(update={"site": request.site.model_copy(update={"batteries": batteries})})


def judge(plan: Plan, request: PlanRequest) -> Cost:
    """The plan's cost with its wear priced by the request's batteries."""
    hours = np.array([(step.end - step.start).total_seconds() / 3600 for step in plan.steps])
    wear = 0.0
    for battery in request.site.batteries:
        state, setpoints = (
            request.state.batteries[battery.id],
            [step.batteries[battery.id] for step in plan.steps],
        )
        path = SocPath(
            soc=np.array([state.soc, *(setpoint.soc for setpoint in setpoints)]),
            hours=hours,
            active=np.array([setpoint.power_kw != 0 for setpoint in setpoints]),
            open_cycles=state.open_cycles,
        )
        wear += float(cost_by_step(battery, path, state.temperature_c).sum())
    return plan.cost.model_copy(update={"wear": wear, "total": plan.cost.total - plan.cost.wear + wear})


def compare(
    request: PlanRequest, models: Mapping[str, Wear | WearChoice], battery_id: str | None = None
) -> dict[str, JudgedPlan]:
    requests = {name: with_wear(request, wear, battery_id) for name, wear in models.items()}
    plans = {name: make_plan(own) for name, own in requests.items()}
    return {
        name: JudgedPlan(plan, {by: judge(plan, theirs) for by, theirs in requests.items()})
        for name, plan in plans.items()
    }

"""The exact cost of an operation."""

import numpy as np

from cyclewise.assets.generator.physics import running_cost_per_hour
from cyclewise.assets.operation import Operation
from cyclewise.planner.horizon import Horizon
from cyclewise.schemas.plan import Cost
from cyclewise.schemas.request import PlanRequest
from cyclewise.schemas.state import GeneratorState
from cyclewise.timeseries.arrays import Floats
from cyclewise.wear import SocPath, cost_per_life, life_by_step


def wear_costs(request: PlanRequest, horizon: Horizon, operation: Operation) -> Floats:
    """One row a battery, one column a step."""
    costs = np.zeros_like(operation.soc)
    for index, battery in enumerate(request.site.batteries):
        state = request.state.batteries[battery.id]
        path = SocPath(
            soc=np.concatenate(([state.soc], operation.soc[index])),
            hours=horizon.hours,
            active=operation.battery_kw[index] != 0,
            open_cycles=state.open_cycles,
        )
        costs[index] = cost_per_life(battery, state.temperature_c) * life_by_step(battery, path)
    return costs


def price(request: PlanRequest, horizon: Horizon, operation: Operation) -> Cost:
    site, hours = request.site, horizon.hours
    import_kw = np.maximum(operation.grid_kw, 0)
    export_kw = import_kw - operation.grid_kw
    excess_kw = np.maximum(import_kw - horizon.contracted_kw, 0)
    items = {
        "energy": hours @ (horizon.import_price * (import_kw - excess_kw) - horizon.export_price * export_kw),
        "excess": hours @ (horizon.excess_price * excess_kw),
        "demand_charge": _demand_charge(request, horizon, import_kw),
        "generator": _generator_cost(request, horizon, operation),
        "wear": wear_costs(request, horizon, operation).sum(),
        "unserved": (site.unserved_price or 0) * (hours @ operation.unserved_kw),
        "curtailment": site.curtailment_price * (hours @ operation.curtailed_kw),
    }
    # Adding 0.0 turns a negative zero into a plain one.
    return Cost(
        **{name: float(value) + 0.0 for name, value in items.items()}, total=float(sum(items.values()))
    )


def _demand_charge(request: PlanRequest, horizon: Horizon, import_kw: Floats) -> float:
    grid = request.site.grid
    if grid is None or not grid.demand_charge_per_kw:
        return 0.0
    paid_kw = horizon.paid_peaks_kw()
    peaks_kw = paid_kw.copy()
    np.maximum.at(peaks_kw, horizon.month, import_kw)
    return grid.demand_charge_per_kw * float((peaks_kw - paid_kw).sum())


def _generator_cost(request: PlanRequest, horizon: Horizon, operation: Operation) -> float:
    cost = 0.0
    for generator, on, power_kw in zip(
        request.site.generators, operation.generator_on, operation.generator_kw, strict=True
    ):
        was_on = request.state.generators.get(generator.id, GeneratorState()).on
        starts = np.count_nonzero(on[1:] & ~on[:-1]) + (on[0] and not was_on)
        cost += (horizon.hours * on) @ running_cost_per_hour(
            generator, power_kw
        ) + starts * generator.start_cost
    return float(cost)

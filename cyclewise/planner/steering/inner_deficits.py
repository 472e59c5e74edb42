"""Off the grid, hold back what a long step's mean hides.

An hour at dawn may average out to a surplus and still open with a deficit. A battery drained to its limit
just before it would cost a generator start once the steps get shorter. Holding back is priced at that start.
"""

import numpy as np
import pyomo.core as pyo

from cyclewise.assets import objectives
from cyclewise.assets.battery.block import Reach, soc_before
from cyclewise.assets.generator.physics import running_cost_per_hour
from cyclewise.milp.parts import Block, Expression, add_cost
from cyclewise.planner.horizon import Horizon
from cyclewise.schemas.request import PlanRequest
from cyclewise.timeseries.arrays import Floats

_SHORTEST_RUN_MINUTES = 5


def dip_numbers(request: PlanRequest, horizon: Horizon, reaches: list[Reach]) -> dict[str, float | Floats]:
    site, dip_kwh = request.site, horizon.dip_kwh
    rescue_costs = [
        g.start_cost + running_cost_per_hour(g, g.min_kw) * max(g.min_up_minutes, _SHORTEST_RUN_MINUTES) / 60
        for g in site.generators
    ]
    price = min(rescue_costs) / np.where(dip_kwh > 0, dip_kwh, np.inf)
    numbers: dict[str, float | Floats] = {
        "dip_kwh": dip_kwh,
        # Never so dear that load is shed to hold back.
        "dip_price": price if site.unserved_price is None else np.minimum(price, site.unserved_price / 2),
    }
    for index, battery in enumerate(site.batteries):
        state = request.state.batteries[battery.id]
        numbers[f"battery{index}_bus_kwh"] = battery.capacity_kwh * state.soh * battery.discharge_efficiency
        numbers[f"battery{index}_empty_soc"] = np.append(state.soc, reaches[index].soc_low[:-1]).clip(
            None, battery.soc_min
        )
    return numbers


def add_hidden_dips(m: Block, batteries: list[Block], generators: list[Block]) -> None:
    m.dip_left_kwh = pyo.Var(m.steps, bounds=lambda m, t: (0, m.dip_kwh[t]))

    def covered(m: Block, t: int) -> Expression:
        stored_kwh = sum(
            m.component(f"{b.name}_bus_kwh") * (soc_before(b, t) - m.component(f"{b.name}_empty_soc")[t])
            for b in batteries
        )
        return (
            stored_kwh + m.dip_kwh[t] * sum(g.on[t] for g in generators) + m.dip_left_kwh[t] >= m.dip_kwh[t]
        )

    m.dip_cover = pyo.Constraint(m.steps, rule=covered)
    add_cost(m, sum(m.dip_price[t] * m.dip_left_kwh[t] for t in m.steps), objectives.CAUTION)

"""The tie-break that buys late what is bought only to meet `end_soc`.

That target recedes with each re-plan, so energy bought early for it is often never needed. Energy counts as
bought for the end if it comes from the grid and the battery could do without it at every moment before then.
"""

import numpy as np
import pyomo.core as pyo

from cyclewise.assets import objectives
from cyclewise.assets.battery.block import Reach
from cyclewise.assets.battery.targets import SocTargets
from cyclewise.milp.parts import Block, add_cost
from cyclewise.planner.horizon import Horizon
from cyclewise.schemas.site import Battery
from cyclewise.schemas.state import BatteryState
from cyclewise.timeseries.arrays import Floats


def late_purchase_numbers(
    name: str, battery: Battery, state: BatteryState, horizon: Horizon, targets: SocTargets, bounds: Reach
) -> dict[str, float | Floats]:
    floor = np.maximum(np.maximum(targets.deadlines, targets.reserve), battery.soc_min)
    lateness = np.linspace(0, 1, len(horizon.hours))
    return {
        f"{name}_floor": floor,
        f"{name}_max_held": max((battery.end_soc or 0.0) - floor[-1], 0.0),
        # Energy that is paid for being taken is not bought for the target.
        f"{name}_max_late_kw": bounds.max_charge_kw * (horizon.import_price >= 0),
        # Twice the weight of delay turns the preference for early into one for late.
        f"{name}_late_reward": 2 * objectives.DELAY_WEIGHT * lateness,
    }


def add_late_purchase(m: Block, b: Block) -> None:
    floor, max_held, max_late_kw, reward = (
        m.component(f"{b.name}_{suffix}") for suffix in ("floor", "max_held", "max_late_kw", "late_reward")
    )
    b.late_kw = pyo.Var(b.steps, bounds=lambda b, t: (0, max_late_kw[t]))
    b.held = pyo.Var(b.steps, bounds=(0, max_held))
    b.late_is_charged = pyo.Constraint(b.steps, rule=lambda b, t: b.late_kw[t] <= b.charge_kw[t])
    b.late_is_bought = pyo.Constraint(b.steps, rule=lambda b, t: b.late_kw[t] <= m.grid.import_kw[t])
    b.holding = pyo.Constraint(
        b.steps, rule=lambda b, t: b.held[t] == (b.held[t - 1] if t else 0) + b.rise_per_kw[t] * b.late_kw[t]
    )
    missed = [b.below[t] + b.short[t] if hasattr(b, "short") else 0 for t in b.steps]
    b.held_is_spare = pyo.Constraint(b.steps, rule=lambda b, t: b.held[t] <= b.soc[t] + missed[t] - floor[t])
    add_cost(b, -sum(reward[t] * b.hours[t] * b.late_kw[t] for t in b.steps), objectives.TIE_BREAK)

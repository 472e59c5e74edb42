"""Effective discharge (Drouilhet): fall · rate_factor(C-rate) · dod_factor(the step's mean depth)."""

import numpy as np

from cyclewise.milp.parts import Part
from cyclewise.schemas.wear import EffectiveDischarge
from cyclewise.timeseries.arrays import Floats
from cyclewise.wear.milp import WearContext, WearTerms
from cyclewise.wear.milp.rate_and_soc import (
    build_rate_and_soc,
    doubt_of,
    rate_and_soc_numbers,
    shape_warnings,
)
from cyclewise.wear.milp.step_wear import StepWear
from cyclewise.wear.tables import UNIT, look_up


def terms(context: WearContext) -> WearTerms:
    wear = context.battery.wear
    assert isinstance(wear, EffectiveDischarge)
    by_rate = wear.rate_factor or UNIT
    cost_per_soc = context.cost_per_life / (wear.rated_cycles * wear.rated_dod)

    def cost_per_hour(c_rate: Floats) -> Floats:
        return cost_per_soc * np.maximum(c_rate, 0) * look_up(by_rate, c_rate)

    step_wear = StepWear(
        cost_per_hour=cost_per_hour,
        rate_kinks=[rate for rate, _ in by_rate],
        curved=len(by_rate) > 1,
        soc_factor=[(1 - depth, factor) for depth, factor in reversed(wear.dod_factor or UNIT)],
        factor_at=0.5,
        calendar_cost_per_hour=((0.0, 0.0),),
    )
    return WearTerms(
        Part(build_rate_and_soc, rate_and_soc_numbers(step_wear, context), pricing_only=True),
        shape_warnings(context, "dod_factor", wear.dod_factor or UNIT, may_fall=True),
        doubt=doubt_of(step_wear, context),
        provisional=step_wear.varies_with_soc and not context.earlier,
        local=step_wear.varies_with_soc,
        floor=step_wear,
    )

"""A battery: its SoC, its limits and its targets. Its wear is a child block."""

from typing import NamedTuple

import numpy as np
import pyomo.core as pyo

from cyclewise.assets import objectives
from cyclewise.assets.battery.physics import soc_rates
from cyclewise.assets.battery.targets import SocTargets
from cyclewise.milp.parts import Block, Expression, Part, add_cost, either, empty
from cyclewise.planner.horizon import Horizon
from cyclewise.schemas.site import Battery
from cyclewise.schemas.state import BatteryState
from cyclewise.timeseries.arrays import Floats


class Reach(NamedTuple):
    """Bounds that no plan can pass, for each step. The tighter they are, the quicker the solve."""

    max_charge_kw: Floats
    max_discharge_kw: Floats
    soc_low: Floats
    soc_high: Floats


def reach(
    battery: Battery, state: BatteryState, hours: Floats, room_kw: tuple[Floats, Floats], floor: Floats | None
) -> Reach:
    """`room_kw` is the most that the bus can give and take. With no `floor` the SoC limits are soft."""
    retained, rise_per_kw, fall_per_kw = soc_rates(battery, hours, state.soh)
    max_rise = np.minimum(battery.max_charge_kw, room_kw[0]) * rise_per_kw
    max_fall = np.minimum(battery.max_discharge_kw, room_kw[1]) * fall_per_kw
    lows, highs = [state.soc], [state.soc]
    for kept, rise, fall in zip(retained.tolist(), max_rise.tolist(), max_fall.tolist(), strict=True):
        low, high = lows[-1] * kept, highs[-1] * kept
        lows.append(max(low - fall, min(low, battery.soc_min)))
        highs.append(min(high + rise, max(high, battery.soc_max)))
    if floor is not None:
        lows[1:] = np.maximum(lows[1:], np.maximum(floor, battery.soc_min)).tolist()
        highs[1:] = np.minimum(highs[1:], battery.soc_max).tolist()
        for step in range(len(hours) - 1, 0, -1):
            lows[step] = max(lows[step], (lows[step + 1] - max_rise[step]) / retained[step])
    soc_low, soc_high = np.array(lows), np.array(highs)
    return Reach(
        max_charge_kw=np.minimum(max_rise, soc_high[1:] - soc_low[:-1] * retained).clip(0) / rise_per_kw,
        max_discharge_kw=np.minimum(max_fall, soc_high[:-1] * retained - soc_low[1:]).clip(0) / fall_per_kw,
        soc_low=soc_low[1:],
        soc_high=soc_high[1:],
    )


def battery_part(
    battery: Battery,
    state: BatteryState,
    horizon: Horizon,
    bounds: Reach,
    soft_targets: SocTargets | None,
    wear: Part | None,
) -> Part:
    """With `soft_targets` it may miss them and its SoC limits; otherwise `bounds` already hold both."""
    retained, rise_per_kw, fall_per_kw = soc_rates(battery, horizon.hours, state.soh)
    delay = objectives.DELAY_WEIGHT * np.linspace(0, 1, len(horizon.hours))
    round_trip = battery.charge_efficiency * battery.discharge_efficiency
    numbers: dict[str, float | Floats] = {
        **bounds._asdict(),
        "hours": horizon.hours,
        "initial_soc": state.soc,
        "retained": retained,
        "rise_per_kw": rise_per_kw,
        "fall_per_kw": fall_per_kw,
        "charge_weight": objectives.MOVE_WEIGHT + delay,
        # Low enough to make room for renewables by useful discharge, too high to burn them in the losses.
        "discharge_weight": (1 - objectives.MOVE_WEIGHT) / round_trip - 0.5 + delay,
    }
    if soft_targets is not None:
        numbers |= {
            "soc_min": battery.soc_min,
            "soc_max": battery.soc_max,
            "target": soft_targets.highest(),
            "usable_kwh": battery.capacity_kwh * state.soh,
            "max_below": (battery.soc_min - bounds.soc_low).clip(0),
            "max_above": (bounds.soc_high - battery.soc_max).clip(0),
        }
    return Part(_build, numbers, {"wear": wear} if wear else {})


def soc_before(battery: Block, t: int) -> Expression:
    return battery.soc[t - 1] if t else battery.initial_soc


def _build(b: Block) -> None:
    b.charge_kw = pyo.Var(b.steps, bounds=lambda b, t: (0, b.max_charge_kw[t]))
    b.discharge_kw = pyo.Var(b.steps, bounds=lambda b, t: (0, b.max_discharge_kw[t]))
    b.soc = pyo.Var(b.steps, bounds=lambda b, t: (b.soc_low[t], b.soc_high[t]))
    b.power_kw = [b.discharge_kw[t] - b.charge_kw[t] for t in b.steps]
    b.rise = [b.rise_per_kw[t] * b.charge_kw[t] for t in b.steps]
    b.fall = [b.fall_per_kw[t] * b.discharge_kw[t] for t in b.steps]
    b.soc_balance = pyo.Constraint(
        b.steps, rule=lambda b, t: b.soc[t] == b.retained[t] * soc_before(b, t) + b.rise[t] - b.fall[t]
    )
    for t in b.steps:
        either(b, empty(b.charge_kw[t]), empty(b.discharge_kw[t]), t)
        moved = b.charge_weight[t] * b.charge_kw[t] + b.discharge_weight[t] * b.discharge_kw[t]
        add_cost(b, b.hours[t] * moved, objectives.TIE_BREAK)
    if hasattr(b, "target"):
        _add_soft_limits(b)


def _add_soft_limits(b: Block) -> None:
    b.below = pyo.Var(b.steps, bounds=lambda b, t: (0, b.max_below[t]))
    b.above = pyo.Var(b.steps, bounds=lambda b, t: (0, b.max_above[t]))
    b.short = pyo.Var(b.steps, bounds=lambda b, t: (0, b.target[t]))
    b.soft_min = pyo.Constraint(b.steps, rule=lambda b, t: b.soc[t] + b.below[t] >= b.soc_min)
    b.soft_max = pyo.Constraint(b.steps, rule=lambda b, t: b.soc[t] - b.above[t] <= b.soc_max)
    b.soft_target = pyo.Constraint(b.steps, rule=lambda b, t: b.soc[t] + b.short[t] >= b.target[t])
    for t in b.steps:
        # It may be found or drift outside its limits, but is never driven there.
        either(b, empty(b.below[t]), empty(b.discharge_kw[t]), t)
        either(b, empty(b.above[t]), empty(b.charge_kw[t]), t)
        add_cost(b, b.usable_kwh * (b.below[t] + b.above[t]), objectives.OUTSIDE_LIMITS)
        add_cost(b, b.usable_kwh * b.short[t], objectives.TARGET_MISSED)

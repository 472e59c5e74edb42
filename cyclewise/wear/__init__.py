"""Exact wear: the fraction of a battery's life that a SoC path uses, and what that costs.

`cyclewise.wear.models` holds one folder for each model, named after it and found by that name.
Its `exact` defines

    life_by_step(wear, battery, path) -> Floats

and, if a step's wear depends on the steps before it, also the form for long histories, which takes
a history in pieces of any length and gives the same answer however it is cut:

    resume(wear, battery, path, memory) -> tuple[Floats, Memory]
"""

import importlib
import math
from functools import cache
from types import ModuleType

import numpy as np

from cyclewise.schemas.site import Battery
from cyclewise.schemas.state import BatteryState
from cyclewise.timeseries.arrays import Floats
from cyclewise.wear.path import Memory, SocPath

__all__ = [
    "Memory",
    "SocPath",
    "cost_per_life",
    "life_by_step",
    "life_of_history",
    "marginal_cost_per_kwh",
    "resume_history",
    "temperature_factor",
]

_MARGINAL_SOC = 0.01


@cache
def _model(name: str) -> ModuleType:
    return importlib.import_module(f"{__name__}.models.{name}.exact")


def life_by_step(battery: Battery, path: SocPath) -> Floats:
    """A plan's form: the life used by the path to each step's end, less that to its start."""
    life: Floats = _model(battery.wear.model).life_by_step(battery.wear, battery, path)
    return life


def resume_history(battery: Battery, path: SocPath, memory: Memory) -> tuple[Floats, Memory]:
    """The life that each step adds to a long history, and what the next piece has to know."""
    resume = getattr(_model(battery.wear.model), "resume", None)
    if resume is None:
        return life_by_step(battery, path), Memory()
    resumed: tuple[Floats, Memory] = resume(battery.wear, battery, path, memory)
    return resumed


def life_of_history(battery: Battery, path: SocPath) -> float:
    """The life used by a path of many cycles, such as a log or a backtest."""
    return float(resume_history(battery, path, Memory(tuple(path.open_cycles)))[0].sum())


def temperature_factor(temperature_c: float) -> float:
    return math.exp(0.0035 * abs(temperature_c - 25))


def cost_per_life(battery: Battery, temperature_c: float) -> float:
    return battery.replacement_cost * temperature_factor(temperature_c)


def marginal_cost_per_kwh(battery: Battery, state: BatteryState) -> float:
    """The cost of discharging the next 1% of SoC (the last, if less is left) at full power, per bus kWh."""
    bus_kwh = _MARGINAL_SOC * battery.capacity_kwh * state.soh * battery.discharge_efficiency
    hours = bus_kwh / battery.max_discharge_kw if battery.max_discharge_kw > 1e-6 else 1.0
    start = max(state.soc, _MARGINAL_SOC)
    path = SocPath(
        np.array([start, start - _MARGINAL_SOC]), np.array([hours]), np.array([True]), state.open_cycles
    )
    return float(life_by_step(battery, path)[0]) * cost_per_life(battery, state.temperature_c) / bus_kwh

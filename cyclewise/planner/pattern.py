"""The plans that share an operation's pattern: the same generator runs, and the same turns of each battery.

Within a pattern the relaxation is exact. So one more LP finds the pattern's best plan, tie-breaks included.
"""

import numpy as np

from cyclewise.assets.operation import Operation
from cyclewise.planner.model import SiteModel
from cyclewise.timeseries.arrays import Flags, Floats
from cyclewise.wear.milp.layers import settled_fills


def _charging(power_kw: Floats) -> Flags:
    """The direction of each step's run. A pause joins the run after it, so that energy can move early."""
    moving = np.flatnonzero(power_kw)
    if not len(moving):
        return np.zeros(len(power_kw), bool)
    following = np.searchsorted(moving, np.arange(len(power_kw))).clip(0, len(moving) - 1)
    charging: Flags = power_kw[moving[following]] < 0
    return charging


def run_ends(power_kw: Floats) -> Flags:
    charging = _charging(power_kw)
    return np.append(charging[1:] != charging[:-1], True)


def same_pattern(model: SiteModel, operation: Operation) -> Floats:
    """For each variable: 0 to hold it at its lower bound, 1 at its upper, NaN to leave it free."""
    program = model.program
    held = np.full(len(program.lower), np.nan)
    for index, on in enumerate(operation.generator_on):
        held[program.variables[f"generator{index}.on"]] = on
    for index, (power_kw, soc) in enumerate(zip(operation.battery_kw, operation.soc, strict=True)):
        if not power_kw.any():
            continue
        name, charging = f"battery{index}", _charging(power_kw)
        held[program.variables[f"{name}.discharge_kw"]][charging] = 0
        held[program.variables[f"{name}.charge_kw"]][~charging] = 0
        wear = model.root.children[name].children.get("wear")
        if wear and (fills := settled_fills(wear, soc)) is not None:
            fills[~run_ends(power_kw)] = np.nan
            held[program.variables[f"{name}.wear.fill"]] = fills.ravel()
    return held

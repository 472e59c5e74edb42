"""Runs: stretches of a path in one direction. A pause ends no run."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cyclewise.schemas.site import Battery
from cyclewise.timeseries.arrays import Flags, Floats
from cyclewise.wear.path import Memory, SocPath

_NO_MOVE = 1e-9
# An idle step may come with its SoC rounded.
_NO_MOVE_WHEN_IDLE = 1e-4


@dataclass(frozen=True)
class Runs:
    """`travel[0]` is the open run as the path begins; `travel[i + 1]` is the run under way after step i."""

    travel: Floats
    """Signed SoC moved since the run began."""
    begins: Flags
    """For each step, whether it reverses the run before it."""

    @property
    def depth(self) -> Floats:
        return np.minimum(np.abs(self.travel), 1.0)

    def memory(self, end_soc: float, run_stress: float = 0.0) -> Memory:
        travel = float(self.travel[-1])
        # A run leaves out the drift of its pauses, so its start can lie outside 0 to 1.
        start = min(max(float(end_soc) - travel, 0.0), 1.0)
        return Memory((start, float(end_soc)), travel, run_stress)


def open_run(open_cycles: Sequence[float], soc: float, deadband: float) -> float:
    """Signed SoC moved by the history's last run. Where `soc` wobbles off its end, the run goes on."""
    travel = 0.0
    for move in np.diff(open_cycles).tolist():
        if move:
            travel = travel + move if move * travel > 0 else move
    seam = soc - open_cycles[-1] if len(open_cycles) else 0.0
    if seam * travel >= 0:
        return travel + seam if abs(seam) > _NO_MOVE else travel
    return seam if abs(seam) >= max(deadband - _NO_MOVE, _NO_MOVE) else travel


def remembered_run(memory: Memory, battery: Battery, path: SocPath) -> float:
    return memory.run_travel or open_run(memory.open_cycles, path.soc[0], battery.soc_deadband)


def find_runs(battery: Battery, path: SocPath, open_travel: float) -> Runs:
    change = path.change
    drift = path.soc[:-1] * ((1 - battery.self_discharge_per_hour) ** path.hours - 1)
    slack = np.where(path.active, _NO_MOVE, _NO_MOVE_WHEN_IDLE)
    paused = (change <= slack) & (change >= drift - slack)
    moves = np.concatenate(([open_travel], np.where(paused, 0.0, change)))
    last_move = np.maximum.accumulate(np.where(moves != 0, np.arange(len(moves)), 0))
    direction = np.sign(moves[last_move])
    begins = direction[1:] * direction[:-1] < 0
    return Runs(sum_within_runs(moves, begins), begins)


def sum_within_runs(values: Floats, begins: Flags) -> Floats:
    """The running sum of `values` (one for the history, then one a step), from zero at each reversal."""
    total = np.cumsum(values)
    first = np.maximum.accumulate(np.where(np.concatenate(([False], begins)), np.arange(len(values)), 0))
    within: Floats = total - np.concatenate(([0.0], total[:-1]))[first]
    return within


def gain_within_runs(so_far: Floats, begins: Flags) -> Floats:
    """What each step adds to a figure that starts anew with each run."""
    return so_far[1:] - np.where(begins, 0.0, so_far[:-1])

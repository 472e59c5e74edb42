"""Calendar ageing by SoC plus cycle ageing by C-rate (Gorecki et al.: A1 is `simple`, A2 is `full`)."""

import numpy as np

from cyclewise.schemas.site import Battery
from cyclewise.schemas.wear import StressFactors
from cyclewise.timeseries.arrays import Floats
from cyclewise.wear.path import Memory, SocPath
from cyclewise.wear.presets import STRESS_TABLES
from cyclewise.wear.runs import find_runs, gain_within_runs, remembered_run, sum_within_runs
from cyclewise.wear.tables import Rows, extrapolate, look_up

# Stands in for the SoC and depth factors in `simple`. The report says 1; its authors' code has 1.6.
SIMPLE_WEIGHT = 1.6


def table(wear: StressFactors, name: str) -> Rows:
    """The site's own table of this name, or else its preset's."""
    own: Rows | None = getattr(wear, name)
    return own or STRESS_TABLES[wear.preset or ""][name]


def life_per_percent(wear: StressFactors) -> float:
    return 1 / (100 * (1 - wear.end_of_life_soh))


def calendar_percent(wear: StressFactors, path: SocPath) -> Floats:
    return path.hours * look_up(table(wear, "calendar_percent_per_hour"), path.soc[1:])


def cycle_percent(wear: StressFactors, path: SocPath) -> Floats:
    """Each step's cycle ageing, before the depth factor of `full`."""
    by_rate = path.hours * extrapolate(table(wear, "cycle_percent_per_hour"), path.c_rate)
    if wear.detail == "simple":
        return by_rate * SIMPLE_WEIGHT
    return by_rate * look_up(table(wear, "soc_factor"), path.soc[1:])


def life_by_step(wear: StressFactors, battery: Battery, path: SocPath) -> Floats:
    """Depth is the range of the whole path so far."""
    cycle = cycle_percent(wear, path)
    if wear.detail == "full":
        depth = (np.maximum.accumulate(path.soc) - np.minimum.accumulate(path.soc))[1:]
        cycle = np.diff(np.cumsum(cycle) * look_up(table(wear, "dod_factor"), depth), prepend=0.0)
    return (calendar_percent(wear, path) + cycle) * life_per_percent(wear)


def resume(wear: StressFactors, battery: Battery, path: SocPath, memory: Memory) -> tuple[Floats, Memory]:
    """Depth is each run's own."""
    if wear.detail == "simple":
        return life_by_step(wear, battery, path), Memory()
    runs = find_runs(battery, path, remembered_run(memory, battery, path))
    stress = sum_within_runs(np.concatenate(([memory.run_stress], cycle_percent(wear, path))), runs.begins)
    cycle = gain_within_runs(stress * look_up(table(wear, "dod_factor"), runs.depth), runs.begins)
    life = (calendar_percent(wear, path) + cycle) * life_per_percent(wear)
    return life, runs.memory(path.soc[-1], float(stress[-1]))

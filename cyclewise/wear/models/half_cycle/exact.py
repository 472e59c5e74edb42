"""Each run in one direction is priced by its depth (Ju and Wang, eq. 1–5 and 13–15)."""

from cyclewise.schemas.site import Battery
from cyclewise.schemas.wear import HalfCycle
from cyclewise.timeseries.arrays import Floats
from cyclewise.wear.cycle_life import curve
from cyclewise.wear.path import Memory, SocPath
from cyclewise.wear.runs import find_runs, gain_within_runs, open_run, remembered_run


def life_of_run(wear: HalfCycle, battery: Battery, depth: Floats) -> Floats:
    round_trip = battery.charge_efficiency * battery.discharge_efficiency
    return curve(wear.cycle_life).life_per_cycle(depth) / (2 * round_trip)


def life_by_step(wear: HalfCycle, battery: Battery, path: SocPath) -> Floats:
    runs = find_runs(battery, path, open_run(path.open_cycles, path.soc[0], battery.soc_deadband))
    return gain_within_runs(life_of_run(wear, battery, runs.depth), runs.begins)


def resume(wear: HalfCycle, battery: Battery, path: SocPath, memory: Memory) -> tuple[Floats, Memory]:
    runs = find_runs(battery, path, remembered_run(memory, battery, path))
    life = gain_within_runs(life_of_run(wear, battery, runs.depth), runs.begins)
    return life, runs.memory(path.soc[-1])

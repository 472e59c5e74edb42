"""Each stretch of SoC has its own price, in either direction (Martins et al., eq. 4)."""

import numpy as np

from cyclewise.schemas.site import Battery
from cyclewise.schemas.wear import WearDensity
from cyclewise.timeseries.arrays import Floats
from cyclewise.wear.cycle_life import curve
from cyclewise.wear.path import SocPath


def life_by_step(wear: WearDensity, battery: Battery, path: SocPath) -> Floats:
    from_full = curve(wear.cycle_life).life_per_cycle(1 - path.soc)
    return np.abs(from_full[1:] - from_full[:-1]) / 2

"""Every stretch of SoC uses the same life (Ouédraogo et al., eq. 17–18)."""

import numpy as np

from cyclewise.schemas.site import Battery
from cyclewise.schemas.wear import Throughput
from cyclewise.timeseries.arrays import Floats
from cyclewise.wear.path import SocPath


def life_by_step(wear: Throughput, battery: Battery, path: SocPath) -> Floats:
    return np.abs(path.change) / (2 * wear.full_cycles)

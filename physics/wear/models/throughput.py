"""Every stretch of SoC uses the same life (Ouédraogo et al., eq. 17–18)."""

import numpy as np

from physics.arrays import Floats
from physics.wear.path import SocPath
from schemas.site import Battery
from schemas.wear import Throughput


def life_by_step(wear: Throughput, battery: Battery, path: SocPath) -> Floats:
    return np.abs(path.change) / (2 * wear.full_cycles)

"""Each hour of use costs life by the SoC zone it ends in (Copetti, as used by Espín-Sarzosa et al.)."""

import numpy as np

from cyclewise.schemas.site import Battery
from cyclewise.schemas.wear import SocZones
from cyclewise.timeseries.arrays import Floats
from cyclewise.wear.path import SocPath

# A zone includes its upper edge, and rounding must not push a SoC over it.
_ROUNDING = 1e-6


def life_per_hour(wear: SocZones, soc: Floats) -> Floats:
    inner_edges = [zone.up_to_soc + _ROUNDING for zone in wear.zones[:-1]]
    return np.array([zone.life_per_hour for zone in wear.zones])[np.searchsorted(inner_edges, soc)]


def life_by_step(wear: SocZones, battery: Battery, path: SocPath) -> Floats:
    return np.where(path.active, path.hours * life_per_hour(wear, path.soc[1:]), 0.0)

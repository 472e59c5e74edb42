"""Discharge weighted by SoC zone (Zhao, as used by Espín-Sarzosa et al.)."""

import numpy as np

from cyclewise.schemas.site import Battery
from cyclewise.schemas.wear import WeightedThroughput
from cyclewise.timeseries.arrays import Floats
from cyclewise.wear.path import SocPath


def life_to_empty(wear: WeightedThroughput, soc: Floats) -> Floats:
    """The life used by discharging from each SoC to 0."""
    edges = np.array([0.0, *(zone.up_to_soc for zone in wear.zones)])
    weighted = np.cumsum([0.0, *(np.diff(edges) * [zone.weight for zone in wear.zones])])
    life: Floats = np.interp(soc, edges, weighted) / (wear.rated_cycles * wear.rated_dod)
    return life


def life_by_step(wear: WeightedThroughput, battery: Battery, path: SocPath) -> Floats:
    left = life_to_empty(wear, path.soc)
    return np.maximum(left[:-1] - left[1:], 0)

"""Discharge weighted by its C-rate and its depth (Drouilhet, as used by Espín-Sarzosa et al.)."""

import numpy as np

from cyclewise.schemas.site import Battery
from cyclewise.schemas.wear import EffectiveDischarge
from cyclewise.timeseries.arrays import Floats
from cyclewise.wear.path import SocPath
from cyclewise.wear.tables import UNIT, look_up


def life_by_step(wear: EffectiveDischarge, battery: Battery, path: SocPath) -> Floats:
    fall = np.maximum(-path.change, 0)
    by_rate = look_up(wear.rate_factor or UNIT, path.c_rate)
    by_depth = look_up(wear.dod_factor or UNIT, 1 - (path.soc[1:] + path.soc[:-1]) / 2)
    return fall * by_rate * by_depth / (wear.rated_cycles * wear.rated_dod)

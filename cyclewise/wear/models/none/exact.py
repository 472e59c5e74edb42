"""The wear-blind baseline."""

import numpy as np

from cyclewise.schemas.site import Battery
from cyclewise.schemas.wear import NoWear
from cyclewise.timeseries.arrays import Floats
from cyclewise.wear.path import SocPath


def life_by_step(wear: NoWear, battery: Battery, path: SocPath) -> Floats:
    return np.zeros(len(path.hours))

"""The wear-blind baseline."""

import numpy as np

from physics.arrays import Floats
from physics.wear.path import SocPath
from schemas.site import Battery
from schemas.wear import NoWear


def life_by_step(wear: NoWear, battery: Battery, path: SocPath) -> Floats:
    return np.zeros(len(path.hours))

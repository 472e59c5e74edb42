"""The most power that a taper allows, where that power itself moves the SoC."""

from collections.abc import Sequence

import numpy as np

Points = Sequence[tuple[float, float]]


def taper_kw(points: Points, soc: float) -> float:
    """Straight between the points, and flat outside them."""
    return float(np.interp(soc, [at for at, _ in points], [kw for _, kw in points]))


def tapered_kw(points: Points | None, most_kw: float, mean_soc: float, soc_per_kw: float) -> float:
    """The power, up to `most_kw`, at which it first meets the taper at `mean_soc + soc_per_kw * power`."""
    if points is None:
        return most_kw
    corners_kw = sorted(kw for soc, _ in points if 0 < (kw := (soc - mean_soc) / soc_per_kw) < most_kw)
    low_kw, low_room_kw = 0.0, taper_kw(points, mean_soc)
    for kw in (*corners_kw, most_kw):
        room_kw = taper_kw(points, mean_soc + soc_per_kw * kw) - kw
        if room_kw < 0:
            return low_kw + (kw - low_kw) * low_room_kw / (low_room_kw - room_kw)
        low_kw, low_room_kw = kw, room_kw
    return most_kw

"""The self-consumption rule, on which the fallback, the controller's safe rule and backtests all build."""

from collections.abc import Mapping
from typing import NamedTuple

from cyclewise.control.situation import Situation
from cyclewise.schemas.site import Battery


def self_consumption(now: Situation, battery: Battery, net_kw: float, floor_soc: float) -> float:
    """The power that stores any surplus, and covers any deficit down to `floor_soc`."""
    return now.clipped_kw(battery, min(net_kw, max(now.power_to_kw(battery, floor_soc), 0.0)))


class KeptBack(NamedTuple):
    floor_soc: float  # spent only to hold import at the cap, and refilled under it
    reserve_soc: float  # not spent even for that


def capped_self_consumption(
    now: Situation, net_kw: float, cap_kw: float, kept: Mapping[str, KeptBack]
) -> dict[str, float]:
    """Each battery's power, where the grid should give `cap_kw` at most."""
    power_kw = dict.fromkeys((battery.id for battery in now.batteries), 0.0)

    def import_without_kw(battery: Battery) -> float:
        return net_kw - sum(kw for name, kw in power_kw.items() if name != battery.id)

    for battery in now.batteries:
        floor_soc = kept[battery.id].floor_soc
        power_kw[battery.id] = self_consumption(now, battery, import_without_kw(battery), floor_soc)
    for battery in now.batteries:
        over_cap_kw = import_without_kw(battery) - cap_kw
        to_floor_kw = now.power_to_kw(battery, kept[battery.id].floor_soc)
        if over_cap_kw > power_kw[battery.id]:
            power_kw[battery.id] = self_consumption(now, battery, over_cap_kw, kept[battery.id].reserve_soc)
        elif to_floor_kw < power_kw[battery.id] and now.connected and battery.charge_from_grid:
            power_kw[battery.id] = max(to_floor_kw, over_cap_kw)
    return power_kw

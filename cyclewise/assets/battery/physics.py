"""How a battery's SoC follows its power. Power is on the bus side, positive when discharging."""

from cyclewise.schemas.site import Battery
from cyclewise.timeseries.arrays import Floats


def soc_after(battery: Battery, soc: float, power_kw: float, hours: float, soh: float = 1.0) -> float:
    stored_kw = -power_kw * (1 / battery.discharge_efficiency if power_kw > 0 else battery.charge_efficiency)
    return _idle_soc(battery, soc, hours) + stored_kw * hours / (battery.capacity_kwh * soh)


def power_to_reach(battery: Battery, soc: float, end_soc: float, hours: float, soh: float = 1.0) -> float:
    """The inverse of `soc_after`, whatever the power limits."""
    stored_kw = (end_soc - _idle_soc(battery, soc, hours)) * battery.capacity_kwh * soh / hours
    return -stored_kw * (1 / battery.charge_efficiency if stored_kw > 0 else battery.discharge_efficiency)


def power_range_kw(battery: Battery, soc: float, hours: float, soh: float = 1.0) -> tuple[float, float]:
    """The least and greatest power that keep its limits for `hours`. Zero is always in the range."""
    to_full_kw = power_to_reach(battery, soc, battery.soc_max, hours, soh)
    to_empty_kw = power_to_reach(battery, soc, battery.soc_min, hours, soh)
    return max(min(to_full_kw, 0.0), -battery.max_charge_kw), min(
        max(to_empty_kw, 0.0), battery.max_discharge_kw
    )


def soc_rates(battery: Battery, hours: Floats, soh: float) -> tuple[Floats, Floats, Floats]:
    """The share of SoC that each step retains, and the SoC that a kW of charge and of discharge moves."""
    soc_per_kw = hours / (battery.capacity_kwh * soh)
    retained = (1 - battery.self_discharge_per_hour) ** hours
    return retained, soc_per_kw * battery.charge_efficiency, soc_per_kw / battery.discharge_efficiency


def _idle_soc(battery: Battery, soc: float, hours: float) -> float:
    return soc * float((1 - battery.self_discharge_per_hour) ** hours)

"""What running a generator costs."""

from typing import TypeVar

from cyclewise.schemas.site import Generator
from cyclewise.timeseries.arrays import Floats

Power = TypeVar("Power", float, Floats)


def running_cost_per_hour(generator: Generator, power_kw: Power) -> Power:
    """Fuel and maintenance while it is on (Martins et al., eq. 8)."""
    curve = generator.fuel_curve
    litres_per_hour = (curve.a * power_kw + curve.b) * power_kw + curve.c
    return litres_per_hour * generator.fuel_price_per_litre + generator.maintenance_per_hour

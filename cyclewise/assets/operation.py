"""How a site runs over a horizon, as arrays."""

from dataclasses import dataclass

from cyclewise.timeseries.arrays import Flags, Floats


@dataclass(frozen=True)
class Operation:
    """One column a step. Assets' arrays have one row an asset, in the site's order."""

    grid_kw: Floats
    curtailed_kw: Floats
    unserved_kw: Floats
    battery_kw: Floats
    soc: Floats  # at each step's end
    generator_on: Flags
    generator_kw: Floats

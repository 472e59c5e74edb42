"""What every kind's check of its hard limits uses."""

from cyclewise.timeseries.arrays import Flags, Floats


def outside(values: Floats, least: Floats | float, most: Floats | float) -> Flags:
    """Where the values leave these bounds. NaN is outside."""
    return ~((values >= least) & (values <= most))

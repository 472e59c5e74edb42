"""Users' files to the contract's types."""

from importers.cycle_life import CycleLifeTable, read_cycle_life
from importers.series import Reading, read_series
from importers.soc_log import SocLog, read_soc_log

__all__ = ["CycleLifeTable", "Reading", "SocLog", "read_cycle_life", "read_series", "read_soc_log"]

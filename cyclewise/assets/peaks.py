"""Demand charges over a horizon: which steps each covers, and how the meter averages them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cyclewise.timeseries.arrays import Flags, Floats, Indices
from cyclewise.timeseries.series import SAME_TIME_SECONDS, StepFunction

# Finer than any meter, and coarser than the rounding of a plan's powers.
_MEAN_DECIMALS = 8


@dataclass(frozen=True)
class BilledPeak:
    """One demand charge. No interval of the meter lies partly in the steps that it covers."""

    id: str | None  # None for the grid's `demand_charge_per_kw`
    price_per_kw: float
    paid_kw: Floats  # by `Horizon.month`: the level up to which a peak costs nothing more
    covers: Flags


@dataclass(frozen=True)
class Intervals:
    """The meter's intervals, cut to the horizon."""

    edges: Floats
    step_edges: Floats
    # Of the first interval, the part before the horizon, if its import is known.
    used_hours: float = 0.0
    used_kwh: float = 0.0

    @cached_property
    def hours(self) -> Floats:
        """The time over which each one's mean is taken."""
        hours = np.diff(self.edges) / 3600
        hours[0] += self.used_hours
        return hours

    @cached_property
    def first_step(self) -> Indices:
        return np.searchsorted(self.step_edges, self.edges[:-1] + SAME_TIME_SECONDS, side="right") - 1

    @cached_property
    def last_step(self) -> Indices:
        return np.searchsorted(self.step_edges, self.edges[1:] - SAME_TIME_SECONDS) - 1

    @cached_property
    def shared(self) -> Flags:
        """Those whose mean is not simply one step's import."""
        shared: Flags = self.first_step != self.last_step
        shared[0] |= self.used_hours > 0
        return shared

    def peaks_kw(self, import_kw: Floats) -> Floats:
        """For each step, the greatest mean of the intervals that end in it, or 0 if none does."""
        if not self.shared.any():
            return import_kw
        means_kw = StepFunction(self.step_edges, import_kw).means(self.edges)
        means_kw[0] += (self.used_kwh - means_kw[0] * self.used_hours) / self.hours[0]
        peaks_kw = np.zeros(len(import_kw))
        np.maximum.at(
            peaks_kw, self.last_step, np.where(self.shared, means_kw.round(_MEAN_DECIMALS), means_kw)
        )
        return peaks_kw

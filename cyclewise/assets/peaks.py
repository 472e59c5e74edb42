"""Demand charges over a horizon: which steps each covers, and how the meter averages them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cyclewise.timeseries.arrays import Flags, Floats, Indices
from cyclewise.timeseries.series import SAME_TIME_SECONDS

# Finer than any meter, and coarser than the rounding of a plan's powers.
_MEAN_DECIMALS = 8


@dataclass(frozen=True)
class BilledPeak:
    """One demand charge. No interval of the meter lies partly in the steps that it covers."""

    id: str | None  # None for the grid's `demand_charge_per_kw`
    price_per_kw: float
    paid_kw: Floats  # by `Horizon.month`: the level up to which a peak costs nothing more
    covers: Flags


class Shares(NamedTuple):
    """The means of shared intervals, term by term. At most one such interval ends in any step."""

    step: Indices
    last_step: Indices  # in which the term's interval ends
    weight: Floats
    used_kw: Floats  # by step: what was imported before the horizon adds this to the mean that ends there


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

    @cached_property
    def fills_one(self) -> Flags:
        """The steps that hold a whole interval, whose mean is then simply their import."""
        fills = np.zeros(len(self.step_edges) - 1, bool)
        fills[self.last_step[~self.shared]] = True
        return fills

    @cached_property
    def shares(self) -> Shares:
        shared = np.flatnonzero(self.shared)
        counts = (self.last_step - self.first_step + 1)[shared]
        interval = np.repeat(shared, counts)
        last = self.last_step[interval]
        step = last - (np.repeat(counts.cumsum(), counts) - 1 - np.arange(len(interval)))
        starts = np.maximum(self.step_edges[step], self.edges[interval])
        ends = np.minimum(self.step_edges[step + 1], self.edges[interval + 1])
        used_kw = np.zeros(len(self.fills_one))
        used_kw[self.last_step[0]] = self.used_kwh / self.hours[0]
        return Shares(step, last, (ends - starts) / 3600 / self.hours[interval], used_kw)

    def peaks_kw(self, import_kw: Floats) -> Floats:
        """For each step, the greatest mean of the intervals that end in it, or 0 if none does."""
        step, last, weight, used_kw = self.shares
        means_kw = used_kw + np.bincount(last, weight * import_kw[step], len(import_kw))
        return np.maximum(means_kw.round(_MEAN_DECIMALS), import_kw * self.fills_one)

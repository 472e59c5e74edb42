"""A share of a group's limits over time, and how it gets into a site's setpoints."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import NamedTuple, Self

import numpy as np

from cyclewise.schemas.forecast import LIMIT_SERIES
from cyclewise.schemas.group import GroupStep
from cyclewise.schemas.plan import Step
from cyclewise.timeseries.arrays import Flags, Floats
from cyclewise.timeseries.series import StepFunction


def middles(edges: Floats) -> Floats:
    return (edges[:-1] + edges[1:]) / 2


def edges_within(start: float, end: float, *candidates: Floats) -> Floats:
    """In whole seconds, since no series has shorter steps."""
    return np.unique(np.concatenate([[start, end], *candidates]).clip(start, end).round())


def resampled(values: Floats, edges: Floats, new_edges: Floats, beyond: float = np.nan) -> Floats:
    """The values at the middles of other pieces."""
    pad = np.full((*values.shape[:-1], 1), beyond)
    return np.concatenate((pad, values, pad), axis=-1)[
        ..., np.searchsorted(edges, middles(new_edges), "right")
    ]


def differs(one: Floats, other: Floats) -> Flags:
    unlike: Flags = (one != other) & ~(np.isnan(one) & np.isnan(other))
    return unlike


def changing_edges(values: Floats, edges: Floats) -> Floats:
    """The first and last edge, and those at which any value changes."""
    rows = values.reshape(-1, values.shape[-1])
    return edges[np.concatenate(([True], differs(rows[:, 1:], rows[:, :-1]).any(axis=0), [True]))]


class Share(NamedTuple):
    edges: Floats
    kw: Floats

    @classmethod
    def unpacked(cls, packed: bytes) -> Self:
        numbers = np.frombuffer(packed, "<f8")
        count = len(numbers) // 3 + 1
        return cls(numbers[:count], numbers[count:].reshape(2, -1))

    def packed(self) -> bytes:
        edges = changing_edges(self.kw, self.edges)
        return np.append(edges, resampled(self.kw, self.edges, edges)).astype("<f8").tobytes()

    @property
    def ways(self) -> list[StepFunction]:
        return [StepFunction(self.edges, kw) for kw in self.kw]

    def in_steps(self, steps: list[Step]) -> list[Step]:
        """A plan's steps as a controller gets them: each within the share, and none past its end.

        A plan leaves the limits out where it expects no grid, but the grid may be there after all.
        """
        steps = [step for step in steps if step.start.timestamp() < self.edges[-1]] or steps
        lowest_kw = np.array([way.lowest(edges_of(steps)) for way in self.ways]).T.tolist()
        served = []
        for step, shares_kw in zip(steps, lowest_kw, strict=True):
            lower = {
                name: kw
                for name, kw in zip(LIMIT_SERIES, shares_kw, strict=True)
                if kw < (np.inf if (planned_kw := getattr(step, name)) is None else planned_kw)
            }
            served.append(step.model_copy(update=lower) if lower else step)
        return served


def edges_of(steps: Sequence[Step | GroupStep]) -> Floats:
    return np.array([*(step.start.timestamp() for step in steps), *(s.end.timestamp() for s in steps[-1:])])


def as_time(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)

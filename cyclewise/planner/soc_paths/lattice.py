"""The cheapest path through a lattice of SoCs, which costs no more than any true plan.

Shift a true path by a random share of a cell and round it down: it becomes a lattice path, whose SoCs and
moves are on average the true ones. Costs on the lattice are set so that their chords lie under the true
costs. So some rounding of each true path costs no more than it does, and no cheap plan is far from the nodes
that cheap lattice paths use. A finer lattice needs only those.
"""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cyclewise.milp.highs import OutOfTimeError
from cyclewise.planner.soc_paths.stages import Stages
from cyclewise.timeseries.arrays import Flags, Floats, Indices
from cyclewise.wear.milp.floors import Cells, Floor, StepFloor

_ROUNDING = 1e-7


class Region(NamedTuple):
    """Within one step and set of running generators: the nodes to leave, the moves, and the nodes to reach.

    Nodes are counted from the initial SoC.
    """

    starts: Indices
    moves: Indices
    ends: Indices


Regions = list[dict[int, Region]]  # by step, and by the generators that run


class Path(NamedTuple):
    soc: Floats  # with the initial SoC
    moves: Floats  # of the SoC, self-discharge apart; a hair off 0 if it works but stays on its node
    running: Indices
    shut: Indices  # the columns that it holds at 0


class _Edges(NamedTuple):
    starts: Indices
    ends: Indices
    costs: Floats


@dataclass(frozen=True)
class Lattice:
    stages: Stages
    floor: Floor
    width: float
    regions: Regions

    @classmethod
    def whole(cls, stages: Stages, cells: int) -> "Lattice":
        """About that many cells across the SoCs in reach."""
        kept = _kept(stages)
        low, high = (
            np.append(kept[0], stages.soc_low / kept[1:]),
            np.append(kept[0], stages.soc_high / kept[1:]),
        )
        low[0] = high[0] = stages.initial_soc
        width = max(high.max() - low.min(), 1e-3) / cells
        nodes = [_around((a - low[0]) / width, (b - low[0]) / width) for a, b in zip(low, high, strict=True)]
        regions = [
            {
                running: Region(
                    nodes[step],
                    _around(*np.divide(stages.curves[running].reach(step), width * kept[step + 1])),
                    nodes[step + 1],
                )
                for running in {arrival.running for arrival in arrivals}
            }
            for step, arrivals in enumerate(stages.switching)
        ]
        return cls(stages, stages.floor, width, regions)

    def finer(self, times: int) -> "Lattice":
        spread = np.arange(-times, times + 1)

        def near(nodes: Indices) -> Indices:
            return _distinct((times * nodes[:, None] + spread).ravel())

        regions = [{key: Region(*map(near, one)) for key, one in step.items()} for step in self.regions]
        return Lattice(self.stages, self.floor, self.width / times, regions)

    @property
    def size(self) -> int:
        """About how many numbers a solve holds."""
        nodes = round(1 / self.width) * sum(map(len, self.stages.switching))
        return nodes + sum(len(one.starts) * len(one.moves) for step in self.regions for one in step.values())


def _kept(stages: Stages) -> Floats:
    """What self-discharge leaves by each step's edge. The lattice shrinks with it, so that rest is exact."""
    return np.append(1.0, stages.retained.cumprod())


def _around(low: float, high: float) -> Indices:
    return np.arange(math.floor(low + _ROUNDING), math.ceil(high - _ROUNDING) + 1)


def _distinct(nodes: Indices) -> Indices:
    least = nodes.min()
    distinct: Indices = np.flatnonzero(np.bincount(nodes - least)) + least
    return distinct


class Solved:
    """`bound` is the cost of the cheapest path, and infinite if there is none."""

    def __init__(self, lattice: Lattice, deadline: float) -> None:
        self._lattice, stages = lattice, lattice.stages
        ends = [one.ends for step in lattice.regions for one in step.values()]
        starts = [one.starts for step in lattice.regions for one in step.values()]
        self._origin = 1 - min(int(nodes[0]) for nodes in starts + ends)
        count = self._origin + max(int(nodes[-1]) for nodes in starts + ends) + 2
        self._socs = stages.initial_soc + lattice.width * (np.arange(count) - self._origin)
        self._kept = _kept(stages)
        self._floors: list[StepFloor] = []
        self._edges: list[dict[int, _Edges]] = []
        # By step and state: the least cost of reaching each node, and of entering the step from it.
        self._reached = [[np.where(np.arange(count) == self._origin, stages.constant, np.inf)]]
        self._entered: list[list[Floats]] = []
        for step, floor in enumerate(self._step_floors()):
            if time.perf_counter() > deadline:
                raise OutOfTimeError
            self._floors.append(floor)
            self._advance(step)
        self.bound = min(float(costs.min()) for costs in self._reached[-1])

    def _step_floors(self) -> Iterator[StepFloor]:
        last, floor = None, None
        for key in zip(self._lattice.stages.hours.round(9), self._kept, self._kept[1:], strict=False):
            if floor is None or key != last:
                floor = self._lattice.floor.on(Cells(self._socs * key[1], self._socs * key[2], key[0]))
            last = key
            yield floor

    def _advance(self, step: int) -> None:
        arrivals, before = self._lattice.stages.switching[step], self._reached[-1]
        entered = [
            np.min([before[source] + cost for source, cost in one.sources], axis=0) for one in arrivals
        ]
        edges = {}
        for running, region in self._lattice.regions[step].items():
            ways = [costs for costs, one in zip(entered, arrivals, strict=True) if one.running == running]
            edges[running] = self._edges_of(step, running, region, np.isfinite(ways).any(axis=0))
        reached = [np.full(len(self._socs), np.inf) for _ in arrivals]
        for arrival, into, out in zip(arrivals, entered, reached, strict=True):
            if own := edges.get(arrival.running):
                np.minimum.at(out, own.ends, into[own.starts] + own.costs)
        self._edges.append(edges)
        self._entered.append(entered)
        self._reached.append(reached)

    def _edges_of(self, step: int, running: int, region: Region, reachable: Flags) -> _Edges:
        stages, floor, count = self._lattice.stages, self._floors[step], len(self._socs)
        curves, width = stages.curves[running], self._lattice.width * self._kept[step + 1]
        by_move = curves.on_lattice(step, region.moves * width, width).min(axis=0)
        moves, by_move = region.moves[by_move < np.inf], by_move[by_move < np.inf]
        starts, ends = region.starts + self._origin, region.ends + self._origin
        starts = starts[reachable[starts]]
        low, high = self._lattice.floor.window
        socs = self._socs[ends] * self._kept[step + 1]
        near = _ROUNDING * width - width
        inside = (socs > max(low, stages.soc_low[step]) + near) & (
            socs < min(high, stages.soc_high[step]) - near
        )
        # The two outermost nodes are in no region, so moves that leave the lattice are clipped to them.
        allowed = np.zeros(count, bool)
        allowed[ends[inside]] = True
        row, column = np.nonzero(allowed.take(starts[:, None] + moves, mode="clip"))
        first, costs = starts[row], by_move[column]
        last = first + moves[column]
        if floor.in_use is not None:
            costs += floor.in_use[last]
        if curves.idle[step] < np.inf and 0 in region.moves:
            resting = starts[allowed[starts]]
            first, last = np.append(first, resting), np.append(last, resting)
            costs = np.append(costs, np.full(len(resting), curves.idle[step]))
        costs += floor.moving(first, last)
        if price := stages.soc_price[step] * self._kept[step + 1]:
            costs += price * self._socs[last]
        return _Edges(first, last, costs)

    def path(self) -> Path:
        """The cheapest, if there is one."""
        stages, steps = self._lattice.stages, len(self._edges)
        state, node = map(int, np.unravel_index(np.argmin(self._reached[-1]), np.shape(self._reached[-1])))
        nodes, moves, running, shut = [node], np.zeros(steps), np.zeros(steps, int), np.zeros(steps, int)
        for step in reversed(range(steps)):
            arrival = stages.switching[step][state]
            edges = self._edges[step][arrival.running]
            into = np.flatnonzero(edges.ends == node)
            start = int(
                edges.starts[
                    into[(self._entered[step][state][edges.starts[into]] + edges.costs[into]).argmin()]
                ]
            )
            running[step] = arrival.running
            moves[step], shut[step] = self._move(step, arrival.running, start, node)
            node = start
            state = min((self._reached[step][one][node] + cost, one) for one, cost in arrival.sources)[1]
            nodes.append(node)
        return Path(self._socs[nodes[::-1]] * self._kept, moves, running, shut[shut >= 0])

    def _move(self, step: int, running: int, start: int, end: int) -> tuple[float, int]:
        curves, width = self._lattice.stages.curves[running], self._lattice.width * self._kept[step + 1]
        costs, in_use = (
            curves.on_lattice(step, np.array([(end - start) * width]), width)[:, 0],
            self._floors[step].in_use,
        )
        best = int(costs.argmin())
        if start == end and curves.idle[step] <= costs[best] + (0 if in_use is None else in_use[end]):
            return 0.0, curves.idle_shut[step]
        hair = _ROUNDING * np.sign(curves.moves[step, best].sum())
        return (end - start) * width or hair, curves.shut[step, best]

    def below(self, cutoff: float) -> Lattice:
        """The part that paths cheaper than this use. The cutoff is above the bound."""
        lattice, count = self._lattice, len(self._socs)
        regions: Regions = []
        ahead = [np.zeros(count) for _ in self._reached[-1]]
        for step in reversed(range(len(self._edges))):
            behind = [np.full(count, np.inf) for _ in self._reached[step]]
            cheap: dict[int, Flags] = {}
            for arrival, entered, onward in zip(
                lattice.stages.switching[step], self._entered[step], ahead, strict=True
            ):
                if not (edges := self._edges[step].get(arrival.running)):
                    continue
                rest = edges.costs + onward[edges.ends]
                useful = entered[edges.starts] + rest < cutoff
                cheap[arrival.running] = useful | cheap.get(arrival.running, False)
                leaving = np.full(count, np.inf)
                np.minimum.at(leaving, edges.starts[useful], rest[useful])
                for source, cost in arrival.sources:
                    np.minimum(behind[source], leaving + cost, out=behind[source])
            regions.append(
                {key: self._region(self._edges[step][key], used) for key, used in cheap.items() if used.any()}
            )
            ahead = behind
        return Lattice(lattice.stages, lattice.floor, lattice.width, regions[::-1])

    def _region(self, edges: _Edges, used: Flags) -> Region:
        starts, ends = edges.starts[used] - self._origin, edges.ends[used] - self._origin
        return Region(_distinct(starts), _distinct(ends - starts), _distinct(ends))

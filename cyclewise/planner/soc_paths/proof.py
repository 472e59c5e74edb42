"""Refine the lattice until its bound meets the best plan, offering its cheapest paths on the way."""

import heapq
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import count

from cyclewise.planner.soc_paths.lattice import Lattice, Path, Solved
from cyclewise.planner.soc_paths.stages import Stages

_FIRST_CELLS = 96
_FINEST = 1e-5
# In `Lattice.size`: about 100 MB for one lattice, and two seconds for all.
_LARGEST, _ALL_WORK = 6_000_000, 60_000_000
_SMALL = 600_000
_WORK_OF_A_STEP = 10_000
# A lattice's error halves with its cells. With more gap than this many such gains, the fault lies elsewhere.
_HOPELESS = 8


class Proof:
    """`bound` is true at every moment. `cutoff()` is the bound that would be enough."""

    def __init__(self, stages: Stages, cutoff: Callable[[], float], deadline: float) -> None:
        self._stages, self._cutoff, self._deadline = stages, cutoff, deadline
        self._order, self._work = count(), 0
        self._open = [(-math.inf, next(self._order), Lattice.whole(stages, _FIRST_CELLS))]
        self._closed = math.inf

    @property
    def bound(self) -> float:
        return min(self._closed, self._open[0][0] if self._open else math.inf)

    def paths(self) -> Iterator[Path]:
        """Each is worth making into a plan, which may lower the cutoff. Raises OutOfTimeError."""
        while self._open and self._open[0][0] < self._cutoff():
            before, _, lattice = self._open[0]
            size = lattice.size
            self._work += size + _WORK_OF_A_STEP * len(lattice.regions)
            if size > _LARGEST or self._work > _ALL_WORK or lattice.width < _FINEST:
                return
            solved = Solved(lattice, self._deadline)
            bound = max(before, solved.bound)
            heapq.heapreplace(self._open, (bound, next(self._order), lattice))
            following: list[Lattice] = []
            if bound < self._cutoff():
                path = solved.path()
                splits = lattice.floor.left_out(path.soc, self._stages.hours) > (self._cutoff() - bound) / 3
                if not splits:
                    yield path
                if bound < (cutoff := self._cutoff()):
                    following = _narrower(solved.below(cutoff), splits)
            self._open = [one for one in self._open if one[2] is not lattice]
            self._open += [(bound, next(self._order), one) for one in following]
            heapq.heapify(self._open)
            self._closed = min(self._closed, max(bound, self._cutoff()))


def _narrower(lattice: Lattice, splits: bool) -> list[Lattice]:
    if splits:
        return [replace(lattice, floor=floor) for floor in lattice.floor.split()]
    finer = lattice.finer(4)
    return [finer if finer.size < _SMALL else lattice.finer(2)]

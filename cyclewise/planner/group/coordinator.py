"""Finds the shares within which the sites' own plans cost least in all."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cyclewise.planner.group.allotting import Targets, allot, shed_alike
from cyclewise.planner.group.messages import Found, Run, Settled, SettleTask, WholeTask
from cyclewise.planner.group.pricing import Priced, Pricing
from cyclewise.planner.group.room import MARGIN, NOISE_KW, Room
from cyclewise.planner.group.shares import Shares, within
from cyclewise.planner.group.summary import by_time
from cyclewise.planner.group.timeline import Timeline
from cyclewise.timeseries.arrays import Floats

WHOLE_SITES = 8
# A first try at a small group stops here. Where it would take more, prices give the better bound.
_FIRST_LPS = 150
_MOST_REPAIRS = 8


@dataclass(frozen=True)
class Outcome:
    targets: Targets
    shares: list[Shares]
    sites: list[Settled]
    grid_kw: Floats  # by site and interval, as the sites planned it
    shed_kw: Floats  # likewise, beyond what they would shed alone
    values: Floats  # by site, with the price of its misses
    value: float  # with that of the slacks
    tolerance: float
    hurried: bool


class Coordinator:
    def __init__(self, timeline: Timeline, run: Run, deadline: float) -> None:
        self.timeline, self._run = timeline, run
        self._pricing = Pricing(timeline, run, deadline)
        self._settled: dict[int, tuple[SettleTask, Settled]] = {}  # each site's latest

    def set_deadline(self, deadline: float) -> None:
        self._pricing.deadline = deadline

    def solve(self, room: Room) -> tuple[Outcome, float]:
        """The best that was found, and a bound on its value."""
        best, bound = self._best(room)
        fair = shed_alike(self.timeline, best.targets, self._pricing.alone)
        if np.abs(fair.grid_kw - best.targets.grid_kw).max() > NOISE_KW:
            fairer = self._settle(room, fair, best.hurried)
            if fairer.value <= best.value + best.tolerance / 2:
                return fairer, bound
        return best, bound

    def _best(self, room: Room) -> tuple[Outcome, float]:
        pricing, everyone = self._pricing, range(len(self.timeline.ids))
        if not room.rows.slack_kw(pricing.alone.grid_kw.sum(axis=0)).any():
            return self._settle(room, pricing.alone, hurried=False), pricing.alone_bound
        best, bound, small = None, pricing.alone_bound, len(everyone) <= WHOLE_SITES
        if small and not pricing.yielding:
            no_tolls = 0 * self.timeline.hours
            targets, proven = self._whole(room, everyone, pricing.alone, no_tolls, strict=True, first=True)
            if targets:
                best, bound = self._settle(room, targets, hurried=False), max(bound, proven)
                if best.value - bound <= best.tolerance:
                    return best, bound
        priced = pricing.search(room)
        bound = priced.bound if pricing.yielding else max(bound, priced.bound)
        mixed = self._settle(room, priced.targets, priced.hurried)
        return self._repaired(room, priced, best if best and best.value < mixed.value else mixed, bound)

    def _repaired(self, room: Room, priced: Priced, best: Outcome, bound: float) -> tuple[Outcome, float]:
        """A mix of courses may be dear or impossible, as half a generator is. Such sites are solved whole."""
        pricing, count = self._pricing, len(self.timeline.ids)
        slack_kw, tried = room.rows.slack_kw(priced.targets.grid_kw.sum(axis=0)), set()
        strict = not slack_kw[room.rows.kinds != MARGIN].any()
        ideal = priced.values + priced.targets.grid_kw @ priced.per_kw
        for _ in range(_MOST_REPAIRS):
            regrets = best.values + best.grid_kw @ priced.per_kw - ideal
            mix_value = priced.values.sum() + self._slack_cost(room, priced.targets.grid_kw)
            if best.value - bound <= best.tolerance or pricing.seconds_left() <= 0:
                break
            if count > WHOLE_SITES and best.value - mix_value <= best.tolerance:
                break
            worst = np.lexsort((-priced.mixed, -(regrets / best.tolerance * count).round()))
            worst = worst[self.timeline.grid_up[worst].any(axis=1) | (count <= WHOLE_SITES)]
            sites = tuple(sorted(worst[:WHOLE_SITES].tolist()))
            if sites in tried:
                break
            tried.add(sites)
            targets, proven = self._whole(room, sites, best.targets, priced.per_kw, strict=strict)
            if targets is None and strict:
                targets, proven = self._whole(room, sites, best.targets, priced.per_kw, strict=False)
                bound = proven if count <= WHOLE_SITES else bound
            elif count <= WHOLE_SITES:
                bound = max(bound, proven)
            if targets and (found := self._settle(room, targets, priced.hurried)).value < best.value:
                best = found
        return best, bound

    def _whole(
        self,
        room: Room,
        sites: Sequence[int],
        around: Targets,
        per_kw: Floats,
        *,
        strict: bool,
        first: bool = False,
    ) -> tuple[Targets | None, float]:
        """These sites solved as one, while the others keep their targets. `strict` keeps every limit."""
        timeline, pricing, rows, chosen = self.timeline, self._pricing, room.rows, list(sites)
        others_kw = np.delete(around.grid_kw, chosen, axis=0).sum(axis=0)
        own_seconds = max(timeline.requests[site].site.planning.time_limit_seconds for site in chosen)
        task = WholeTask(
            sites=[timeline.ids[site] for site in chosen],
            cuts=timeline.cuts,
            tolls=[timeline.toll(site, per_kw).tolist() for site in chosen],
            miss_prices=pricing.miss_prices(pricing.yielding or not strict),
            times=timeline.middles[rows.intervals].tolist(),
            signs=rows.signs.tolist(),
            bounds_kw=(rows.bounds_kw - rows.signs * others_kw[rows.intervals]).tolist(),
            slacks=rows.slacks.tolist(),
            slack_prices=[
                None if strict and kind != MARGIN else price
                for price, kind in zip(pricing.slack_prices(rows).tolist(), rows.kinds, strict=True)
            ],
            most_lps=_FIRST_LPS if first else None,
            seconds=max(min(own_seconds, pricing.seconds_left() / 2), 0.0),
        )
        found = Found.model_validate(self._run([task.model_dump()])[0])
        if not found.courses:
            return None, -math.inf
        targets = Targets(around.grid_kw.copy(), around.unserved_kw.copy())
        targets.grid_kw[chosen], targets.unserved_kw[chosen] = pricing.keep(chosen, found.courses)
        return targets, -math.inf if found.bound is None else found.bound

    def _settle(self, room: Room, targets: Targets, hurried: bool) -> Outcome:
        """Each site plans for itself within its shares."""
        timeline = self.timeline
        shares = allot(timeline, room, targets, hurried=hurried)
        tasks = [self._settle_task(site, one) for site, one in enumerate(shares)]
        new = [site for site, task in enumerate(tasks) if self._settled.get(site, [None])[0] != task]
        for site, result in zip(
            new, self._run([tasks[s].model_dump(mode="json") for s in new]) if new else [], strict=True
        ):
            self._settled[site] = tasks[site], Settled.model_validate(result)
        sites = [self._settled[site][1] for site in range(len(tasks))]
        grid_kw, unserved_kw = (
            np.array([by_time(one.plan, field, timeline.middles) for one in sites])
            for field in Targets._fields
        )
        more_kw = unserved_kw - self._pricing.alone.unserved_kw
        shed_kw = more_kw.clip(0) * (more_kw @ timeline.hours > NOISE_KW)[:, None]
        values = np.array([_value(one) + self._pricing.penalty(one.misses) for one in sites])
        gaps = [max(one.site.planning.gap, 1e-6) for one in timeline.requests]
        tolerance = float(np.dot(gaps, [one.money_moved for one in sites]))
        value = float(values.sum()) + self._slack_cost(room, grid_kw)
        return Outcome(targets, shares, sites, grid_kw, shed_kw, values, value, tolerance, hurried)

    def _settle_task(self, site: int, shares: Shares) -> SettleTask:
        timeline = self.timeline
        given = within(timeline.requests[site], shares, timeline.every_seconds).shares
        assert given is not None
        return SettleTask(sites=[timeline.ids[site]], cuts=timeline.cuts, shares=given)

    def _slack_cost(self, room: Room, grid_kw: Floats) -> float:
        return float(self._pricing.slack_prices(room.rows) @ room.rows.slack_kw(grid_kw.sum(axis=0)))


def _value(site: Settled) -> float:
    return site.plan.cost.total - site.stored_worth if site.value is None else site.value

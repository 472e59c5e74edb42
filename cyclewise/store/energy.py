"""Each site's power and stored energy as a few bytes, so that a fleet's can be summed without its sites.

Every plan writes them anew, and they lapse when it goes stale. So an earlier release loses nothing by
passing over them, and they need no new format.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from redis.asyncio import Redis

from cyclewise.schemas.fleet import Energy
from cyclewise.schemas.plan import Plan
from cyclewise.schemas.request import PlanRequest
from cyclewise.store import keys, policy
from cyclewise.store.finding import matching_ids

_SHOWN = ("load_kw", "renewable_kw", "generator_kw", "battery_kw", "grid_kw", "stored_kwh", "capacity_kwh")
_SUMMED = (*_SHOWN, "rated_kwh", "worn_kwh")
_LAYOUT = np.dtype([("until", "<f8"), ("figures", "<f4", len(_SUMMED))])
_DECIMALS = 4
_LARGE_FLEET = 1000
_KEPT_SECONDS = 15


def packed_energy(plan: Plan, request: PlanRequest, life_used: Mapping[str, float]) -> bytes:
    """From the plan's first step, and the state that it starts from."""
    step, batteries, states = plan.steps[0], request.site.batteries, request.state.batteries
    capacities_kwh = {battery.id: battery.capacity_kwh * states[battery.id].soh for battery in batteries}
    figures = {
        "load_kw": step.load_kw - step.unserved_kw + sum(load.load_kw for load in step.loads.values()),
        "renewable_kw": step.renewable_kw - step.curtailed_kw,
        "generator_kw": sum(generator.power_kw for generator in step.generators.values()),
        "battery_kw": sum(battery.power_kw for battery in step.batteries.values()),
        "grid_kw": step.grid_kw,
        "stored_kwh": sum(kwh * states[key].soc for key, kwh in capacities_kwh.items()),
        "capacity_kwh": sum(capacities_kwh.values()),
        "rated_kwh": sum(battery.capacity_kwh for battery in batteries),
        "worn_kwh": sum(battery.capacity_kwh * life_used.get(battery.id, 0.0) for battery in batteries),
    }
    stale_at = plan.created_at.timestamp() + policy.STALE_PERIODS * request.site.planning.every_seconds
    until = min(stale_at, plan.steps[-1].end.timestamp())
    return np.array((until, [figures[name] for name in _SUMMED]), _LAYOUT).tobytes()


def summed_energy(packed: Iterable[bytes | None], now: float) -> Energy | None:
    """Of the sites whose plan is current. None if there is none."""
    rows = np.frombuffer(b"".join(filter(None, packed)), _LAYOUT)
    current = rows["figures"][rows["until"] > now]
    if not len(current):
        return None
    sums = dict(zip(_SUMMED, current.sum(axis=0, dtype=float).tolist(), strict=True))
    return Energy(
        sites=len(current),
        life_used=sums["worn_kwh"] / sums["rated_kwh"] if sums["rated_kwh"] else None,
        **{name: round(sums[name], _DECIMALS) for name in _SHOWN},
    )


class EnergySums:
    """A large fleet's sums are kept for a few seconds, so that their cost does not grow with its viewers."""

    def __init__(self, redis: Redis) -> None:
        self._redis = redis
        self._kept: dict[frozenset[str], tuple[float, Energy]] = {}

    async def of(self, tags: Collection[str], now: float) -> Energy | None:
        """Of the sites that have all these tags."""
        self._kept = {key: kept for key, kept in self._kept.items() if 0 <= now - kept[0] < _KEPT_SECONDS}
        if kept := self._kept.get(frozenset(tags)):
            return kept[1]
        energy = summed_energy(await self._packed(tags), now)
        if energy and energy.sites >= _LARGE_FLEET:
            self._kept[frozenset(tags)] = now, energy
        return energy

    async def _packed(self, tags: Collection[str]) -> Sequence[Any]:
        if not tags:
            return await self._redis.hvals(keys.ENERGY)
        ids: Any = await matching_ids(self._redis, tags)
        return await self._redis.hmget(keys.ENERGY, ids) if ids else []

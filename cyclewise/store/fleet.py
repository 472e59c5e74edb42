"""The fleet's health, and finding sites in it. Only the sites on a page are read."""

import json
import math
import re
from collections.abc import Callable, Iterable, Sequence
from datetime import UTC, datetime
from typing import Any

from redis.asyncio import Redis

from cyclewise.schemas.fleet import (
    Fleet,
    Health,
    HealthCounts,
    Queue,
    SitePage,
    SiteSummary,
    SolveSeconds,
    Worker,
)
from cyclewise.store import keys, policy
from cyclewise.store.errors import UnknownSiteError
from cyclewise.store.fitness import current_problem
from cyclewise.store.health import HEALTH_FIELDS, summary
from cyclewise.store.scripts import Script

_READ_FLEET = Script("read_fleet")
_READ_WORKERS = Script("read_workers")
_MOST_LISTED = 50
_SCAN_BATCH = 5000


class FleetView:
    def __init__(self, redis: Redis, clock: Callable[[], float]) -> None:
        self._redis, self._clock = redis, clock

    async def overview(self, most_listed: int = _MOST_LISTED) -> Fleet:
        now = self._clock()
        held = await _READ_FLEET.run_async(self._redis, now, most_listed)
        total, attention, waiting, depth, age_seconds, running, listed, solve_seconds, heartbeats = held
        return Fleet(
            at=datetime.fromtimestamp(now, UTC),
            sites=HealthCounts(
                total=total, ok=total - attention - waiting, waiting=waiting, attention=attention
            ),
            queue=Queue(depth=depth, age_seconds=float(age_seconds), running=running),
            workers=live_workers(heartbeats, now),
            solve_seconds=_percentiles(sorted(map(float, solve_seconds))),
            attention=await self._summaries(listed, now),
            store_problem=await current_problem(self._redis),
        )

    async def workers(self) -> list[Worker]:
        return live_workers(await _READ_WORKERS.run_async(self._redis), self._clock())

    async def site(self, site_id: str) -> SiteSummary:
        found = await self._summaries([site_id.encode()], self._clock())
        if not found:
            raise UnknownSiteError(site_id)
        return found[0]

    async def page(
        self, offset: int, limit: int, health: Health | None = None, text: str = "", worst_first: bool = False
    ) -> SitePage:
        """Sites in the order of their ids. `text` is any part of an id or a name, in any letter case."""
        now = self._clock()
        ids: Any
        if health is None and not text and not worst_first:
            total = await self._redis.zcard(keys.SITE_IDS)
            ids = await self._redis.zrange(keys.SITE_IDS, offset, offset + limit - 1)
        else:
            filters = [await self._ids_with_health(health, now)] if health else []
            filters += [await self._ids_with_text(text)] if text else []
            matches = sorted(set.intersection(*filters)) if filters else await self._all_ids()
            if worst_first and health is None:
                alarmed = await self._ids_with_health("attention", now)
                waiting = await self._ids_with_health("waiting", now)
                matches.sort(key=lambda one: 0 if one in alarmed else 1 if one in waiting else 2)
            total, ids = len(matches), matches[offset : offset + limit]
        next_offset = offset + limit if offset + limit < total else None
        return SitePage(sites=await self._summaries(ids, now), total=total, next_offset=next_offset)

    async def _all_ids(self) -> list[bytes]:
        ids: Any = await self._redis.zrange(keys.SITE_IDS, 0, -1)
        return list(ids)

    async def _ids_with_health(self, health: Health, now: float) -> set[bytes]:
        if health == "attention":
            return await self._ids_scored(keys.ALARMS, "-inf", now)
        waiting = await self._ids_scored(keys.WAITING, f"({now!r}", "+inf")
        if health == "waiting":
            return waiting
        return await self._ids_scored(keys.ALARMS, f"({now!r}", "+inf") - waiting

    async def _ids_scored(self, key: str, least: str, most: str | float) -> set[bytes]:
        ids: Any = await self._redis.zrangebyscore(key, least, most)
        return set(ids)

    async def _ids_with_text(self, text: str) -> set[bytes]:
        literal = re.sub(r"[\\*?\[\]]", r"\\\g<0>", text.casefold())
        found: set[bytes] = set()
        cursor = 0
        while True:
            batch: Any = await self._redis.sscan(keys.SITE_SEARCH, cursor, f"* *{literal}*", _SCAN_BATCH)
            cursor, members = batch
            found.update(member.partition(b" ")[0] for member in members)
            if not cursor:
                return found

    async def _summaries(self, ids: Sequence[bytes], now: float) -> list[SiteSummary]:
        pipeline = self._redis.pipeline(transaction=False)
        for site_id in ids:
            pipeline.hmget(keys.SITE + site_id.decode(), HEALTH_FIELDS)
        rows = zip(ids, await pipeline.execute(), strict=True)
        # A site may have been deleted since its id was read.
        return [summary(site_id.decode(), held, now) for site_id, held in rows if held[0] is not None]


def live_workers(heartbeats: Iterable[bytes], now: float) -> list[Worker]:
    """Those that take work. One that is finishing its last solves has no processes to offer."""
    return [
        Worker(
            name=beat["name"],
            processes=beat["processes"],
            seen_at=datetime.fromtimestamp(beat["seen_at"], UTC),
        )
        for beat in sorted(map(json.loads, heartbeats), key=lambda beat: beat["name"])
        if beat["processes"] and beat["seen_at"] > now - policy.WORKER_SILENCE_SECONDS
    ]


def _percentiles(ordered: list[float]) -> SolveSeconds:
    def rank(percent: int) -> float | None:
        return ordered[math.ceil(percent * len(ordered) / 100) - 1] if ordered else None

    return SolveSeconds(count=len(ordered), p50=rank(50), p95=rank(95), p99=rank(99), max=rank(100))

"""Finding a page of sites by tag, text and health. Only the unhealthy and the matching are read whole."""

import re
from bisect import bisect_left
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple, get_args

from redis.asyncio import Redis

from cyclewise.schemas.fleet import Health
from cyclewise.store import keys

_SCAN_BATCH = 5000
_WORST_FIRST: tuple[Health, ...] = get_args(Health)[::-1]


class Found(NamedTuple):
    ids: list[bytes]
    total: int


async def find_page(
    redis: Redis,
    now: float,
    offset: int,
    limit: int,
    *,
    tags: Collection[str] = (),
    text: str = "",
    health: Health | None = None,
    worst_first: bool = False,
) -> Found:
    """Sites that have all these tags, and `text` in their id or name, in the order of their ids."""
    kinds = (health,) if health else _WORST_FIRST if worst_first else ()
    if tags or text:
        ids = await matching_ids(redis, tags, text)
        if kinds:
            groups = await by_health(redis, ids, now)
            ids = [one for kind in kinds for one in groups[kind]]
        return Found(ids[offset : offset + limit], len(ids))
    unhealthy: dict[Health, list[bytes]] = {}
    if kinds:
        unhealthy["attention"] = await _ids_scored(redis, keys.ALARMS, "-inf", now)
        unhealthy["waiting"] = await _ids_scored(redis, keys.WAITING, f"({now!r}", "+inf")
    first = [one for kind in kinds for one in unhealthy.get(kind, ())]
    page = first[offset : offset + limit]
    if health in unhealthy:
        return Found(page, len(first))
    skipped = sorted(one for ids in unhealthy.values() for one in ids)
    rest = await _all_but(redis, skipped, max(offset - len(first), 0), limit - len(page))
    return Found(page + rest.ids, len(first) + rest.total)


async def has_tag(redis: Redis, site_id: str, tag: str) -> bool:
    return await redis.zscore(keys.TAGGED + tag, site_id) is not None


async def matching_ids(redis: Redis, tags: Collection[str], text: str = "") -> list[bytes]:
    """Sorted. There has to be a tag or a text."""
    filters: list[Any] = [await redis.zrange(keys.TAGGED + tag, 0, -1) for tag in tags]
    filters += [await _ids_with_text(redis, text)] if text else []
    return sorted(set(filters[0]).intersection(*filters[1:]))


async def by_health(redis: Redis, ids: Sequence[bytes], now: float) -> dict[Health, list[bytes]]:
    groups: dict[Health, list[bytes]] = {kind: [] for kind in _WORST_FIRST}
    members: Any = list(ids)
    alarms, waits = [await redis.zmscore(key, members) if ids else [] for key in (keys.ALARMS, keys.WAITING)]
    for one, alarm_at, waiting in zip(ids, alarms, waits, strict=True):
        if alarm_at is not None:  # or it has been deleted since
            groups["attention" if alarm_at <= now else "ok" if waiting is None else "waiting"].append(one)
    return groups


async def _all_but(redis: Redis, skipped: Sequence[bytes], offset: int, limit: int) -> Found:
    """A page of all sites but the `skipped`, which are sorted."""
    total = await redis.zcard(keys.SITE_IDS) - len(skipped)
    window: Any = await redis.zrange(keys.SITE_IDS, offset, offset + limit + len(skipped))
    # The window starts early by as many sites as were skipped before it.
    early, absent = bisect_left(skipped, window[0]) if window else 0, set(skipped)
    return Found([one for one in window if one not in absent][early : early + limit], total)


async def _ids_scored(redis: Redis, key: str, least: str, most: str | float) -> list[bytes]:
    ids: Any = await redis.zrangebyscore(key, least, most)
    return sorted(ids)


async def _ids_with_text(redis: Redis, text: str) -> set[bytes]:
    literal = re.sub(r"[\\*?\[\]]", r"\\\g<0>", text.casefold())
    matches = redis.sscan_iter(keys.SITE_SEARCH, f"* *{literal}*", _SCAN_BATCH)
    return {member.partition(b" ")[0] async for member in matches}

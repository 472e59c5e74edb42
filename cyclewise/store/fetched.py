"""Reading what was fetched for sites, from a gateway and from a worker."""

from collections.abc import Iterable
from typing import Any

from redis import Redis
from redis.asyncio import Redis as AsyncRedis

from cyclewise.schemas.site import Site
from cyclewise.sites.fetched import Fetched
from cyclewise.store import keys


def read_fetched(redis: Redis, site: Site) -> Fetched:
    names = Fetched.names(site)
    held: Any = redis.mget([keys.FETCHED + name for name in names]) if names else []
    return Fetched(dict(zip(names, held, strict=True)))


async def read_fetched_async(redis: AsyncRedis, sites: Iterable[Site]) -> Fetched:
    names = sorted({name for site in sites for name in Fetched.names(site)})
    held = await redis.mget([keys.FETCHED + name for name in names]) if names else []
    return Fetched(dict(zip(names, held, strict=True)))

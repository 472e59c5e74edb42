"""The gateway's side of the store, behind one object."""

import time
from collections.abc import Callable

from redis.asyncio import Redis

from store.fleet import FleetView
from store.jobs import Jobs
from store.plans import Plans
from store.sites import Sites
from store.tokens import Tokens


class Store:
    def __init__(self, redis: Redis, clock: Callable[[], float] = time.time) -> None:
        self.redis, self.clock = redis, clock
        self.sites = Sites(redis, clock)
        self.plans = Plans(redis, clock)
        self.jobs = Jobs(redis, clock)
        self.tokens = Tokens(redis, clock)
        self.fleet = FleetView(redis, clock)

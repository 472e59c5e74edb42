"""Counts of all solves so far. They live in the store, so that every gateway gives the same figures."""

import math
from dataclasses import dataclass
from typing import Any

from redis.asyncio import Redis

from cyclewise.store import keys

BUCKET_SECONDS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0, 30.0, 120.0, math.inf)
OUTCOMES = ("optimal", "feasible", "fallback", "refused", "crashed")


@dataclass(frozen=True)
class SolveCounts:
    plans_within_seconds: dict[float, int]
    """Cumulative, as in a Prometheus histogram."""
    total_seconds: float
    by_outcome: dict[str, int]


def bucket_of(solve_seconds: float) -> str:
    return str(next(bound for bound in BUCKET_SECONDS if solve_seconds <= bound))


async def read_solve_counts(redis: Redis) -> SolveCounts:
    held: Any = await redis.hgetall(keys.SOLVE_COUNTS)
    buckets = [
        (float(name.removeprefix(b"bucket:")), int(count))
        for name, count in held.items()
        if name.startswith(b"bucket:")
    ]
    return SolveCounts(
        {bound: sum(count for bucket, count in buckets if bucket <= bound) for bound in BUCKET_SECONDS},
        float(held.get(b"seconds", 0)),
        {outcome: int(held.get(f"outcome:{outcome}".encode(), 0)) for outcome in OUTCOMES},
    )

"""One job: read the inputs under a lease, plan, and store the outcome."""

import logging
import secrets
import time
from collections.abc import Callable
from datetime import UTC, datetime
from functools import partial
from typing import TypeVar

from redis.exceptions import ConnectionError as StoreConnectionError
from redis.exceptions import TimeoutError as StoreTimeoutError

from cyclewise.planner.learning import with_learned
from cyclewise.planner.planning import fallback_plan, make_plan
from cyclewise.schemas.errors import InputError
from cyclewise.store import policy
from cyclewise.store.queue import Begun, Lease, WorkQueue

Result = TypeVar("Result")

log = logging.getLogger("cyclewise.worker")
# A Celery message costs a good part of a solve, so under a backlog one job does all that it can in this time.
FOLLOW_ON_SECONDS = 1.0
_FENCED = "The solver hung or crashed on this site's last solves"


def solve(
    queue: WorkQueue, lease: Lease, clock: Callable[[], float] = time.time, limit_seconds: float | None = None
) -> None:
    """With the job's `limit_seconds`, go on for a moment to other sites that are due and have that limit."""
    follow_until = time.monotonic() + FOLLOW_ON_SECONDS
    begun = _patiently(lambda: queue.begin(lease, clock()))
    if begun is None:
        # If the reply to a first try was lost, the solve counts as begun.
        queue.end_job(lease.token, clock())
    while begun is not None:
        begun = _solve_one(
            queue, begun, clock, lambda: limit_seconds if time.monotonic() < follow_until else None
        )


def _solve_one(
    queue: WorkQueue, begun: Begun, clock: Callable[[], float], next_limit_seconds: Callable[[], float | None]
) -> Begun | None:
    """Gives the solve that follows it, if any."""
    lease, at, plan_id = begun.lease, datetime.fromtimestamp(clock(), UTC), secrets.token_hex(8)
    try:
        inputs = _patiently(lambda: queue.inputs(begun, at))
        if (sources := inputs.sources) and not begun.by_rules:
            inputs = inputs._replace(request=with_learned(inputs.request, sources.history, sources.outlook))
        planner = partial(fallback_plan, reason=_FENCED) if begun.by_rules else make_plan
        plan = planner(inputs.request, site_id=lease.site_id, plan_id=plan_id, created_at=at)
    except InputError as error:
        message = str(error)
        log.warning("Cannot plan: %s", message, extra={"site_id": lease.site_id})
        _patiently(lambda: queue.save_failure(lease, "refused", message, clock()))
        return None
    # Not left to Celery, which would stop the whole worker for a MemoryError.
    except Exception as error:
        message = f"Its solve failed with {type(error).__name__}; the worker's log has the details."
        log.exception("The solve failed", extra={"site_id": lease.site_id})
        _patiently(lambda: queue.save_failure(lease, "crashed", message, clock()))
        return None
    saved = _patiently(lambda: queue.save_plan(lease, plan, inputs, clock(), next_limit_seconds()))
    ids = {"site_id": lease.site_id, "plan_id": plan_id}
    if saved.stored:
        log.info("Planned: %s in %.0f ms", plan.status, plan.solve_seconds * 1000, extra=ids)
    else:
        log.info("Dropped a plan whose lease had ended", extra=ids)
        # A first try whose reply was lost may have begun another solve.
        queue.end_job(lease.token, clock())
    return saved.following


def _patiently(call: Callable[[], Result]) -> Result:
    """Wait out a restart of the store, which is quicker than waiting for the lease to end."""
    deadline = time.monotonic() + policy.STORE_PATIENCE_SECONDS
    while True:
        try:
            return call()
        except (StoreConnectionError, StoreTimeoutError):
            if time.monotonic() > deadline:
                raise
            time.sleep(0.1)

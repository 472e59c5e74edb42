"""One solve: read the inputs under a lease, plan, and store the outcome."""

import logging
import secrets
import time
from collections.abc import Callable
from datetime import UTC, datetime
from functools import partial
from typing import TypeVar

from redis.exceptions import ConnectionError as StoreConnectionError
from redis.exceptions import TimeoutError as StoreTimeoutError

from planner.planning import fallback_plan, make_plan
from schemas.errors import InputError
from store.queue import Lease, WorkQueue

Result = TypeVar("Result")

log = logging.getLogger("cyclewise.worker")
_STORE_PATIENCE_SECONDS = 5.0
_FENCED = "The solver hung or crashed on this site's last solves"


def solve(queue: WorkQueue, lease: Lease, clock: Callable[[], float] = time.time) -> None:
    begun = _patiently(lambda: queue.begin(lease, clock()))
    if begun is None:
        return
    at, plan_id = datetime.fromtimestamp(clock(), UTC), secrets.token_hex(8)
    ids = {"site_id": lease.site_id, "plan_id": plan_id}
    try:
        request, carried = begun.request(at)
        planner = partial(fallback_plan, reason=_FENCED) if begun.by_rules else make_plan
        plan = planner(request, site_id=lease.site_id, plan_id=plan_id, created_at=at)
    except InputError as error:
        message = str(error)
        log.warning("Cannot plan: %s", message, extra={"site_id": lease.site_id})
        _patiently(lambda: queue.save_failure(lease, "refused", message, clock()))
        return
    if _patiently(lambda: queue.save_plan(lease, plan, request, carried)):
        log.info("Planned: %s in %.0f ms", plan.status, plan.solve_seconds * 1000, extra=ids)
    else:
        log.info("Dropped a plan whose lease had ended", extra=ids)


def _patiently(call: Callable[[], Result]) -> Result:
    """Wait out a restart of the store, which is quicker than waiting for the lease to end."""
    deadline = time.monotonic() + _STORE_PATIENCE_SECONDS
    while True:
        try:
            return call()
        except (StoreConnectionError, StoreTimeoutError):
            if time.monotonic() > deadline:
                raise
            time.sleep(0.1)

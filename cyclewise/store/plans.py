"""Reading a site's plans."""

from collections.abc import Callable
from typing import Any, NamedTuple

from redis.asyncio import Redis

from cyclewise.control.overrides import obeying
from cyclewise.schemas.plan import Plan
from cyclewise.schemas.site import Site
from cyclewise.store import keys, policy
from cyclewise.store.errors import ForbiddenError, UnknownSiteError, UnknownTokenError, UnseenSiteError
from cyclewise.store.plan_bytes import PackedPlan, PlanBytes
from cyclewise.store.scripts import Script
from cyclewise.store.site_fields import OVERRIDES

_POLL = Script("poll", uses=("health",))
_CHANGE_MARK = "."


class Polled(NamedTuple):
    plan_id: str
    plan: PlanBytes
    step: int
    stale: bool
    site_change: str
    """Names the site's latest change if the plan predates it; otherwise empty."""
    overrides: bytes
    """As JSON; empty if it has none."""


class Plans:
    def __init__(self, redis: Redis, clock: Callable[[], float]) -> None:
        self._redis, self._clock = redis, clock

    async def poll(self, site_id: str, token_digest: str, held_share: int | None = None) -> Polled | None:
        """Check the token and fetch the plan in one round trip. None: no such site, or no plan yet.

        `held_share` is the id of the share that the caller says it keeps; 0 for none.
        """
        now = self._clock()
        held = await _POLL.run_async(
            self._redis, site_id, token_digest, now, "" if held_share is None else held_share
        )
        if held == b"unknown_token":
            raise UnknownTokenError
        if held == b"forbidden":
            raise ForbiddenError("This token belongs to another site.")
        if held == b"unseen":
            raise UnseenSiteError(site_id)
        if held == b"no_plan":
            return None
        period, planned_at, plan_id, head, index, whole, site_change, renamed, overrides, site = held
        if renamed:
            # A controller reads its site again when it sees another id.
            head = head.replace(plan_id, plan_id + _CHANGE_MARK.encode() + site_change, 1)
        plan = PlanBytes(head, index, whole)
        if site_change and (overrides or b'"held_kw":' in whole):
            plan = _obeying(plan, site, overrides)
        stale = now >= float(planned_at) + policy.STALE_PERIODS * float(period)
        return Polled(plan_id.decode(), plan, plan.step_at(now), stale, site_change.decode(), overrides)

    async def latest_json(self, site_id: str) -> bytes | None:
        plan: Any = await self._redis.lindex(keys.HISTORY + site_id, 0)
        return None if plan is None else PackedPlan(plan).plan_json

    async def history(self, site_id: str) -> list[PackedPlan]:
        """Newest first."""
        held: Any = await self._redis.lrange(keys.HISTORY + site_id, 0, -1)
        if not held and not await self._redis.exists(keys.SITE + site_id):
            raise UnknownSiteError(site_id)
        return [PackedPlan(packed) for packed in held]

    async def find(self, site_id: str, plan_id: str) -> PackedPlan | None:
        kept, plan_id = await self.history(site_id), plan_id.partition(_CHANGE_MARK)[0]
        return next((plan for plan in kept if plan_id in ("latest", plan.summary.plan_id)), None)


def _obeying(stored: PlanBytes, site_json: bytes, overrides_json: bytes) -> PlanBytes:
    """Done here, an override needs no worker, and no controller that knows of overrides."""
    plan, site = Plan.model_validate_json(stored.whole), Site.model_validate_json(site_json)
    steps = obeying(site, plan.steps, OVERRIDES.validate_json(overrides_json or b"[]"))
    return PlanBytes.of(plan.model_copy(update={"steps": steps}))._replace(head=stored.head)

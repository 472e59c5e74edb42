"""The record of who changed sites and tokens. The script that makes a change also records it."""

import secrets
from datetime import UTC, datetime
from typing import Any

from pydantic_core import to_json
from redis.asyncio import Redis

from cyclewise.schemas.access import Change
from cyclewise.store import keys
from cyclewise.store.caller import Caller


def describe_change(
    action: str, caller: Caller, now: float, *, site_id: str | None, token_id: str | None = None
) -> str:
    """Its record, unlike any other, so that a script that is sent twice can tell."""
    change = Change(
        at=datetime.fromtimestamp(now, UTC),
        action=action,
        site_id=site_id,
        token_id=token_id,
        by_token_id=caller.token_id,
        by_name=caller.name,
    )
    return to_json(dict(change) | {"receipt": secrets.token_hex(8)}).decode()


async def latest_changes(redis: Redis, offset: int, limit: int) -> list[Change]:
    held: Any = await redis.lrange(keys.CHANGES, offset, offset + limit - 1)
    return [Change.model_validate_json(change) for change in held]

"""The record of who changed sites, groups and tokens. The script that makes a change also records it."""

import secrets
from collections.abc import Collection, Sequence
from datetime import UTC, datetime
from typing import Any

from pydantic_core import from_json, to_json
from redis.asyncio import Redis

from cyclewise.schemas.access import Change, ChangedField, TokenInfo
from cyclewise.schemas.site import Site
from cyclewise.sites.editing import changed_fields
from cyclewise.store import keys
from cyclewise.store.caller import Caller
from cyclewise.store.finding import matching_ids


def describe_change(
    action: str,
    caller: Caller,
    now: float,
    *,
    site_id: str | None,
    token: TokenInfo | None = None,
    sites: tuple[Site, Site] | None = None,
    changed: Sequence[ChangedField] = (),
    group_id: str | None = None,
    seen_by_tags: Collection[str] = (),
) -> str:
    """Its record, unlike any other, so that a script that is sent twice can tell. `sites`: before, after."""
    change = Change(
        at=datetime.fromtimestamp(now, UTC),
        action=action,
        site_id=site_id,
        token_id=token and token.id,
        by_token_id=caller.token_id,
        by_name=caller.name,
        changed=[*(changed_fields(*sites) if sites else ()), *changed],
        group_id=group_id,
    )
    unshown = {
        "receipt": secrets.token_hex(8),
        "tag": caller.tag or (token and token.tag),
        "seen_by_tags": sorted(seen_by_tags),
        "tags_gained": sites and [tag for tag in sites[1].tags if tag not in sites[0].tags],
    }
    return to_json(change.model_dump() | {name: value for name, value in unshown.items() if value}).decode()


async def latest_changes(redis: Redis, offset: int, limit: int, tag: str | None = None) -> list[Change]:
    """Newest first. With a tag: its tokens' changes, and its sites' since they became its own."""
    if tag is None:
        held: Any = await redis.lrange(keys.CHANGES, offset, offset + limit - 1)
        return [Change.model_validate_json(change) for change in held]
    own_sites = {site_id.decode() for site_id in await matching_ids(redis, [tag])}
    held, seen = await redis.lrange(keys.CHANGES, 0, -1), []
    for change in map(from_json, held):
        # Anything earlier under that id is another site's, or another client's.
        if change["action"] == "site_deleted" or tag in change.get("tags_gained", ()):
            own_sites.discard(change["site_id"])
        if change["site_id"] in own_sites or tag in (change.get("tag"), *change.get("seen_by_tags", ())):
            seen.append(change)
    return [Change.model_validate(change) for change in seen[offset : offset + limit]]

"""Tokens made through the API. Only their digests are stored. A `site_id` of None means the fleet's own."""

import hashlib
import secrets
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

from redis.asyncio import Redis

from cyclewise.schemas.access import NewToken, Role, TokenInfo
from cyclewise.schemas.errors import InputError
from cyclewise.store import keys, policy
from cyclewise.store.caller import Caller
from cyclewise.store.changes import describe_change
from cyclewise.store.errors import UnknownSiteError, UnknownTokenError
from cyclewise.store.scripts import Script

_ADD = Script("add_token")
_REVOKE = Script("revoke_token")


def new_secret() -> str:
    return f"cw_{secrets.token_hex(24)}"


def digest_of(token: str) -> str:
    # These tokens are 192 random bits, so a slow hash would add nothing.
    return hashlib.sha256(token.encode()).hexdigest()


class Tokens:
    def __init__(self, redis: Redis, clock: Callable[[], float]) -> None:
        self._redis, self._clock = redis, clock

    async def holder_of(self, digest: str) -> Caller:
        held = await self._redis.hget(keys.TOKENS, digest)
        if held is None:
            raise UnknownTokenError
        info = TokenInfo.model_validate_json(held)
        return Caller(info.id, info.role, info.name, info.site_id, digest)

    async def issue(self, role: Role, name: str | None, site_id: str | None, caller: Caller) -> NewToken:
        now, secret = self._clock(), new_secret()
        created_at = datetime.fromtimestamp(now, UTC)
        info = TokenInfo(
            id=secrets.token_hex(8), role=role, name=name, site_id=site_id, created_at=created_at
        )
        change = describe_change("token_created", caller, now, site_id=site_id, token_id=info.id)
        outcome = await _ADD.run_async(
            self._redis, site_id or "", info.id, digest_of(secret), info.model_dump_json(), change
        )
        if outcome == b"no_site":
            raise UnknownSiteError(site_id or "")
        if outcome == b"too_many":
            most = policy.MAX_TOKENS_PER_SITE if site_id else policy.MAX_FLEET_TOKENS
            raise InputError(f"The limit of {most} tokens is reached; revoke one first.")
        return NewToken(**dict(info), token=secret)

    async def listed(self, site_id: str | None) -> list[TokenInfo]:
        if site_id is not None and not await self._redis.exists(keys.SITE + site_id):
            raise UnknownSiteError(site_id)
        digests: Any = await self._redis.hvals(keys.TOKENS_OF + (site_id or ""))
        held = await self._redis.hmget(keys.TOKENS, digests) if digests else []
        tokens = [TokenInfo.model_validate_json(info) for info in held if info is not None]
        return sorted(tokens, key=lambda token: token.created_at)

    async def revoke(self, token_id: str, site_id: str | None, caller: Caller) -> bool:
        change = describe_change("token_revoked", caller, self._clock(), site_id=site_id, token_id=token_id)
        return bool(await _REVOKE.run_async(self._redis, site_id or "", token_id, change))

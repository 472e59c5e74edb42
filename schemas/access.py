"""Tokens, and the record of who changed what."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from cyclewise.schemas.base import Label, Model
from cyclewise.schemas.plan import Reply

Role = Literal["operator", "viewer", "site"]


class TokenRequest(Model):
    role: Literal["operator", "viewer"]
    name: Label = Field(description="Whose it is, or what uses it.")


class SiteTokenRequest(Model):
    name: Label | None = None


class TokenInfo(Reply):
    id: str
    role: Role
    name: str | None
    site_id: str | None
    created_at: datetime


class NewToken(TokenInfo):
    token: str = Field(description="Shown this once; only its hash is stored.")


class TokenList(Reply):
    tokens: list[TokenInfo]


class Change(Reply):
    at: datetime
    action: str = Field(
        description="`site_put`, `site_deleted`, `wear_corrected`, `token_created` or `token_revoked`."
    )
    site_id: str | None
    token_id: str | None
    by_token_id: str
    by_name: str | None


class ChangeList(Reply):
    changes: list[Change] = Field(description="Newest first.")

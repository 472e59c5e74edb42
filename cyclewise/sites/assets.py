"""Checking the asset ids of a post against the stored site."""

from collections.abc import Sequence
from typing import Any

from cyclewise.schemas.explain import FieldError


def require_asset(field: str, asset_id: str, assets: Sequence[Any]) -> None:
    known = [asset.id for asset in assets]
    if asset_id not in known:
        mend = f"use one of {', '.join(map(repr, known))}" if known else "add it to the site first"
        raise FieldError(field, f"names {asset_id!r}, which the site does not have", mend)

"""Changing a site's description: merge patches, and what a change changed."""

import json
from collections.abc import Iterator
from itertools import islice
from typing import Any

from pydantic import BaseModel

from cyclewise.schemas.access import ChangedField
from cyclewise.schemas.site import Site

_MOST_LISTED = 20
_LONGEST_VALUE = 120


def patched(site: Site, patch: dict[str, Any]) -> Site:
    """The site with a JSON merge patch (RFC 7386) applied. Raises pydantic's ValidationError."""
    return Site.model_validate(_merged(site.model_dump(mode="json"), patch))


def _merged(target: Any, patch: Any) -> Any:
    if not isinstance(patch, dict):
        return patch
    merged = dict(target) if isinstance(target, dict) else {}
    for name, value in patch.items():
        if value is None:
            merged.pop(name, None)
        else:
            merged[name] = _merged(merged.get(name), value)
    return merged


def changed_fields(before: BaseModel, after: BaseModel) -> list[ChangedField]:
    """The first fields that differ. Assets are matched by their ids."""
    differences = _differences("", before.model_dump(mode="json"), after.model_dump(mode="json"))
    return list(islice(differences, _MOST_LISTED))


def _differences(path: str, before: Any, after: Any) -> Iterator[ChangedField]:
    if before == after:
        return
    old, new = _by_name(before), _by_name(after)
    if old is None or new is None or old == new:  # equal by name: only the assets' order differs
        yield ChangedField(field=path, before=_shown(before), after=_shown(after))
        return
    for name in old | new:
        yield from _differences(f"{path}.{name}".removeprefix("."), old.get(name), new.get(name))


def _by_name(value: Any) -> dict[str, Any] | None:
    if isinstance(value, list) and all(isinstance(one, dict) and "id" in one for one in value):
        return {one["id"]: one for one in value}
    return value if isinstance(value, dict) else None


def _shown(value: Any) -> str | None:
    text = json.dumps(value, ensure_ascii=False)
    return None if value is None else text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}…"

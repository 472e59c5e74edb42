"""How a model gains a field without breaking the releases that do not know it.

An added field is left out of all JSON while it holds its default, so whatever does not use it is stored and
sent just as before. Storing one that is in use raises the store's format, and earlier releases then refuse
the store instead of planning a site whose description they cannot read.
"""

import operator
from functools import partial
from typing import Any

from pydantic import BaseModel, Field


class _Unused(partial[bool]):
    """Whether a value is the default. It is asked of every field written, and a `partial` runs no Python."""

    format_version: int


def added(default: Any, *, in_format: int, **field: Any) -> Any:
    """In place of `Field`, for every field that came after format 1."""
    unused = _Unused(operator.eq, default)
    unused.format_version = in_format
    return Field(default=default, exclude_if=unused, **field)


def format_needed(value: object) -> int:
    """The earliest format that can hold this model, with all that is in it."""
    if isinstance(value, BaseModel):
        needed = 1
        for name, field in type(value).model_fields.items():
            inner, unused = getattr(value, name), field.exclude_if
            if isinstance(unused, _Unused) and not unused(inner):
                needed = max(needed, unused.format_version)
            needed = max(needed, format_needed(inner))
        return needed
    members = list(value.values()) if isinstance(value, dict) else value
    if isinstance(members, list) and members and not isinstance(members[0], float):
        return max(map(format_needed, members))
    return 1

"""JSON as plain values, with errors that name the line."""

import json
from collections.abc import Callable
from typing import Any

from cyclewise.schemas.base import first_repeat
from cyclewise.schemas.errors import InputError

Pairs = list[tuple[str, Any]]


def _without_repeats(pairs: Pairs) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        raise InputError(f"repeats the key {first_repeat(key for key, _ in pairs)!r} in one object; keep one")
    return members


def parse_json(text: str, make_object: Callable[[Pairs], Any] = _without_repeats) -> Any:
    try:
        return json.loads(text, object_pairs_hook=make_object, strict=False)
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}, column {error.colno}: is not valid JSON ({error.msg}); "
            "look for a missing or extra comma, quote or bracket, or a comment"
        ) from None
    except RecursionError:
        raise InputError("nests too deeply; flatten it") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("holds a number with thousands of digits; correct it") from None

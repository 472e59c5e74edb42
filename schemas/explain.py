"""Validation errors in plain words: the field, what is wrong, and the mend."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from pydantic import BaseModel

from cyclewise.schemas.base import PLAIN_TEXT
from cyclewise.schemas.errors import InputError

_MOST_FAULTS = 20
_BOUNDS = {
    "greater_than": ("gt", "above"),
    "greater_than_equal": ("ge", "at least"),
    "less_than": ("lt", "below"),
    "less_than_equal": ("le", "at most"),
}
_WANTED = {
    "float_type": "a number, without quotes",
    "float_parsing": "a number",
    "int_parsing": "a whole number",
    "int_type": "a whole number, without quotes",
    "bool_type": "true or false, without quotes",
    "string_type": "text in quotes",
    "string_unicode": "valid Unicode text",
    "list_type": "a list",
    "dict_type": "an object",
    "model_type": "an object",
    "model_attributes_type": "an object",
    "finite_number": "a finite number",
}
_PATTERN_MENDS = {
    "from": 'write a time of day such as "18:00"',
    "to": 'write a time of day such as "21:00"',
    "currency": "write an ISO 4217 code such as EUR",
}
_ADD_CELL = 'give the battery a "cell" ("lfp" or "nmc")'
_WEAR_EXAMPLE = 'for example {"model": "wear_density", "cycle_life": {"preset": "lfp"}}'


class Fault(BaseModel):
    field: str
    message: str
    mend: str

    def __str__(self) -> str:
        return f"{self.field} {self.message}; {self.mend}".strip()


def explain(errors: Iterable[Mapping[str, Any]]) -> list[Fault]:
    """Faults for the first of `ValidationError.errors()`."""
    faults = []
    for error in errors:
        # A default that depends on a refused field is no fault of its own.
        if error["type"] != "default_factory_not_called":
            message, mend = _describe(error)
            location, is_unknown = error["loc"], error["type"] == "extra_forbidden"
            if location and location[-1] == "[key]" and not is_unknown:
                location, message = location[:-2], f"has a key that {message}"
            field = _path(location, is_unknown)
            faults.append(Fault(field=field, message=printable(message), mend=printable(mend)))
        if len(faults) == _MOST_FAULTS:
            break
    return faults


def printable(text: str) -> str:
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def _path(location: Sequence[str | int], ends_as_typed: bool) -> str:
    path = ""
    for place, part in enumerate(location, 1):
        if isinstance(part, int):
            path += f"[{part}]"
        # The tag of a union's member is in angle brackets, and is no field.
        elif (ends_as_typed and place == len(location)) or not (part.startswith("<") and part.endswith(">")):
            path += f".{printable(part[:80])}"
    return path.removeprefix(".")


def _shown(value: Any) -> str:
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else "a list"
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    if isinstance(value, int) and abs(value) > 1e30:
        return "a huge number"
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def _describe(error: Mapping[str, Any]) -> tuple[str, str]:
    kind, context, value = error["type"], error.get("ctx", {}), error.get("input")
    name = error["loc"][-1] if error["loc"] else ""
    found = f"is {_shown(value)}"
    if kind == "value_error":
        message, _, mend = str(context["error"]).rpartition("; ")
        return (message, mend) if message else (mend, "correct it")
    if kind == "missing":
        return "is missing", f"{_ADD_CELL}, or add it, {_WEAR_EXAMPLE}" if name == "wear" else "add it"
    if kind == "extra_forbidden":
        return "is not a known field", "check its spelling, or remove it"
    if kind in _BOUNDS:
        key, words = _BOUNDS[kind]
        mend = f"give a value {words} {context[key]:g}"
        if key == "le" and context[key] == 1 and isinstance(value, int | float) and value <= 100:
            mend = f"give a fraction from 0 to 1, so {value:g}% is {value / 100:g}"
        return found, mend
    if kind in _WANTED:
        return found, f"give {_WANTED[kind]}"
    if kind in ("literal_error", "enum"):
        return found, f"use {context['expected']}"
    if kind == "union_tag_invalid":
        choices = context["expected_tags"].replace("<", "").replace(">", "")
        return f"has the unknown model {_shown(context['tag'][1:-1])}", f"use one of {choices}"
    if kind == "union_tag_not_found":
        return found, f"give an object with a model's name, {_WEAR_EXAMPLE}"
    if kind == "string_pattern_mismatch" and context["pattern"] == PLAIN_TEXT:
        return found, "leave out tabs, line breaks and other control characters"
    if kind == "string_pattern_mismatch":
        return found, _PATTERN_MENDS.get(name, f"give text that matches {context['pattern']}")
    if kind in ("too_long", "string_too_long"):
        return f"is longer than the limit of {context['max_length']}", "shorten it"
    if kind in ("too_short", "string_too_short"):
        return "is too short", f"give a length of at least {context['min_length']}"
    return f"is refused ({error['msg']})", "correct it"


class FieldError(InputError):
    """A well-formed field that does not fit what is stored."""

    def __init__(self, field: str, message: str, mend: str) -> None:
        self.fault = Fault(field=field, message=message, mend=mend)
        super().__init__(str(self.fault))

"""Site, request and wear files: JSON or YAML to a model."""

import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from pydantic import BaseModel, ValidationError

from cyclewise.importers.encoding import decode, read_bytes
from cyclewise.importers.json_values import parse_json
from cyclewise.schemas.errors import InputError
from cyclewise.schemas.explain import explain

if TYPE_CHECKING:
    from cyclewise.importers.yaml_values import Location, YamlDocument

M = TypeVar("M", bound=BaseModel)

MAX_DOCUMENT_BYTES = 16 * 2**20
_SWITCHES = {"yes": True, "on": True, "no": False, "off": False}
_ODD_SPACE = "[\u00a0\u2000-\u200b\u202f\u3000]"
_ODD_SPACE_IN_SYNTAX = re.compile(
    rf"(?:^|[-:,\[{{]) *({_ODD_SPACE})|({_ODD_SPACE})(?: *(?:[:,\]}}]|$)|\d{{3}})"
)


def read_document(path: Path, model: type[M]) -> M:
    """Raises InputError, which names the file and the line or field."""
    text = ""
    try:
        text = decode(read_bytes(path, MAX_DOCUMENT_BYTES))
        return _parse(text, path.suffix.lower(), model)
    except RecursionError:
        raise InputError(f"{path}: nests too deeply; flatten it") from None
    except InputError as error:
        raise InputError(f"{path}: {_odd_space(text)}{error}") from None


def _odd_space(text: str) -> str:
    """Text pasted from a web page has spaces that look plain, but that YAML and JSON take for letters."""
    for number, line in enumerate(text.splitlines() if re.search(_ODD_SPACE, text) else [], 1):
        if found := _ODD_SPACE_IN_SYNTAX.search(re.sub(r'"[^"]*"', '""', line).partition("#")[0]):
            name = unicodedata.name(found[1] or found[2]).lower()
            return f"line {number}: has a {name}; type a plain space in its place\n  "
    return ""


def _parse(text: str, suffix: str, model: type[M]) -> M:
    if text.lstrip()[:1] in ("{", "[") or (suffix == ".json" and text.strip()):
        try:
            value = parse_json(text)
        except InputError:
            if suffix == ".json":
                raise
        else:
            try:
                return model.model_validate(value)
            except ValidationError as error:
                raise _refusal(error, {}) from None
    # PyYAML is slow to import, and most files are JSON.
    from cyclewise.importers.yaml_values import YamlDocument

    return _validate_yaml(YamlDocument(text), model)


def _validate_yaml(document: "YamlDocument", model: type[M]) -> M:
    """An unquoted scalar takes the type that its field wants: `id: 007` is text, `on: yes` is true."""
    try:
        return model.model_validate(document.value)
    except ValidationError as error:
        for fault in error.errors():
            at = _location(fault)
            spelling = document.spellings.get(at)
            if at and spelling and fault["type"] == "string_type" and fault["input"] is not None:
                _replace(document.value, at, spelling)
            elif at and spelling and fault["type"] == "bool_type" and spelling.lower() in _SWITCHES:
                _replace(document.value, at, _SWITCHES[spelling.lower()])
    try:
        return model.model_validate(document.value)
    except ValidationError as error:
        raise _refusal(error, document.lines) from None


def _location(fault: Mapping[str, Any]) -> "Location":
    """The path in the file, without the tags of unions' members."""
    return tuple(part for part in fault["loc"] if not (str(part)[:1] == "<" and str(part)[-1:] == ">"))


def _replace(root: Any, at: "Location", value: Any) -> None:
    for part in at[:-1]:
        root = root[part]
    root[at[-1]] = value


def _refusal(error: ValidationError, lines: Mapping["Location", int]) -> InputError:
    errors = [fault for fault in error.errors() if fault["type"] != "default_factory_not_called"]
    messages = []
    for raw, fault in zip(errors, explain(errors), strict=False):
        at = _location(raw)
        line = next((lines[at[:n]] for n in range(len(at), 0, -1) if at[:n] in lines), None)
        messages.append(f"line {line}: {fault}" if line else str(fault))
    return InputError("\n  ".join(messages))

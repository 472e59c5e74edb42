"""YAML as plain values, by the 1.2 rules: `18:00`, `on` and dates stay text, and `1e-5` is a number."""

import re
from typing import Any

import yaml

from cyclewise.schemas.errors import InputError

Location = tuple[str | int, ...]

_MOST_VALUES = 1_000_000
_MOST_ALIASED_VALUES = 100_000
_MOST_DEPTH = 40
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_INTEGER = re.compile(r"[-+]?[0-9]{1,30}(_[0-9]{3})*")
_FLOAT = re.compile(r"[-+]?([0-9]+(_[0-9]{3})*\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_UNTAGGED = "untagged"
_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "map", "seq")}


class _Loader(yaml.BaseLoader):
    DEFAULT_SCALAR_TAG = _UNTAGGED  # type: ignore[misc]


class YamlDocument:
    """`value`, with the line of each part and the spelling of each unquoted scalar."""

    def __init__(self, text: str) -> None:
        self.lines: dict[Location, int] = {}
        self.spellings: dict[Location, str] = {}
        self._seen: set[int] = set()
        self._aliased = 0
        try:
            roots = [root for root in yaml.compose_all(text, Loader=_Loader) if root.value != ""]
        except yaml.MarkedYAMLError as error:
            where = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
            mend = "indent with spaces" if "'\\t'" in str(error.problem) else "check indentation and quotes"
            raise InputError(f"{where}is not valid YAML ({error.problem}); {mend}") from None
        except yaml.YAMLError:
            raise InputError("holds control characters; save it as plain text") from None
        if not roots:
            raise InputError("is empty")
        if len(roots) > 1:
            raise _fault(roots[1], "starts a second YAML document; keep one to a file")
        self.value = self._convert(roots[0], (), 0)

    def _convert(self, node: yaml.Node, at: Location, depth: int) -> Any:
        self._aliased += id(node) in self._seen
        self._seen.add(id(node))
        if self._aliased > _MOST_ALIASED_VALUES or depth > _MOST_DEPTH or len(self._seen) > _MOST_VALUES:
            raise _fault(node, "nests too deeply or expands to too many values; remove aliases")
        if node.tag != _UNTAGGED and node.tag not in _TAGS:
            raise _fault(node, f"has the tag {node.tag!r}; remove it")
        self.lines.setdefault(at, node.start_mark.line + 1)
        if isinstance(node, yaml.SequenceNode):
            return [self._convert(item, (*at, index), depth + 1) for index, item in enumerate(node.value)]
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, at, depth)
        if getattr(node, "style", None) or node.tag.endswith(":str"):
            self.spellings.pop(at, None)
            return node.value
        self.spellings[at] = node.value
        return _scalar(node.value)

    def _mapping(self, node: yaml.MappingNode, at: Location, depth: int) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        # Merges go first, so that the mapping's own keys win.
        for key, value in sorted(node.value, key=lambda pair: pair[0].value != "<<"):
            if not isinstance(key, yaml.ScalarNode):
                raise _fault(key, "has a list or an object as a key; use a name")
            if key.value == "<<":
                for source in reversed(value.value if isinstance(value, yaml.SequenceNode) else [value]):
                    if not isinstance(source, yaml.MappingNode):
                        raise _fault(key, "merges something that is not an object; name an object's anchor")
                    merged |= self._convert(source, at, depth + 1)
            elif key.value in own:
                raise _fault(key, f"repeats the key {key.value!r}; keep one")
            else:
                self.lines[*at, key.value] = key.start_mark.line + 1
                own[key.value] = self._convert(value, (*at, key.value), depth + 1)
        return merged | own


def _scalar(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if len(text) < 100 and _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if len(text) < 100 and _FLOAT.fullmatch(text) else text


def _fault(node: yaml.Node, message: str) -> InputError:
    return InputError(f"line {node.start_mark.line + 1}: {message}")

"""A quantity that is spread over several sensors, written as `sensor.bought - sensor.sold`."""

import re

from cyclewise.schemas.errors import InputError

# Statistics that were imported into Home Assistant have a colon where an entity has its dot.
_ID = r"[a-z0-9_]+[.:][a-z0-9_]+"


def terms_of(text: str) -> list[tuple[int, str]]:
    """Each id, with its sign."""
    if not re.fullmatch(rf"(?:[+-] *)?{_ID}(?: *[+-] *{_ID})*", text.strip()):
        raise InputError(
            f"{text[:80]!r} is not a sensor or a sum of sensors; "
            "write its id, such as sensor.load, or sensor.bought - sensor.sold"
        )
    return [(-1 if sign == "-" else 1, name) for sign, name in re.findall(rf"([+-]?) *({_ID})", text)]

"""Figures and times as warnings and tables give them."""

import math
from collections.abc import Sequence
from datetime import datetime

from cyclewise.schemas.site import Site

_NAMED = 5


def local_time(site: Site, instant: float) -> str:
    return datetime.fromtimestamp(instant, site.zone).strftime("%Y-%m-%d %H:%M %Z")


def percent(fraction: float) -> str:
    return f"{100 * fraction:.4g}%"


def amount(value: float) -> str:
    return f"{value:,.0f}" if value >= 1000 else f"{value:.3g}" if value < 100 else f"{value:.0f}"


def held_words(power_kw: float) -> str:
    """What an override does to its asset."""
    sign = "-" if power_kw < 0 else ""
    return f"held at {sign}{amount(abs(power_kw))} kW" if power_kw else "out of service"


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
    return ", ".join(map(repr, names[:_NAMED])) + more


def column_style(largest: float, digits: int) -> str:
    """The format that shows a column's largest value to about so many digits."""
    return f"z,.{min(max(digits - 1 - math.floor(math.log10(largest or 1)), 0), 4)}f"

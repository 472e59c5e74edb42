"""Text for a terminal."""

from collections.abc import Sequence

# No-break spaces and the joiners of some scripts and emoji: not printable to Python, but harmless.
_JOINERS = "\u00a0\u202f\u200c\u200d"


def printable(text: str) -> str:
    """Users' text must not steer the terminal."""
    return "".join(letter if letter.isprintable() or letter in _JOINERS else "?" for letter in text)


def aligned(columns: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in columns]
    return [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in zip(*columns, strict=True)
    ]

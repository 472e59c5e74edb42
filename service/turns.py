"""Sharing a gateway's time for reading uploads among the sites."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, field

import anyio

from cyclewise.store.errors import BusyError

MOST_OF_A_SITE = 4
# A waiting upload holds its files in memory.
MOST_IN_ALL = 32


@dataclass
class _Line:
    present: int = 0
    front: anyio.Lock = field(default_factory=anyio.Lock)


class Turns:
    """Reading a file takes the processor, so uploads go one at a time, and the sites in rotation."""

    def __init__(self) -> None:
        self._lines: dict[str, _Line] = {}
        self._reader = anyio.Lock()

    @asynccontextmanager
    async def turn_of(self, site_id: str) -> AsyncIterator[None]:
        """Waits behind at most one upload of each other site. Raises BusyError if there is no place."""
        line = self._lines.get(site_id) or _Line()
        # Half of the places are kept for sites that have none.
        places = MOST_IN_ALL // 2 if line.present else MOST_IN_ALL
        if line.present >= MOST_OF_A_SITE or sum(each.present for each in self._lines.values()) >= places:
            whose = "This site's earlier" if line.present else "Other sites'"
            raise BusyError(f"{whose} uploads are still being read; nothing of this one was stored.")
        self._lines[site_id] = line
        line.present += 1
        try:
            async with line.front, self._reader:
                yield
        finally:
            line.present -= 1
            if not line.present:
                del self._lines[site_id]

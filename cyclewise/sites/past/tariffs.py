"""The descriptions that a site has had, as far as they bear on its bill."""

import math
import zlib
from collections.abc import Iterator

from cyclewise.schemas.site import Site
from cyclewise.sites.past.archive import KEPT_SECONDS, Archive
from cyclewise.timeseries.clock import DAY_SECONDS

TARIFFS_FIELD = "past:tariffs"
_MOST_KEPT = 100
_MOST_BYTES = 20_000
# The month of the oldest reading is priced from its start.
_NEEDED_SECONDS = KEPT_SECONDS + 31 * DAY_SECONDS


def bills_differently(before: Site, after: Site) -> bool:
    def terms(site: Site) -> object:
        batteries = [battery.id for battery in site.batteries]
        return site.grid, site.generators, site.unserved_price, site.curtailment_price, batteries

    return terms(before) != terms(after)


def retire(archive: Archive, site: Site, now: float) -> None:
    """Keep this description as the one that held until now. The site's first is never dropped."""
    first, *later = [*_lines(archive), b"%r %b" % (now, site.model_dump_json(exclude={"planning"}).encode())]
    later = [line for line in later[-_MOST_KEPT:] if _until(line) > now - _NEEDED_SECONDS]
    while len(packed := zlib.compress(b"\n".join([first, *later]))) > _MOST_BYTES and len(later) > 1:
        del later[: len(later) // 4 + 1]
    archive.put(TARIFFS_FIELD, packed)


def tariffs_since(archive: Archive, site: Site, since: float) -> Iterator[tuple[Site, float, float]]:
    """Each description with the span in which it held. The first also holds before the site existed."""
    start = -math.inf
    for line in _lines(archive):
        if (until := max(_until(line), start)) > since:
            # Days are on the clock that the site has now.
            held = Site.model_validate_json(line.partition(b" ")[2])
            yield held.model_copy(update={"timezone": site.timezone}), start, until
        start = until
    yield site, start, math.inf


def _lines(archive: Archive) -> list[bytes]:
    held = archive.get(TARIFFS_FIELD)
    return zlib.decompress(held).split(b"\n") if held else []


def _until(line: bytes) -> float:
    return float(line[: line.index(b" ")])

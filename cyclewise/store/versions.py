"""Entity tags of sites' descriptions, so that two operators do not overwrite each other."""

import hashlib
from typing import NamedTuple

from cyclewise.store.errors import ChangedError


def etag_of(site_json: bytes) -> str:
    # SHA-1, because a Lua script can work that out too.
    return f'"{hashlib.sha1(site_json, usedforsecurity=False).hexdigest()}"'


class Expected(NamedTuple):
    """A request's `If-Match` and `If-None-Match`."""

    match: str | None = None
    none_match: str | None = None

    def require(self, site_json: bytes | None) -> None:
        """`site_json` is what is stored, or None if there is no such site."""
        if self.match is not None and not _lists(self.match, site_json):
            raise ChangedError
        if self.none_match is not None and _lists(self.none_match, site_json):
            raise ChangedError("A site with this id already exists; choose another id.")


def _lists(header: str, site_json: bytes | None) -> bool:
    # A search, because proxies weaken tags (W/"…") and clients may send several.
    return site_json is not None and (header.strip() == "*" or etag_of(site_json) in header)

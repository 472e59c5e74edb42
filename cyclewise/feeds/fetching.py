"""One fetch of one source: the call, what it adds to what is kept, and when to call again.

No message holds an address or a part of a reply, since either may hold a key.
"""

import os
import time
from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime
from typing import NamedTuple

import httpx

from cyclewise.feeds import PROVIDERS
from cyclewise.feeds.kept import Kept
from cyclewise.feeds.provider import GARBLED, Provider, Query, Reply
from cyclewise.schemas.errors import InputError
from cyclewise.timeseries.clock import DAY_SECONDS
from cyclewise.transport import transport_to

MOST_BYTES = 4 * 2**20
MOST_SECONDS = 20.0
_WEATHER_PERIOD_SECONDS = 3 * 3600
_LOOK_AGAIN_SECONDS = 600
_LATE_AFTER_SECONDS = 2 * 3600
_FIRST_RETRY_SECONDS, _LAST_RETRY_SECONDS = 60, 1800
# A day's prices end at 23:00 in Britain, and at midnight of an earlier clock in eastern Europe.
_DAY_ENDS_BY_HOUR = 22


class Outcome(NamedTuple):
    kept: Kept | None  # None if nothing could be read
    due_at: float
    problem: str = ""
    pause_seconds: float = 0.0  # for every call to its provider


class _FetchError(Exception):
    def __init__(self, words: str, pause_seconds: float = 0.0) -> None:
        super().__init__(words)
        self.pause_seconds = pause_seconds


def variable(provider: Provider, part: str) -> str:
    """The name of its `URL` or `KEY` in the environment."""
    return f"CYCLEWISE_{provider.name.upper().replace('-', '_')}_{part}"


def address_and_spacing(provider: Provider) -> tuple[str, float]:
    """Its limits do not bind a server of one's own."""
    if own := os.environ.get(variable(provider, "URL"), "").strip():
        return own, min(provider.spacing_seconds, 1.0) if provider.paid else provider.spacing_seconds
    return provider.paid if provider.paid and _key(provider) else (provider.url, provider.spacing_seconds)


def fetch(source: str, kept: Kept, failures: int, now: float) -> Outcome:
    """Call the source's provider. `failures` counts the calls in a row before this that had a problem."""
    name, _, place = source.partition(":")
    provider = PROVIDERS[name]
    # Back to where it ends, so that an outage leaves no hole.
    ends = [float(one.edges[-1]) for one in kept.series.values()]
    start = max(min(now - DAY_SECONDS, *ends) if ends else 0.0, now - provider.first_days_back * DAY_SECONDS)
    try:
        body = _call(provider, Query(place, start, now + 2 * DAY_SECONDS, _key(provider)), now)
        try:
            kept = kept.with_reply(Reply({}) if body is None else provider.read(body), now)
        except GARBLED:
            raise _FetchError("gave a reply that cannot be read") from None
    except _FetchError as error:
        wait_seconds = min(_FIRST_RETRY_SECONDS * 2 ** min(failures, 10), _LAST_RETRY_SECONDS)
        problem = f"{provider.title} {error}"
        return Outcome(None, now + max(wait_seconds, error.pause_seconds), problem, error.pause_seconds)
    known_until, (needed_until, next_due_at) = kept.known_until(now), _schedule(provider, now)
    if known_until >= needed_until:
        return Outcome(kept, next_due_at)
    is_late = known_until < _schedule(provider, now - _LATE_AFTER_SECONDS)[0]
    ending = f"past {datetime.fromtimestamp(known_until, UTC):%Y-%m-%d %H:%M} UTC"
    problem = f"{provider.title} has nothing for {place} {ending if known_until > now else 'at present'}"
    return Outcome(kept, now + _LOOK_AGAIN_SECONDS, problem if is_late else "")


def _schedule(provider: Provider, now: float) -> tuple[float, float]:
    """How far its data should reach by now, and when more is due."""
    if provider.publishes_at is None:
        return now + DAY_SECONDS, now + _WEATHER_PERIOD_SECONDS
    local = datetime.fromtimestamp(now, provider.publishes_at.tzinfo)
    upcoming = datetime.combine(local.date(), provider.publishes_at)
    if local >= upcoming:
        upcoming += timedelta(days=1)
    return upcoming.replace(hour=_DAY_ENDS_BY_HOUR).timestamp(), upcoming.timestamp()


def _key(provider: Provider) -> str | None:
    return os.environ.get(variable(provider, "KEY"), "").strip() or None


def _call(provider: Provider, query: Query, now: float) -> bytes | None:
    """None if it says that it has nothing."""
    address, _ = address_and_spacing(provider)
    if address.lower() == "off":
        raise _FetchError(f"is switched off by {variable(provider, 'URL')}")
    if provider.needs_key and not query.key:
        raise _FetchError(f"needs a key; set {variable(provider, 'KEY')} for the workers")
    path, parameters = provider.request(query)
    deadline = time.monotonic() + MOST_SECONDS
    try:
        url = httpx.URL(address.rstrip("/") + path, params=parameters)
        # Unpacked, a small reply could be of any size.
        headers = {"Accept-Encoding": "identity", "User-Agent": "cyclewise"}
        with (
            httpx.Client(transport=transport_to(url), timeout=MOST_SECONDS, headers=headers) as http,
            http.stream("GET", url) as reply,
        ):
            if reply.status_code in provider.empty_statuses:
                return None
            if reply.status_code != httpx.codes.OK:
                raise _FetchError(f"answered {reply.status_code}", _pause_seconds(reply, now))
            return _body(reply, deadline)
    except (httpx.InvalidURL, httpx.UnsupportedProtocol):
        raise _FetchError(f"has no valid address in {variable(provider, 'URL')}") from None
    except (httpx.HTTPError, InputError) as error:
        raise _FetchError(f"cannot be reached ({type(error).__name__})") from None


def _body(reply: httpx.Response, deadline: float) -> bytes:
    body = bytearray()
    for chunk in reply.iter_raw():
        body += chunk
        if len(body) > MOST_BYTES:
            raise _FetchError(f"gave a reply of over {MOST_BYTES >> 20} MiB")
        if time.monotonic() > deadline:
            raise _FetchError(f"took over {MOST_SECONDS:g} seconds to answer")
    return bytes(body)


def _pause_seconds(reply: httpx.Response, now: float) -> float:
    """As `Retry-After` asks, up to a day. Without it, a refusal for too many calls gets ten minutes."""
    asked = reply.headers.get("retry-after", "").strip()
    try:
        seconds = int(asked) if asked.isdigit() else parsedate_to_datetime(asked).timestamp() - now
    except ValueError:
        return _LOOK_AGAIN_SECONDS * (reply.status_code == httpx.codes.TOO_MANY_REQUESTS)
    return min(max(seconds, 0), DAY_SECONDS)

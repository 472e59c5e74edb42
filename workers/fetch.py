"""The job that fetches one price zone or weather cell."""

import logging
import threading
import time
from collections.abc import Callable

from cyclewise.feeds import PROVIDERS
from cyclewise.feeds.fetching import address_and_spacing, fetch
from cyclewise.store.feeds import FeedQueue

log = logging.getLogger("cyclewise.feeds")


def due_sources(feeds: FeedQueue, now: float) -> list[str]:
    return feeds.claim({name: address_and_spacing(provider)[1] for name, provider in PROVIDERS.items()}, now)


def start_fetch(feeds: FeedQueue, source: str) -> None:
    """It waits for the provider in a thread, so that its process is free for the next solve at once."""
    threading.Thread(target=fetch_source, args=(feeds, source), name="fetch", daemon=True).start()


def fetch_source(feeds: FeedQueue, source: str, clock: Callable[[], float] = time.time) -> None:
    try:
        outcome = fetch(source, *feeds.read(source), clock())
        feeds.save(source, outcome, clock())
    # Only the kind is logged, since an error's words may hold the address, and that a key.
    except Exception as error:
        log.error("Fetching %s failed with %s, and will be tried again", source, type(error).__name__)
    else:
        if outcome.problem:
            log.warning("Fetching %s: %s", source, outcome.problem)

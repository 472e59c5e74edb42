"""What a gateway and a worker ask of their store before they rely on it."""

import logging
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from redis.exceptions import RedisError

from cyclewise.schemas.errors import InputError
from cyclewise.store.connection import address_of, connect
from cyclewise.store.fitness import require_fit

log = logging.getLogger("cyclewise")
_RETRY_SECONDS = 0.25


@contextmanager
def checked_store(redis_url: str) -> Iterator[None]:
    """Refuse an unfit store. The parts of a cluster start in any order, so one that is away is checked
    once it answers, and this process is stopped if it then proves unfit."""
    refusals: list[InputError] = []
    ended = threading.Event()

    def check_when_it_answers() -> None:
        while not ended.wait(_RETRY_SECONDS):
            try:
                _check(redis_url)
            except RedisError:
                continue
            except InputError as error:
                log.error("Stopping: %s", error)
                refusals.append(error)
                os.kill(os.getpid(), signal.SIGTERM)
            return

    try:
        _check(redis_url)
    except RedisError as error:
        log.warning("The store at %s does not answer yet: %s", address_of(redis_url), error)
        threading.Thread(target=check_when_it_answers, daemon=True).start()
    try:
        yield
    finally:
        ended.set()
    if refusals:
        raise refusals[0]


def _check(redis_url: str) -> None:
    with connect(redis_url) as redis:
        for warning in require_fit(redis):
            log.warning(warning)

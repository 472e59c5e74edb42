import time

import httpx
import redis


def wait_until(condition, what, seconds=60):
    """The first true value of `condition()`. A server that does not answer yet counts as false."""
    deadline, last = time.monotonic() + seconds, None
    while time.monotonic() < deadline:
        try:
            if last := condition():
                return last
        except (httpx.TransportError, redis.ConnectionError, redis.TimeoutError) as error:
            last = error
        time.sleep(0.02)
    raise AssertionError(f"Waited {seconds} s for {what}; last saw {last!r}")

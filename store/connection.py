"""From a Redis URL to clients, and to the same server as Celery's broker."""

import ssl
from typing import Any
from urllib.parse import quote, urlsplit

import redis
import redis.asyncio
import redis.asyncio.retry
import redis.retry
from redis.backoff import NoBackoff
from redis.connection import parse_url

from schemas.errors import InputError
from store import keys
from store.errors import other_format

TIMEOUT_SECONDS = 2.0
_MAX_GATEWAY_CONNECTIONS = 64
_OPTIONS: dict[str, Any] = {
    "protocol": 2,
    "socket_timeout": TIMEOUT_SECONDS,
    "socket_connect_timeout": TIMEOUT_SECONDS,
}
# One retry replaces a connection that a restart has closed. Every script may safely run twice.
_RETRIED = (redis.ConnectionError,)


def _parts(url: str) -> dict[str, Any]:
    try:
        parts: dict[str, Any] = parse_url(url)  # type: ignore[no-untyped-call]
    except ValueError:
        parts = {}
    if not parts.get("host") and not parts.get("path"):
        # The URL is not repeated, as it may hold a password.
        raise InputError(
            "CYCLEWISE_REDIS_URL is not a Redis URL; write redis://:PASSWORD@HOST:6379/0, "
            "rediss://… for TLS, or unix:///PATH"
        )
    return parts


def address_of(url: str) -> str:
    """Where the store is, without credentials."""
    parts = _parts(url)
    return str(parts.get("path") or f"{parts['host']}:{parts.get('port', 6379)}")


def connect(url: str) -> redis.Redis:
    _parts(url)
    return redis.Redis.from_url(url, retry=redis.retry.Retry(NoBackoff(), 1, _RETRIED), **_OPTIONS)


def connect_async(url: str) -> redis.asyncio.Redis:
    _parts(url)
    pool = redis.asyncio.BlockingConnectionPool.from_url(
        url,
        max_connections=_MAX_GATEWAY_CONNECTIONS,
        timeout=TIMEOUT_SECONDS,
        retry=redis.asyncio.retry.Retry(NoBackoff(), 1, _RETRIED),
        **_OPTIONS,
    )
    return redis.asyncio.Redis.from_pool(pool)


def broker_settings(url: str) -> dict[str, Any]:
    """Celery's settings for a broker in the same database."""
    parts = _parts(url)
    login = ""
    if parts.get("password"):
        login = f"{quote(parts.get('username', ''), safe='')}:{quote(parts['password'], safe='')}@"
    database = parts.get("db", 0)
    settings: dict[str, Any] = {
        "broker_transport_options": {
            "global_keyprefix": keys.BROKER,
            "priority_steps": [0],
            "socket_timeout": 5 * TIMEOUT_SECONDS,
            "socket_connect_timeout": TIMEOUT_SECONDS,
        }
    }
    if "path" in parts:
        return settings | {"broker_url": f"redis+socket://{login}{parts['path']}?virtual_host={database}"}
    split = urlsplit(url)
    settings["broker_url"] = f"{split.scheme}://{login}{split.netloc.rpartition('@')[2]}/{database}"
    if split.scheme == "rediss":
        given = {name: value for name, value in parts.items() if name.startswith("ssl_")}
        settings["broker_use_ssl"] = {"ssl_cert_reqs": ssl.CERT_REQUIRED} | given
    return settings


def require_known_format(client: redis.Redis) -> None:
    """Refuse a store that a later release has written. Every script checks this again."""
    found: Any = client.get(keys.FORMAT)
    if found is not None and found != str(keys.FORMAT_VERSION).encode():
        raise InputError(other_format(found.decode(errors="replace")))

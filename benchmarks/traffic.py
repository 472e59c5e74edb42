"""An HTTP client light enough to share two cores with the server that it measures. Loopback only."""

import asyncio
import json
import re
import time
from collections.abc import Iterator, Sequence
from itertools import cycle, islice
from typing import Any

import uvloop

_LENGTH = re.compile(rb"content-length: (\d+)")
_CONNECTIONS = 16


def request_bytes(path: str, token: str, body: Any = None) -> bytes:
    content = b"" if body is None else json.dumps(body).encode()
    lines = [f"{'POST' if content else 'GET'} {path} HTTP/1.1", "host: localhost"]
    lines += [f"authorization: Bearer {token}", f"content-length: {len(content)}", "", ""]
    return "\r\n".join(lines).encode() + content


def send(
    port: int,
    requests: Sequence[bytes],
    seconds: float,
    per_second: float | None = None,
    most: int | None = None,
) -> list[float]:
    """Go round the requests, at this rate or else flat out. Gives the seconds that each reply took."""
    began, waits, turns = time.perf_counter(), list[float](), enumerate(islice(cycle(requests), most))

    async def talk(turns: Iterator[tuple[int, bytes]]) -> None:
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        for number, request in turns:
            # Timed from when it was due, so that a slow server cannot hide behind a slowed client.
            due = began + number / per_second if per_second else time.perf_counter()
            if max(due, time.perf_counter()) > began + seconds:
                break
            if per_second:
                await asyncio.sleep(due - time.perf_counter())
            writer.write(request)
            head = await reader.readuntil(b"\r\n\r\n")
            length = _LENGTH.search(head)
            body = await reader.readexactly(int(length[1]) if length else 0)
            if not head.startswith(b"HTTP/1.1 2"):
                raise RuntimeError((head + body).decode())
            waits.append(time.perf_counter() - due)
        writer.close()

    async def all_talk() -> None:
        await asyncio.gather(*(talk(turns) for _ in range(_CONNECTIONS)))

    uvloop.run(all_talk())
    return waits

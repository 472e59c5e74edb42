"""Reading a JSON body, within limits that keep the work on a bad one small."""

import json
from typing import Any

from fastapi import HTTPException, Request

from cyclewise.importers.json_values import parse_json
from cyclewise.schemas import limits
from cyclewise.schemas.errors import InputError

_TOO_DEEP = f"nests too deeply, past the limit of {limits.MAX_BODY_DEPTH} levels; flatten it"


class JsonRequest(Request):
    """A request whose body is JSON whatever its Content-Type says, since `curl -d` says form data."""

    def __init__(self, request: Request, body: bytes) -> None:
        headers = [header for header in request.scope["headers"] if header[0] != b"content-type"]
        request.scope["headers"] = [*headers, (b"content-type", b"application/json")]
        super().__init__(request.scope, request.receive)
        self._body = body
        self._json = _parsed(body) if body else None


async def read_body(request: Request) -> bytes:
    """Stops reading at the limit, whether or not the length was announced."""
    if request.headers.get("content-encoding", "").lower() not in ("", "identity"):
        raise HTTPException(415, "The body is compressed; send it without a Content-Encoding.")
    if int(request.headers.get("content-length", 0)) > limits.MAX_BODY_BYTES:
        raise _too_large(f"{limits.MAX_BODY_BYTES >> 20} MiB")
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > limits.MAX_BODY_BYTES:
            raise _too_large(f"{limits.MAX_BODY_BYTES >> 20} MiB")
    # Each value follows one of these marks, and counting them is far quicker than parsing.
    if sum(map(body.count, (b",", b"[", b"{"))) > limits.MAX_BODY_VALUES:
        raise _too_large(f"{limits.MAX_BODY_VALUES} values")
    return bytes(body)


def _too_large(limit: str) -> HTTPException:
    return HTTPException(413, f"The body is over the limit of {limit}; send less, or send it in parts.")


def _parsed(body: bytes) -> Any:
    try:
        value = parse_json(body.decode(json.detect_encoding(body)))
        _check_shape(value)
    except UnicodeDecodeError as error:
        raise InputError(f"The body is not Unicode at byte {error.start}; send it as UTF-8") from None
    except InputError as error:
        cause = _TOO_DEEP if isinstance(error.__context__, RecursionError) else error
        raise InputError(f"The body: {cause}") from None
    return value


def _check_shape(value: Any) -> None:
    level = [value]
    for _ in range(limits.MAX_BODY_DEPTH):
        below: list[Any] = []
        for holder in level:
            if type(holder) is list:
                below += holder
            elif type(holder) is dict:
                if len(holder) > limits.MAX_OBJECT_FIELDS:
                    raise InputError(
                        f"has an object with {len(holder)} fields, over the limit of "
                        f"{limits.MAX_OBJECT_FIELDS}; a series goes in a list, as /docs shows"
                    )
                below += holder.values()
        level = [each for each in below if type(each) in (list, dict)]
        if not level:
            return
    raise InputError(_TOO_DEEP)

"""Serves the dashboard's files. They hold no data, so they need no token."""

import gzip
import hashlib
from dataclasses import dataclass
from functools import cache
from importlib.metadata import distribution
from pathlib import Path

from fastapi import APIRouter, HTTPException, Request, Response

_STATIC = Path(__file__).with_name("static")
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_POLICY = (
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
)
_HEADERS = {
    "content-security-policy": "; ".join(_POLICY),
    "x-content-type-options": "nosniff",
    "referrer-policy": "no-referrer",
    "cache-control": "no-cache",
    "vary": "accept-encoding",
}

router = APIRouter(include_in_schema=False)
ROUTERS = (router,)


@dataclass(frozen=True)
class _Packed:
    gzipped: bytes
    etag: str


# Both routes are plain functions, so that compressing runs in a thread and holds up no poll.
@router.get("/")
def dashboard_page(request: Request) -> Response:
    return _reply(request, _STATIC / "index.html")


@router.get("/dashboard/{name:path}")
def dashboard_file(request: Request, name: str) -> Response:
    if name not in _files():
        raise HTTPException(404, "The dashboard has no such file; its page is at /.")
    return _reply(request, _files()[name])


@cache
def _files() -> dict[str, Path]:
    own = {
        path.relative_to(_STATIC).as_posix(): path
        for path in _STATIC.glob("*/**/*")
        if path.suffix in _MEDIA_TYPES
    }
    plotly = distribution("plotly").locate_file("plotly/package_data/plotly.min.js")
    return own | {"plotly.min.js": Path(str(plotly))}


@cache
def _packed(path: Path, _modified_ns: int) -> _Packed:
    content = path.read_bytes()
    return _Packed(gzip.compress(content, 6, mtime=0), f'"{hashlib.sha256(content).hexdigest()[:32]}"')


def _reply(request: Request, path: Path) -> Response:
    packed = _packed(path, path.stat().st_mtime_ns)
    headers = _HEADERS | {"etag": f"W/{packed.etag}"}
    if packed.etag in request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=headers)
    if "gzip" in request.headers.get("accept-encoding", ""):
        headers["content-encoding"] = "gzip"
        return Response(packed.gzipped, 200, headers, _MEDIA_TYPES[path.suffix])
    return Response(path.read_bytes(), 200, headers, _MEDIA_TYPES[path.suffix])

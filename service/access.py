"""Who may call what."""

import hmac
from enum import Enum

from fastapi import Request

from store.caller import FIRST_OPERATOR, Caller
from store.errors import ForbiddenError, UnknownTokenError
from store.facade import Store
from store.tokens import digest_of


class Access(Enum):
    """The roles that a route admits. A site's token is only ever good for its own site."""

    OPERATE = ("operator",)
    VIEW = ("operator", "viewer")
    VIEW_SITE = ("operator", "viewer", "site")
    FEED_SITE = ("operator", "site")


def store_of(request: Request) -> Store:
    store: Store = request.app.state.store
    return store


def stored_digest(request: Request) -> str:
    """The digest under which to look up the request's token. Empty for the first operator's."""
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() != "bearer" or not token.strip():
        raise UnknownTokenError
    digest = digest_of(token.strip())
    return "" if hmac.compare_digest(digest, request.app.state.operator_digest) else digest


async def admitted_caller(request: Request, access: Access) -> Caller:
    digest = stored_digest(request)
    caller = await store_of(request).tokens.holder_of(digest) if digest else FIRST_OPERATOR
    if caller.role not in access.value:
        raise ForbiddenError(f"A {caller.role}'s token cannot do this; use an operator's.")
    if caller.role == "site" and caller.site_id != request.path_params.get("site_id"):
        raise ForbiddenError("This token belongs to another site.")
    return caller

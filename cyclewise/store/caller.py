"""Who is asking."""

from dataclasses import dataclass

from cyclewise.schemas.access import Role


@dataclass(frozen=True)
class Caller:
    token_id: str
    role: Role
    name: str | None
    site_id: str | None
    digest: str
    """Lets a script see that the token still stands. Empty for the first operator, who is not stored."""


FIRST_OPERATOR = Caller("first", "operator", "first operator token", site_id=None, digest="")

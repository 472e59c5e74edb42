"""What a call to the service can raise."""

from collections.abc import Sequence

from cyclewise.schemas.explain import Fault


class ClientError(Exception):
    """Any failed call."""


class UnreachableError(ClientError):
    """No usable reply came. The service may still have carried the request out."""


class ServiceError(ClientError):
    """The service answered with an error."""

    def __init__(
        self, status: int, detail: str, errors: Sequence[Fault] = (), retry_after_seconds: float | None = None
    ) -> None:
        super().__init__(status, detail)
        self.status, self.detail = status, detail
        self.errors, self.retry_after_seconds = list(errors), retry_after_seconds

    def __str__(self) -> str:
        return f"{self.detail} (HTTP {self.status})"

"""A vendor's failures, classed by what the connector does about them."""

from underlier.model.errors import UnderlierError


class AccessDenied(UnderlierError):
    """A wrong key or plan. Trying again cannot help, so the connector stops."""


class FeedInterrupted(UnderlierError):
    """A failure that is worth a retry. `waits` has the first and the longest pause, in seconds."""

    def __init__(self, message: str, waits: tuple[float, float] = (0.25, 10)) -> None:
        super().__init__(message)
        self.waits = waits


class RequestRejected(FeedInterrupted):
    """The REST API has understood a request, and will not answer it."""

    def __init__(self, status: int, reason: str) -> None:
        super().__init__(f"it answered {status} {reason}".rstrip())
        self.status = status
        self.reason = reason

"""How a vendor fails us, by what is to be done about it."""

from underlier.model.errors import UnderlierError


class Denied(UnderlierError):
    """A wrong key or plan. Trying again cannot help, so the connector stops."""


class Interrupted(UnderlierError):
    """Try again. `waits` has the first and the longest pause, in seconds."""

    def __init__(self, message: str, waits: tuple[float, float] = (0.25, 10)) -> None:
        super().__init__(message)
        self.waits = waits


class Rejected(Interrupted):
    """The REST API has understood a request, and will not answer it."""

    def __init__(self, status: int, reason: str) -> None:
        super().__init__(f"it answered {status} {reason}".rstrip())
        self.status = status
        self.reason = reason

"""What a user may say about a connector, besides the vendor's name."""

from typing import NamedTuple

POLL_SECONDS = 3.0


class FeedOptions(NamedTuple):
    """A connector's options. None means the default.

    Each is a flag, and a variable that starts with UNDERLIER_FEED_.
    """

    url: str | None = None
    rest_url: str | None = None
    rest_feed: str | None = None
    delay: float | None = None
    poll_every: float | None = None
    also: list[str] | None = None

    @property
    def extra_symbols(self) -> list[str]:
        names = ",".join(self.also or ()).split(",")
        return [name.strip() for name in names if name.strip()]

    def variables(self) -> dict[str, str]:
        # A variable's values are split at spaces, so a preferred goes as WCC.PR.A.
        also = ",".join(self.extra_symbols).replace(" ", ".") or None
        given = (self._asdict() | {"also": also}).items()
        return {f"UNDERLIER_FEED_{k.upper()}": str(v) for k, v in given if v is not None}

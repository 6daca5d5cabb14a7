"""What a user may say about a connector, besides the vendor's name."""

from typing import NamedTuple

POLL_SECONDS = 3.0


class FeedOptions(NamedTuple):
    """Each is a flag, and a variable that starts with UNDERLIER_FEED_. None is the default."""

    url: str | None = None
    rest_url: str | None = None
    rest_feed: str | None = None
    delay: float | None = None
    poll_every: float | None = None

    def variables(self) -> dict[str, str]:
        given = self._asdict().items()
        return {f"UNDERLIER_FEED_{k.upper()}": str(v) for k, v in given if v is not None}

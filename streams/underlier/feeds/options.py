"""What a user may say about a connector, besides the vendor's name."""

import os
from typing import NamedTuple, Self

OCC_REPORT_URL = "https://marketdata.theocc.com/ess-reports"
POLL_SECONDS = 3.0
# Requests a minute for terms. With a first burst it stays under the trading host's 200.
REFERENCE_RATE = 180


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

    @classmethod
    def from_variables(cls, rest_url: str | None = None) -> Self:
        """The feed's addresses, for a command that has no flags for them."""
        names = "url", "rest_url", "rest_feed"
        url, base, feed = (os.environ.get(f"UNDERLIER_FEED_{n.upper()}") or None for n in names)
        return cls(url, rest_url or base, feed)

    @property
    def extra_symbols(self) -> list[str]:
        names = ",".join(self.also or ()).split(",")
        return [name.strip() for name in names if name.strip()]

    def variables(self) -> dict[str, str]:
        # A variable's values are split at spaces, so a preferred goes as WCC.PR.A.
        also = ",".join(self.extra_symbols).replace(" ", ".") or None
        given = (self._asdict() | {"also": also}).items()
        return {f"UNDERLIER_FEED_{k.upper()}": str(v) for k, v in given if v is not None}

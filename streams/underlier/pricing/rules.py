"""The choices that a user makes about marks and publishing."""

from dataclasses import dataclass
from typing import Literal

from underlier.model.quote import MarkRule


@dataclass(frozen=True)
class Rules:
    """How marks are chosen, when they go stale, and when prices are published.

    `publish` says when a changed root gets a price, besides on `flush`.

    timestamp: when the quotes' time moves on, so that one timestamp makes one price.
    tick: the same, and also before a symbol's quote replaces another with the same timestamp.
    flush: at no other time.
    """

    mark: MarkRule = "auto"
    stale_after_ms: int = 300_000
    publish: Literal["timestamp", "tick", "flush"] = "timestamp"
    # The widest spread that still gives a midpoint, in hundredths of a percent of that midpoint.
    max_spread_bp: int = 1000
    extended_hours: bool = True

"""A root's synthetic price, and the rule for following a stream of them."""

from typing import Literal

from pydantic import Field

from underlier.model.adjustment import Status
from underlier.model.doubt import Doubt
from underlier.model.record import Exact, Record
from underlier.model.source import TermsSource

State = Literal["live", "stale", "waiting", "retired"]


class Price(Record):
    """The price of one root's synthetic underlying.

    Fields from `stale` on are left out of the JSON when they are empty.
    """

    root: str
    ts: int = Field(description="The time of the legs' newest quote, or the terms' start if later")
    price: Exact | None
    bid: Exact | None = Field(description="Null unless every leg has a bid and an ask")
    ask: Exact | None
    state: State
    terms: Status
    adjustment_id: str
    memo_number: int | None
    legs: dict[str, Exact] = Field(description="The mark of each leg that has one")
    seq: int = Field(default=0, description="Rises with the quotes behind the price")
    rev: int = Field(default=0, description="Rises with what is known of the root's terms")
    stale: tuple[str, ...] = Field(
        default=(), description="Legs that are halted, or whose mark is too old"
    )
    waiting: tuple[str, ...] = Field(default=(), description="Legs with no usable quote")
    near: dict[str, str] = Field(
        default={}, description="For a waiting leg, a symbol of the feed that looks like it"
    )
    held: tuple[str, ...] = Field(default=(), description="Held memos that name this root")
    conflict: tuple[str, ...] = Field(
        default=(), description="Adjustments that disagree, neither being the later: no price"
    )
    doubts: tuple[Doubt, ...] = Field(default=(), description="Why this may not be today's price")
    halted: tuple[str, ...] = Field(default=(), description="Legs in which trading has stopped")
    wide: tuple[str, ...] = Field(
        default=(), description="Waiting legs whose bid and ask are too far apart for a midpoint"
    )
    delay_ms: int = Field(default=0, description="How late the most delayed leg's feed is")
    source: TermsSource = ""


class NewestPriceFilter:
    """A subscriber's filter: it hides repeats and never goes back to older quotes or terms."""

    def __init__(self) -> None:
        self._kept: dict[str, tuple[int, int, int]] = {}

    def admits(self, root: str, seq: int, rev: int, stale_legs: int) -> bool:
        """Whether this price is newer than the last one admitted for its root."""
        kept = self._kept.get(root)
        if kept is not None and (rev < kept[1] or (seq, rev, stale_legs) <= kept):
            return False
        self._kept[root] = seq, rev, stale_legs
        return True

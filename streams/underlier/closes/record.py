"""A root's closing price on one day: the record of the closes topic."""

from datetime import date

from pydantic import Field

from underlier.model.adjustment import Status
from underlier.model.doubt import Doubt
from underlier.model.record import Exact, Part, Record
from underlier.model.source import TermsSource


class StockClose(Part):
    """One stock's last regular-hours trade of a day, or its daily bar's close."""

    price: Exact
    ts: int = Field(description="The trade's time. For a daily bar, the session's end")
    id: str | None = Field(default=None, description="The trade's id, if the feed gave one")
    other_price: Exact | None = Field(
        default=None,
        exclude_if=lambda price: price is None,
        description="In a feed with no sale conditions: an earlier, different price from after "
        "the bell, which may be the true close",
    )


class Close(Record):
    """A root's formula at its legs' closes.

    Of the records for one root and day, the first with the highest `revision` stands.
    """

    root: str
    day: date
    price: Exact | None = Field(description="Null if a leg has no close, or a doubt withholds it")
    terms: Status = Field(description="`retired` takes back a close: the root had no terms then")
    adjustment_id: str
    memo_number: int | None = None
    legs: dict[str, StockClose] = Field(default={}, description="The legs that have a close")
    not_traded: tuple[str, ...] = Field(default=(), description="Legs with no close that day")
    halted: tuple[str, ...] = Field(default=(), description="Legs that were halted at the close")
    doubts: tuple[Doubt, ...] = ()
    held: tuple[str, ...] = Field(default=(), description="Held memos that name this root")
    conflict: tuple[str, ...] = Field(default=(), description="Adjustments that disagree")
    source: TermsSource = ""
    revision: int = Field(default=0, description="How many times the close has been restated")

    def content(self) -> bytes:
        """Its JSON at revision 0, which is the same for two records that say the same."""
        return self.model_copy(update={"revision": 0}).encode()

    def remarks(self) -> list[str]:
        """In a few words each, what must be known before the price is used."""
        named = {"no trade in": self.not_traded, "halted:": self.halted}
        flags = {
            "memos disagree": self.conflict,
            "provisional": self.terms == "provisional",
            "named by a held memo": self.held,
            "restated": self.revision,
        }
        return [
            *(f"{words} {', '.join(legs)}" for words, legs in named.items() if legs),
            *(doubt.code for doubt in self.doubts),
            *(words for words, applies in flags.items() if applies),
        ]

"""The price that a symbol's market gives it, and the roots that depend on that."""

from decimal import Decimal
from typing import Generic, NamedTuple, TypeVar

from underlier.model.quote import detail_of
from underlier.model.record import EXACT, plain
from underlier.pricing.market import Market, is_older
from underlier.pricing.rules import Rules

_Stream = TypeVar("_Stream")
_HALF = Decimal("0.5")
_ZERO = Decimal(0)
# Half the cost of Decimal(text).
_decimal = EXACT.create_decimal

# A cheap warrant cannot be quoted within any percentage, so this spread is always tight enough.
TIGHT_SPREAD = Decimal("0.05")
# Where the ask is this many times the bid, one of the two is a stub that nobody means to trade at.
STUB_RATIO = 10
# A resumption can be lost in a reconnect. No halt is shorter than this, so a later trade ends one.
SHORTEST_HALT_MS = 300_000


class Figures(NamedTuple):
    """A time is -1 where there is no such figure."""

    # The time of the newest tick that these figures rest on, and that of the mark itself.
    seen: int = -1
    marked: int = -1
    text: str = ""
    halted: bool = False
    delay_ms: int = 0
    bid: str = ""
    ask: str = ""
    booked: int = -1
    # Why the book gives no midpoint: "stub-quote" or "wide-book".
    flaw: str = ""


# How many of the Figures come before those of the book.
MARK_FIGURES = 5
_NONE = Figures()


class Mark(Generic[_Stream]):
    __slots__ = ("alike", "ask", "bid", "figures", "market", "streams", "symbol", "value")

    def __init__(self, symbol: str, alike: list["Mark[_Stream]"]) -> None:
        self.symbol = symbol
        self.alike = alike
        self.market = Market()
        self.figures = _NONE
        self.value = self.bid = self.ask = _ZERO
        self.streams: dict[_Stream, None] = {}
        alike.append(self)

    def show(self, figures: Figures) -> None:
        self.figures = figures
        if figures.text:
            self.value = _decimal(figures.text)
        if figures.bid:
            self.bid, self.ask = _decimal(figures.bid), _decimal(figures.ask)


def figures_of(market: Market, rules: Rules) -> Figures:
    """Needs the EXACT decimal context."""
    trade, book, status = market.trade, market.book, market.status
    text, seen = "", -1
    if market.cancels:
        trade, text, seen = market.last_trade()
    elif trade:
        text, seen = trade[2] or "", trade[1]
    halted = False
    if status and detail_of(status).halted:
        halted = not trade or trade[1] < status[1] + SHORTEST_HALT_MS
    if rules.mark == "mid":
        trade, text, seen = None, "", -1
    marking = trade
    bid = ask = flaw = ""
    if book:
        if rules.mark != "last" and book[1] > seen:
            seen = book[1]
        bid, ask = book[3] or "", book[4] or ""
        if bid:
            low, high = _decimal(bid), _decimal(ask)
            if high >= STUB_RATIO * low:
                bid, ask, flaw = "", "", "stub-quote"
            elif rules.mark != "last" and (trade is None or is_older(trade, book)):
                spread, twice_mid = high - low, high + low
                if spread <= TIGHT_SPREAD or spread * 20_000 <= twice_mid * rules.max_spread_bp:
                    marking, text = book, plain(twice_mid * _HALF)
                else:
                    flaw = "wide-book"
    if status and status[1] > seen:
        seen = status[1]
    marked = marking[1] if marking else -1
    booked = book[1] if book and bid else -1
    if booked + rules.stale_after_ms < marked:
        # The trades have gone on without the book, which no longer says where the market is.
        bid, ask, booked = "", "", -1
    delay_ms = marking[6].delay_ms if marking and len(marking) > 6 else 0
    return tuple.__new__(Figures, (seen, marked, text, halted, delay_ms, bid, ask, booked, flaw))

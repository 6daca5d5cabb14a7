"""A symbol's mark: the one price, a last trade or a midpoint, that its quotes give it."""

from decimal import Decimal
from typing import Generic, NamedTuple, TypeVar

from underlier.model.record import EXACT, plain
from underlier.pricing.rules import Rules
from underlier.pricing.symbol_quotes import SymbolQuotes, is_older

_RootPricer = TypeVar("_RootPricer")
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


class MarkState(NamedTuple):
    """A symbol's mark, and its bid and ask. Each time is -1 where there is no such price."""

    # The time of the newest tick that this state rests on, and that of the mark itself.
    updated_ts: int = -1
    mark_ts: int = -1
    price: str = ""
    halted: bool = False
    delay_ms: int = 0
    bid: str = ""
    ask: str = ""
    bid_ask_ts: int = -1
    # Why the bid and ask give no midpoint: "stub-quote" or "wide-book".
    spread_fault: str = ""


# How many fields of MarkState come before those of the bid and ask.
MARK_FIELDS = 5
_UNQUOTED = MarkState()


class Mark(Generic[_RootPricer]):
    """One symbol in a join: its quotes, its mark, and the roots that have it as a leg.

    `lookalikes` is shared by the marks of all symbols that are spelled much alike.
    """

    __slots__ = ("ask", "bid", "lookalikes", "quotes", "root_pricers", "state", "symbol", "value")

    def __init__(self, symbol: str, lookalikes: list["Mark[_RootPricer]"]) -> None:
        self.symbol = symbol
        self.lookalikes = lookalikes
        self.quotes = SymbolQuotes()
        self.state = _UNQUOTED
        self.value = self.bid = self.ask = _ZERO
        self.root_pricers: dict[_RootPricer, None] = {}
        lookalikes.append(self)

    def update(self, state: MarkState) -> None:
        self.state = state
        if state.price:
            self.value = _decimal(state.price)
        if state.bid:
            self.bid, self.ask = _decimal(state.bid), _decimal(state.ask)


def mark_state_of(quotes: SymbolQuotes, rules: Rules) -> MarkState:
    """The mark that these quotes give under the rules. Needs the EXACT decimal context."""
    trade, bid_ask, status = quotes.trade, quotes.bid_ask, quotes.status
    price, updated_ts = "", -1
    if quotes.cancels:
        trade, price, updated_ts = quotes.last_trade()
    elif trade:
        price, updated_ts = trade.last or "", trade.ts
    halted = False
    if status and status.detail.halted:
        halted = not trade or trade.ts < status.ts + SHORTEST_HALT_MS
    if rules.mark == "mid":
        trade, price, updated_ts = None, "", -1
    # The tick that sets the mark.
    source = trade
    bid = ask = spread_fault = ""
    if bid_ask:
        if rules.mark != "last" and bid_ask.ts > updated_ts:
            updated_ts = bid_ask.ts
        bid, ask = bid_ask.bid or "", bid_ask.ask or ""
        if bid:
            low, high = _decimal(bid), _decimal(ask)
            if high >= STUB_RATIO * low:
                bid, ask, spread_fault = "", "", "stub-quote"
            elif rules.mark != "last" and (trade is None or is_older(trade, bid_ask)):
                spread, twice_mid = high - low, high + low
                if spread <= TIGHT_SPREAD or spread * 20_000 <= twice_mid * rules.max_spread_bp:
                    source, price = bid_ask, plain(twice_mid * _HALF)
                else:
                    spread_fault = "wide-book"
    if status and status.ts > updated_ts:
        updated_ts = status.ts
    mark_ts = source.ts if source else -1
    bid_ask_ts = bid_ask.ts if bid_ask and bid else -1
    if bid_ask_ts + rules.stale_after_ms < mark_ts:
        # The trades have gone on without the bid and ask, which are now out of date.
        bid, ask, bid_ask_ts = "", "", -1
    delay_ms = source.detail.delay_ms if source else 0
    return tuple.__new__(
        MarkState,
        (updated_ts, mark_ts, price, halted, delay_ms, bid, ask, bid_ask_ts, spread_fault),
    )

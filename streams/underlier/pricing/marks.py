"""Each symbol's newest usable quote, and the roots that depend on it."""

from decimal import Decimal
from typing import Generic, TypeVar

from underlier.model.quote import MarkRule, Tick
from underlier.model.record import EXACT, plain

_Stream = TypeVar("_Stream")
_HALF = Decimal("0.5")
_ZERO = Decimal(0)
_NO_TICK: Tick = ("", -1, None, None, None, 0)
# Half the cost of Decimal(text).
_decimal = EXACT.create_decimal


class Mark(Generic[_Stream]):
    """`ts` is -1 until the first quote. The figures are kept current only while it has streams."""

    __slots__ = ("alike", "ask", "bid", "streams", "symbol", "text", "tick", "ts", "value")

    def __init__(self, symbol: str, alike: list["Mark[_Stream]"]) -> None:
        self.symbol = symbol
        self.alike = alike
        self.tick: Tick = _NO_TICK
        self.ts = -1
        self.text = ""
        self.value = self.ask = _ZERO
        self.bid: Decimal | None = None
        self.streams: dict[_Stream, None] = {}
        alike.append(self)

    def work_out(self, rule: MarkRule) -> None:
        _, _, last, bid, ask, _ = self.tick
        if bid is None or ask is None:
            self.bid = None
        else:
            self.bid = _decimal(bid)
            self.ask = _decimal(ask)
            if last is None or rule == "mid":
                last = plain(EXACT.multiply(EXACT.add(self.bid, self.ask), _HALF))
        if last is not None:
            self.text = last
            self.value = _decimal(last)


def needed_field(rule: MarkRule) -> int:
    """The index in a Tick that must not be None for the quote to count under this rule."""
    return {"auto": 0, "last": 2, "mid": 3}[rule]

"""A simulated feed: each symbol starts at a real close, and then walks at random."""

import random
from collections.abc import Iterable
from decimal import Decimal

from underlier.model.quote import Quote

# Real closes from around each sample's event.
CLOSES = {
    "WYND": "48.71",
    "WH": "61.40",
    "VAC": "118.28",
    "HLT": "58.00",
    "HGV": "25.85",
    "PK": "29.90",
    "WCC": "32.18",
    "WCC PR A": "26.40",
    "FIS": "133.25",
}
# Of each 400 steps, those in which this symbol is halted.
HALTED, _HALT_STEPS, _STEPS = "PK", range(250, 270), 400
_CENT = Decimal("0.01")


def at_the_close(symbols: Iterable[str]) -> list[Quote]:
    return [_bid_and_ask(symbol, Decimal(CLOSES[symbol])) for symbol in symbols]


class RandomWalk:
    """As a real feed does, it sends bids and asks apart from trades, and some odd lots."""

    def __init__(self) -> None:
        self._chance = random.Random(0)
        self._prices: dict[str, Decimal] = {}
        self._step = 0

    def start(self, symbols: Iterable[str]) -> None:
        self._prices |= {symbol: Decimal(CLOSES[symbol]) for symbol in symbols}

    def step(self) -> list[Quote]:
        """The next few quotes of the symbols that have started."""
        prices, chance = self._prices, self._chance
        step = self._step = (self._step + 1) % _STEPS
        quotes = []
        if step in (_HALT_STEPS.start, _HALT_STEPS.stop):
            quotes.append(Quote(symbol=HALTED, halted=step in _HALT_STEPS))
        trading = sorted(prices.keys() - ({HALTED} if step in _HALT_STEPS else set()))
        for number, symbol in enumerate(chance.sample(trading, min(4, len(trading)))):
            if number == 1:
                last = prices[symbol] + chance.choice((-_CENT, _CENT))
                quotes.append(Quote(symbol=symbol, last=last))
            else:
                prices[symbol] = max(2 * _CENT, prices[symbol] + chance.randint(-3, 3) * _CENT)
                quotes.append(_bid_and_ask(symbol, prices[symbol]))
        if step % 10 == 1 and "WH" in prices:
            quotes.append(Quote(symbol="WH", last=prices["WH"] / 10, conditions=["I"], tape="A"))
        return quotes


def _bid_and_ask(symbol: str, mid: Decimal) -> Quote:
    return Quote(symbol=symbol, bid=mid - _CENT, ask=mid + _CENT)

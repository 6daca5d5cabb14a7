"""What a contender was sent, and so what it owes. Shares no arithmetic with any contender."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import cycle, islice

import orjson

from benchmarks.market.workload import FIRST_TS, Market, Quote, Root
from underlier.model.errors import BadRecord, UnderlierError
from underlier.model.price import Price

Stamped = tuple[int, Quote]


class BenchmarkError(UnderlierError):
    """The run cannot give a figure that is worth reporting."""


class Ledger:
    def __init__(self, market: Market) -> None:
        self.market = market
        self.prices_owed = 0
        self._next_ts = FIRST_TS
        self._newest: dict[str, Stamped] = {}
        self._players: dict[str, Iterator[Quote]] = {}

    def opening(self) -> list[Stamped]:
        return self._stamp(self.market.opening)

    def take(self, load: str, count: int) -> list[Stamped]:
        """The load's next quotes. A tape that ends starts again, with later times."""
        if load not in self._players:
            self._players[load] = cycle(self.market.tape(load))
        return self._stamp(list(islice(self._players[load], count)))

    def fault(self, root: Root, record: bytes | None) -> str | None:
        """Why `record` is not the price that the root should end on."""
        if record is None:
            return f"{root.name} has no price"
        try:
            price = Price.decode(record)
        except BadRecord as error:
            return f"{root.name}: {error}"
        quotes = {}
        for symbol in root.legs:
            ts, quote = self._newest[symbol]
            quotes[symbol] = orjson.loads(quote.template % ts)

        def total(side: str) -> Fraction:
            parts = (Fraction(w) * Fraction(quotes[s][side]) for s, w in root.legs.items())
            return sum(parts, Fraction(root.cash))

        owed = {
            "root": root.name,
            "state": "live",
            "ts": max(quote["ts"] for quote in quotes.values()),
            "price": total("last"),
            "bid": total("bid"),
            "ask": total("ask"),
            "legs": {symbol: Fraction(quote["last"]) for symbol, quote in quotes.items()},
        }
        for field, value in owed.items():
            if getattr(price, field) != value:
                return f"{root.name} ends on {field} {getattr(price, field)}, not {value}"
        return None

    def check_prices(self, last: Mapping[bytes, bytes]) -> None:
        found = (self.fault(root, last.get(root.name.encode())) for root in self.market.roots)
        if faults := [fault for fault in found if fault]:
            raise BenchmarkError(f"{len(faults)} roots are wrong: {faults[0]}")

    def check_count(self, written: int) -> None:
        if written != self.prices_owed:
            raise BenchmarkError(f"{written} prices were written, not {self.prices_owed}")

    def _stamp(self, quotes: Sequence[Quote]) -> list[Stamped]:
        stamped = list(enumerate(quotes, self._next_ts))
        self._next_ts += len(stamped)
        for entry in stamped:
            self._newest[entry[1].symbol] = entry
            self.prices_owed += len(entry[1].roots)
        return stamped

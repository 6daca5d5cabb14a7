"""What a contender was sent, and so what it owes. Shares no arithmetic with any contender."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, datetime, time, timedelta
from fractions import Fraction
from itertools import count, cycle
from typing import NamedTuple

from benchmarks.market.workload import EFFECTIVE, Block, Market, Quote, Root
from underlier.model.errors import BadRecord, UnderlierError
from underlier.model.price import Price

Stamped = tuple[int, Quote]
# Blocks start this far apart, so that a quote's place in its block ends its time's digits.
BLOCK_MS = 10_000


class BenchmarkError(UnderlierError):
    """The run cannot give a figure that is worth reporting."""


class Play(NamedTuple):
    """A block whose nth quote has the time `ts + n`."""

    ts: int
    block: Block


class _Leg(NamedTuple):
    ts: int
    mark: Fraction
    bid: Fraction | None
    ask: Fraction | None


def stamped(plays: Iterable[Play]) -> list[Stamped]:
    return [entry for ts, block in plays for entry in enumerate(block.quotes, ts)]


class Ledger:
    def __init__(self, market: Market) -> None:
        self.market = market
        self.prices_owed = 0
        first = datetime.combine(EFFECTIVE + timedelta(days=1), time(), UTC)
        self._times = count(int(first.timestamp()) * 1000, BLOCK_MS)
        self._trades: dict[str, tuple[int, str]] = {}
        self._books: dict[str, tuple[int, tuple[str, str]]] = {}
        self._moved: set[str] = set()
        self._players: dict[str, Iterator[Block]] = {}

    def opening(self) -> list[Play]:
        return self._play(self.market.opening)

    def take(self, load: str, quotes: int) -> list[Play]:
        """The load's next quotes. A recording that ends starts again, with later times."""
        player = self._players.setdefault(load, cycle(self.market.recording(load)))
        blocks = []
        while quotes > 0:
            block = next(player)
            blocks.append(block if len(block.quotes) <= quotes else Block(block.quotes[:quotes]))
            quotes -= len(block.quotes)
        return self._play(blocks)

    def take_moved(self) -> set[bytes]:
        """The roots that have been owed a price since the last call."""
        moved, self._moved = self._moved, set()
        return {root.name.encode() for root in self.market.roots if not moved.isdisjoint(root.legs)}

    def fault(self, root: Root, record: bytes | None) -> str | None:
        """Why `record` is not the price that the root should end on."""
        if record is None:
            return f"{root.name} has no price"
        try:
            price = Price.decode(record)
        except BadRecord as error:
            return f"{root.name}: {error}"
        legs = {symbol: self._leg(symbol) for symbol in root.legs}

        def total(figure: str) -> Fraction | None:
            figures = [(getattr(legs[s], figure), Fraction(w)) for s, w in root.legs.items()]
            if any(value is None for value, _ in figures):
                return None
            return sum((value * weight for value, weight in figures), Fraction(root.cash))

        owed = {
            "root": root.name,
            "doubts": (),
            "state": "live",
            "ts": max(leg.ts for leg in legs.values()),
            "price": total("mark"),
            "bid": total("bid"),
            "ask": total("ask"),
            "legs": {symbol: leg.mark for symbol, leg in legs.items()},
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

    def _leg(self, symbol: str) -> _Leg:
        """By the rules for marks in docs/records.md, at their default settings."""
        (traded, last), (booked, book) = self._trades[symbol], self._books[symbol]
        ts, mark, (bid, ask) = max(traded, booked), Fraction(last), map(Fraction, book)
        if ask >= 10 * bid:
            return _Leg(ts, mark, None, None)
        middle = (bid + ask) / 2
        tight = ask - bid <= max(Fraction(5, 100), middle / 10)
        return _Leg(ts, middle if tight and booked > traded else mark, bid, ask)

    def _play(self, blocks: Iterable[Block]) -> list[Play]:
        plays = [Play(next(self._times), block) for block in blocks]
        self.prices_owed += sum(block.prices for _, block in plays)
        # Only a block's last playing leaves anything behind.
        last_played = {block: ts for ts, block in plays}
        for block, ts in sorted(last_played.items(), key=lambda item: item[1]):
            self._trades.update((s, (ts + n, last)) for s, (n, last) in block.trades.items())
            self._books.update((s, (ts + n, book)) for s, (n, book) in block.books.items())
            self._moved.update(block.trades, block.books)
        return plays

"""The seeded market: its symbols, its roots, and a recording of quotes for each load."""

import random
from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from underlier.kafka.writer import partition_for
from underlier.model.adjustment import Adjustment, Formula

PARTITIONS = 4


class Load(NamedTuple):
    about: str
    # The share of quotes that touch a root.
    touching: float
    # Whether trades and books come in records of their own.
    apart: bool = False


LOADS = {
    "market": Load("a tenth of the quotes touch a root", 0.1),
    "dense": Load("every quote touches a root", 1.0),
    "tape": Load("as market, with trades and quotes apart", 0.1, apart=True),
}
# Stands in a template for the quote's time, which is as long.
TS = b"#########0000"
BLOCK_QUOTES = 4_000
# Recent, so that the terms' age raises no doubt, yet with room for a millisecond to each quote.
EFFECTIVE = date.today() - timedelta(days=60)
_NAMES = 26**4
_LEG_ODDS = {1: 50, 2: 25, 3: 15, 4: 10}
_WEIGHTS = ("1", "0.5", "0.2", "0.05", "0.165", "1.0192", "0.333333", "0.241917")
_LEG_SHARE = 0.4
# A trade's conditions, its tape, whether it may set a price, and its odds.
_SALES = {
    ('" "', "A", True): 40,
    ('"@"', "C", True): 35,
    ('"@","F"', "C", True): 13,
    ('"@","T"', "C", True): 1,
    ('"@","B"', "C", True): 1,
    ('"@","I"', "C", False): 6,
    ('" ","B"', "A", False): 2,
    ('" ","4"', "B", False): 1,
    ('"@","Z"', "C", False): 1,
}


class Root(NamedTuple):
    name: str
    legs: dict[str, Decimal]
    cash: Decimal


class Quote(NamedTuple):
    """`roots` are those that owe a price for it. `last` is a trade that may set one."""

    symbol: str
    key: bytes
    partition: int
    template: bytes
    roots: tuple[bytes, ...]
    last: str | None
    book: tuple[str, str] | None

    def value(self, ts: int) -> bytes:
        return self.template.replace(TS, b"%d" % ts)


class Block:
    """Quotes that are played again and again. What they leave behind is worked out once."""

    def __init__(self, quotes: Sequence[Quote]) -> None:
        self.quotes = quotes
        priced = [(place, quote) for place, quote in enumerate(quotes) if quote.roots]
        self.prices = sum(len(quote.roots) for _, quote in priced)
        self.trades = {quote.symbol: (place, quote.last) for place, quote in priced if quote.last}
        self.books = {quote.symbol: (place, quote.book) for place, quote in priced if quote.book}


class Market:
    """`copies` repeats it under other names: more roots and symbols, and the same fan-out."""

    def __init__(
        self,
        seed: int,
        *,
        symbols: int = 10_000,
        roots: int = 2_000,
        copies: int = 1,
        length: int = 256_000,
    ) -> None:
        self._seed, self._size, self._copies, self._length = seed, symbols, copies, length
        rng = random.Random(seed)
        self.symbols = [_name(number) for number in range(symbols * copies)]
        self._cents = [rng.randint(500, 40_000) for _ in range(symbols)]
        pool = rng.sample(range(symbols), int(symbols * _LEG_SHARE))
        shapes = [
            (
                {leg: Decimal(rng.choice(_WEIGHTS)) for leg in rng.sample(pool, count)},
                Decimal(rng.choice((0, rng.randint(1, 5000)))) / 100,
            )
            for count in rng.choices(list(_LEG_ODDS), list(_LEG_ODDS.values()), k=roots)
        ]
        self.roots = [
            Root(
                # From the far end, so that no root looks like an adjustment of another's leg.
                f"{_name(_NAMES - 1 - copy * roots - number)}1",
                {self.symbols[copy * symbols + leg]: weight for leg, weight in legs.items()},
                cash,
            )
            for copy in range(copies)
            for number, (legs, cash) in enumerate(shapes)
        ]
        self._feeds: dict[str, tuple[bytes, ...]] = dict.fromkeys(self.symbols, ())
        for root in self.roots:
            for symbol in root.legs:
                self._feeds[symbol] += (root.name.encode(),)
        self._recordings: dict[str, list[Block]] = {}

    @cached_property
    def adjustments(self) -> list[Adjustment]:
        return [
            Adjustment(
                memo_id=f"{number:020x}",
                memo_number=number,
                memo_date=EFFECTIVE,
                root=root.name,
                product="option",
                kinds=("merger",),
                status="final",
                effective_date=EFFECTIVE,
                deliverable=(
                    *(
                        {"type": "security", "symbol": symbol, "quantity": weight * 100}
                        for symbol, weight in root.legs.items()
                    ),
                    *([{"type": "cash", "amount": root.cash * 100}] if root.cash else []),
                ),
                formula=Formula(legs=root.legs, cash=root.cash, source="printed"),
            )
            for number, root in enumerate(self.roots, 10_000)
        ]

    @cached_property
    def opening(self) -> list[Block]:
        """One quote for each symbol, after which no root waits for a leg."""
        rng = random.Random(f"{self._seed} opening")
        return _blocks([self._whole(number, rng) for number in range(len(self.symbols))])

    def recording(self, load: str) -> list[Block]:
        if load not in self._recordings:
            self._recordings[load] = _blocks(self._record(load))
        return self._recordings[load]

    def _record(self, load: str) -> list[Quote]:
        rng = random.Random(f"{self._seed} {load}")
        ranked = rng.sample(range(self._size), self._size)
        touching = round(self._length * LOADS[load].touching)
        picks: list[int] = []
        for is_leg, count in ((True, touching), (False, self._length - touching)):
            group = [n for n in ranked if bool(self._feeds[self.symbols[n]]) == is_leg]
            # Zipf's law with a flattened head: no real ticker has a tenth of all quotes.
            odds = list(accumulate(1 / (rank + 10) for rank in range(len(group))))
            picks += rng.choices(group, cum_weights=odds, k=count)
        rng.shuffle(picks)
        make = self._apart if LOADS[load].apart else self._whole
        return [make(n + self._size * rng.randrange(self._copies), rng) for n in picks]

    def _whole(self, number: int, rng: random.Random) -> Quote:
        last, bid, ask = map(_dollars, self._figures(number, rng))
        return self._quote(number, f'"last":"{last}","bid":"{bid}","ask":"{ask}"', last, (bid, ask))

    def _apart(self, number: int, rng: random.Random) -> Quote:
        """Nine books to a trade. One book in a hundred is wide, or has a stub for a bid."""
        last, bid, ask = self._figures(number, rng)
        draw = rng.random()
        if draw < 0.1:
            [(conditions, tape, eligible)] = rng.choices(list(_SALES), list(_SALES.values()))
            price = _dollars(last)
            said = f'"id":"{TS.decode()}","conditions":[{conditions}],"tape":"{tape}"'
            return self._quote(number, f'"last":"{price}",{said}', price if eligible else None)
        if draw < 0.109:
            bid = 1 if draw < 0.102 else bid * 3 // 4
        book = _dollars(bid), _dollars(ask)
        return self._quote(number, f'"bid":"{book[0]}","ask":"{book[1]}"', None, book)

    def _figures(self, number: int, rng: random.Random) -> tuple[int, int, int]:
        last = self._cents[number % self._size] + rng.randrange(-100, 100)
        return last, last - rng.randrange(3), last + 1 + rng.randrange(3)

    def _quote(
        self, number: int, members: str, last: str | None, book: tuple[str, str] | None = None
    ) -> Quote:
        symbol = self.symbols[number]
        key = symbol.encode()
        template = b'{"symbol":"%b","ts":%b,%b}' % (key, TS, members.encode())
        roots = self._feeds[symbol] if last or book else ()
        return Quote(symbol, key, partition_for(key, PARTITIONS), template, roots, last, book)


def _blocks(quotes: Sequence[Quote]) -> list[Block]:
    return [Block(quotes[n : n + BLOCK_QUOTES]) for n in range(0, len(quotes), BLOCK_QUOTES)]


def _dollars(cents: int) -> str:
    return f"{cents / 100:.2f}"


def _name(number: int) -> str:
    return "".join(chr(ord("A") + number // 26**place % 26) for place in range(4))

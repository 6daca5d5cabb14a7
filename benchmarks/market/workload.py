"""The seeded market: its symbols, its roots, and a tape of quotes for each load."""

import random
from datetime import date
from decimal import Decimal
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from underlier.kafka.writer import partition_for
from underlier.model.adjustment import Adjustment, Formula

PARTITIONS = 4
# The share of quotes that touch a root.
LOADS = {"market": 0.1, "dense": 1.0}
# After the terms start and long before now, so that every quote can have a millisecond of its own.
FIRST_TS = 1_704_205_800_000
_EFFECTIVE = date(2024, 1, 2)
_LEG_ODDS = {1: 50, 2: 25, 3: 15, 4: 10}
_WEIGHTS = ("1", "0.5", "0.2", "0.05", "0.165", "1.0192", "0.333333", "0.241917")
_LEG_SHARE = 0.4


class Root(NamedTuple):
    name: str
    legs: dict[str, Decimal]
    cash: Decimal


class Quote(NamedTuple):
    """`template % ts` is the record's value, so that a tape can be played again and again."""

    symbol: str
    key: bytes
    partition: int
    template: bytes
    roots: tuple[bytes, ...]


class Market:
    """`copies` repeats it under other names: more roots and symbols, and the same fan-out."""

    def __init__(
        self,
        seed: int,
        *,
        symbols: int = 10_000,
        roots: int = 2_000,
        copies: int = 1,
        tape_length: int = 250_000,
    ) -> None:
        self._seed, self._size, self._copies, self._tape_length = seed, symbols, copies, tape_length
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
                f"{_name(copy * roots + number)}1",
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
        self._tapes: dict[str, list[Quote]] = {}

    @cached_property
    def adjustments(self) -> list[Adjustment]:
        return [
            Adjustment(
                memo_id=f"{number:020x}",
                memo_number=number,
                memo_date=_EFFECTIVE,
                root=root.name,
                product="option",
                kinds=("merger",),
                status="final",
                effective_date=_EFFECTIVE,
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
    def opening(self) -> list[Quote]:
        """One quote for each symbol, after which no root waits for a leg."""
        rng = random.Random(f"{self._seed} opening")
        return [self._quote(number, rng) for number in range(len(self.symbols))]

    def tape(self, load: str) -> list[Quote]:
        if load not in self._tapes:
            self._tapes[load] = self._record(load)
        return self._tapes[load]

    def _record(self, load: str) -> list[Quote]:
        rng = random.Random(f"{self._seed} {load}")
        ranked = rng.sample(range(self._size), self._size)
        touching = round(self._tape_length * LOADS[load])
        picks: list[int] = []
        for is_leg, count in ((True, touching), (False, self._tape_length - touching)):
            group = [n for n in ranked if bool(self._feeds[self.symbols[n]]) == is_leg]
            # Zipf's law with a flattened head: no real ticker has a tenth of all quotes.
            odds = list(accumulate(1 / (rank + 10) for rank in range(len(group))))
            picks += rng.choices(group, cum_weights=odds, k=count)
        rng.shuffle(picks)
        return [self._quote(n + self._size * rng.randrange(self._copies), rng) for n in picks]

    def _quote(self, number: int, rng: random.Random) -> Quote:
        symbol = self.symbols[number]
        last = self._cents[number % self._size] + rng.randrange(-100, 100)
        bid, ask = last - rng.randrange(3), last + 1 + rng.randrange(3)
        template = (
            f'{{"symbol":"{symbol}","ts":%d,"last":"{last / 100:.2f}",'
            f'"bid":"{bid / 100:.2f}","ask":"{ask / 100:.2f}"}}'
        )
        key = symbol.encode()
        partition = partition_for(key, PARTITIONS)
        return Quote(symbol, key, partition, template.encode(), self._feeds[symbol])


def _name(number: int) -> str:
    return "".join(chr(ord("A") + number // 26**place % 26) for place in range(4))

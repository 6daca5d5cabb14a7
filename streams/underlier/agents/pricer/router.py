"""The router: checks each quote, remembers each symbol's last, and re-keys them by root."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from operator import itemgetter

from aiokafka import TopicPartition

from underlier.agents.pricer.dead_letter_queue import DeadLetterQueue
from underlier.agents.pricer.packing import pack
from underlier.agents.pricer.routes import Routes
from underlier.kafka.writer import Pair
from underlier.model.fetched import LeanRecord, read_ticks
from underlier.model.quote import Tick
from underlier.pricing.marks import needed_field
from underlier.settings import Settings

# Bounds a partition's checkpoint, whatever a feed sends. Symbols that a root uses are always kept.
MAX_SYMBOLS = 50_000


@dataclass
class QuotePartition:
    """One partition of the quotes topic: the next offset, and each symbol's last good quote."""

    offset: int
    last: dict[str, Tick]

    def ticks(self) -> list[Tick]:
        return list(self.last.values())


class Router:
    def __init__(self, routes: Routes, dead_letters: DeadLetterQueue, settings: Settings) -> None:
        self.owned: dict[TopicPartition, QuotePartition] = {}
        self._routes = routes
        self._dead_letters = dead_letters
        self._needed = needed_field(settings.mark)
        self._skew = int(settings.max_skew * 1000)
        self._out: list[list[Tick]] = [[] for _ in range(routes.partitions)]

    def adopt(self, source: TopicPartition, offset: int, ticks: Sequence[Tick]) -> None:
        """The book may have grown since these were routed, so they all go out again."""
        self.owned[source] = QuotePartition(offset, {tick[0]: tick for tick in ticks})
        self._forward(ticks)

    def learn(self, roots: Iterable[str]) -> None:
        """Send the last quote of each symbol that these roots newly need."""
        routes = self._routes
        if (before := routes.learn(roots)) is not None:
            for partition in self.owned.values():
                self._forward(t for s, t in partition.last.items() if routes[s] != before.get(s))

    def read(self, source: TopicPartition, records: Sequence[LeanRecord], now: int) -> None:
        partition = self.owned[source]
        last, needed, routes = partition.last, self._needed, self._routes
        refuse = partial(self._dead_letters.add, source)
        fresh = []
        for tick in read_ticks(records, source.partition, now + self._skew, refuse):
            old = last.get(tick[0])
            if (old is None or tick[1] >= old[1]) and tick[needed] is not None:
                last[tick[0]] = tick
                if routes[tick[0]]:
                    fresh.append(tick)
        self._forward(fresh)
        partition.offset = records[-1].offset + 1
        if len(last) > MAX_SYMBOLS:
            self._forget_oldest(last)

    def take(self) -> Iterator[tuple[int, list[Pair]]]:
        """Packed batches for each partition, merged in event time across the quotes' partitions."""
        for partition, ticks in enumerate(self._out):
            if ticks:
                self._out[partition] = []
                # Two sorts by integers cost less than one by pairs.
                ticks.sort(key=itemgetter(5))
                ticks.sort(key=itemgetter(1))
                yield partition, [(None, batch) for batch in pack(ticks)]

    def _forward(self, ticks: Iterable[Tick]) -> None:
        routes, out = self._routes, self._out
        for tick in ticks:
            if route := routes[tick[0]]:
                symbol, partitions = route
                if symbol != tick[0]:
                    tick = (symbol, *tick[1:])
                for partition in partitions:
                    out[partition].append(tick)

    def _forget_oldest(self, last: dict[str, Tick]) -> None:
        unused = sorted((t for t in last.values() if not self._routes[t[0]]), key=itemgetter(1))
        for tick in unused[: len(last) - MAX_SYMBOLS * 4 // 5]:
            del last[tick[0]]

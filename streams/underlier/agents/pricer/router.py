"""The router: checks each quote, remembers each symbol's last, and re-keys them by root."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from operator import itemgetter

from aiokafka import TopicPartition

from underlier.agents import metrics
from underlier.agents.pricer.dead_letter_queue import DeadLetterQueue
from underlier.agents.pricer.packing import pack
from underlier.agents.pricer.routes import Routes
from underlier.kafka.writer import Pair
from underlier.model.fetched import LeanRecord, read_ticks
from underlier.model.quote import Tick
from underlier.pricing.market import Market, eligible
from underlier.settings import Settings

# Bounds a partition's checkpoint, whatever a feed sends. Symbols that a root uses are always kept.
MAX_SYMBOLS = 50_000
_UNUSED_TRADES = 2


@dataclass
class QuotePartition:
    """One partition of the quotes topic: the next offset, and what it has said of each symbol."""

    offset: int
    markets: dict[str, Market]
    routes: Routes

    def ticks(self) -> list[Tick]:
        return [
            tick
            for symbol, market in self.markets.items()
            for tick in market.ticks(None if self.routes[symbol] else _UNUSED_TRADES)
        ]


class Router:
    def __init__(self, routes: Routes, dead_letters: DeadLetterQueue, settings: Settings) -> None:
        self.owned: dict[TopicPartition, QuotePartition] = {}
        self._routes = routes
        self._dead_letters = dead_letters
        self._rules = settings.rules
        self._skew = int(settings.max_skew * 1000)
        self._out: list[list[Tick]] = [[] for _ in range(routes.partitions)]

    def adopt(self, source: TopicPartition, offset: int, ticks: Sequence[Tick]) -> None:
        """The book may have grown since these were routed, so they all go out again."""
        self.owned[source] = QuotePartition(offset, {}, self._routes)
        self._take_in(self.owned[source].markets, ticks)

    def learn(self, roots: Iterable[str]) -> None:
        """Send what is known of each symbol that these roots newly need."""
        routes = self._routes
        if (before := routes.learn(roots)) is not None:
            for partition in self.owned.values():
                for symbol, market in partition.markets.items():
                    if routes[symbol] != before.get(symbol):
                        self._forward(market.ticks())

    def read(self, source: TopicPartition, records: Sequence[LeanRecord], now: int) -> None:
        partition = self.owned[source]
        refuse = partial(self._dead_letters.add, source)
        ticks = read_ticks(records, source.partition, now + self._skew, refuse)
        self._take_in(partition.markets, ticks)
        partition.offset = records[-1].offset + 1
        if len(partition.markets) > MAX_SYMBOLS:
            self._forget_oldest(partition.markets)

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

    def _take_in(self, markets: dict[str, Market], ticks: Iterable[Tick]) -> None:
        routes, rules = self._routes, self._rules
        passed_over: Counter[str] = Counter()
        fresh = []
        for quote in ticks:
            tick = eligible(quote, rules, passed_over) if len(quote) > 6 else quote
            if tick is None:
                continue
            market = markets.get(tick[0])
            if market is None:
                market = markets[tick[0]] = Market()
            if not market.take(tick):
                passed_over["late"] += 1
            elif routes[tick[0]]:
                fresh.append(tick)
        self._forward(fresh)
        metrics.count_passed_over(passed_over)

    def _forget_oldest(self, markets: dict[str, Market]) -> None:
        unused = [symbol for symbol in markets if not self._routes[symbol]]
        unused.sort(key=lambda symbol: markets[symbol].ticks()[-1][1])
        for symbol in unused[: len(markets) - MAX_SYMBOLS * 4 // 5]:
            del markets[symbol]

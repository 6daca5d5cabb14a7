"""Quotes on their way to Kafka. However long the broker is away, few are held."""

import asyncio
import logging
import time
from collections import Counter, defaultdict
from operator import attrgetter

from underlier.feeds import metrics
from underlier.kafka.cluster import Cluster
from underlier.kafka.writer import open_writer
from underlier.model.conditions import EXTENDED_HOURS
from underlier.model.quote import Tick, encode_tick
from underlier.pricing.rules import Rules
from underlier.pricing.symbol_quotes import SymbolQuotes, eligible

log = logging.getLogger(__name__)

MOST_WAITING = 50_000
_BATCH = 5_000
_SLOW_SECONDS = 5


class QuoteBuffer:
    """Ticks that Kafka has not yet stored. Over its limit, it keeps each symbol's latest."""

    def __init__(self) -> None:
        self._waiting: list[Tick] = []
        self._limit = MOST_WAITING
        self._filled = asyncio.Event()
        self._open = False
        self._sending_since: float | None = None

    def __len__(self) -> int:
        return len(self._waiting)

    @property
    def keeping_up(self) -> bool:
        since = self._sending_since
        return self._open and (since is None or time.monotonic() - since < _SLOW_SECONDS)

    def add(self, tick: Tick) -> None:
        """Queues a tick, whose order must be above that of every tick before it."""
        self._waiting.append(tick)
        if (before := len(self._waiting)) == 1:
            self._filled.set()
        elif before > self._limit:
            if self._limit == MOST_WAITING:
                log.warning("Kafka is not keeping up: only each leg's latest quotes are kept")
            self._waiting = _conflated(self._waiting)
            self._limit = MOST_WAITING + len(self._waiting)
            metrics.UNUSED.labels("overtaken").inc(before - len(self._waiting))

    async def deliver(self, cluster: Cluster) -> None:
        """Writes ticks to Kafka. Ends only by raising, and requeues what Kafka may not have."""
        topic = cluster.topics.quotes
        batch: list[Tick] = []
        try:
            async with open_writer(cluster, timeout=None) as writer:
                await writer.partitions(topic)
                self._open = True
                while True:
                    self._sending_since = None
                    while not self._waiting:
                        self._limit = MOST_WAITING
                        self._filled.clear()
                        await self._filled.wait()
                    self._sending_since = time.monotonic()
                    batch, self._waiting = self._waiting[:_BATCH], self._waiting[_BATCH:]
                    # One partition keeps the order of a root's legs.
                    await writer.write_to(
                        topic, 0, [(t.symbol.encode(), encode_tick(t)) for t in batch]
                    )
                    await writer.flush()
                    metrics.QUOTES.inc(len(batch))
                    batch = []
        finally:
            self._open = False
            self._waiting[:0] = batch

    async def emptied(self) -> None:
        while self._open and (self._waiting or self._sending_since):
            await asyncio.sleep(0.02)


def _conflated(ticks: list[Tick]) -> list[Tick]:
    """The ticks that a pricer would keep of these. They give the same marks as all would."""
    by_symbol: defaultdict[tuple[str, bool], SymbolQuotes] = defaultdict(SymbolQuotes)
    rules, barred = Rules(), Counter[str]()
    for tick in ticks:
        # The workers may not count extended hours, so those trades must displace no others.
        if tick.detail.condition == EXTENDED_HOURS:
            by_symbol[tick.symbol, True].take(tick)
        elif usable := eligible(tick, rules, barred):
            by_symbol[tick.symbol, False].take(usable)
    return sorted(
        (t for quotes in by_symbol.values() for t in quotes.ticks()), key=attrgetter("order")
    )

"""The router: checks each quote, remembers each symbol's last, and re-keys them by root."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from aiokafka import TopicPartition

from underlier.agents.pricer.checkpoints import Unread
from underlier.agents.pricer.dead_letter_queue import DeadLetterQueue
from underlier.agents.pricer.quote_intake import QuoteIntake
from underlier.agents.pricer.routes import Routes
from underlier.kafka.writer import Pair
from underlier.model.quote import Tick
from underlier.pricing.fetched import RawRecord
from underlier.pricing.kernel import QuoteRouter, RoutedBatcher
from underlier.pricing.packing import unpack
from underlier.pricing.plans import SchemaNeeded
from underlier.quote_topics.reading import QuoteDecoders
from underlier.settings import Settings

# Bounds a partition's checkpoint, whatever a feed sends. Symbols that a root uses are always kept.
MAX_SYMBOLS = 50_000


@dataclass
class QuotePartition:
    """One partition of a quote topic: the next offset, and each symbol's last quotes."""

    offset: int
    quotes: QuoteRouter
    max_symbols: int
    unread: Unread | None = None

    def dump(self) -> bytes:
        return self.quotes.dump()

    def ticks(self) -> list[Tick]:
        return unpack(self.dump())


class Router:
    """Reads this worker's quote partitions, and batches the quotes for the routed topic."""

    def __init__(
        self,
        routes: Routes,
        dead_letters: DeadLetterQueue,
        settings: Settings,
        decoders: QuoteDecoders | None = None,
    ) -> None:
        self.owned: dict[TopicPartition, QuotePartition] = {}
        self._routes = routes
        self.intake = QuoteIntake(dead_letters, settings, decoders)
        self._rules = settings.rules
        self._batcher = RoutedBatcher(routes.partitions)

    def adopt(
        self,
        source: TopicPartition,
        offset: int,
        ticks: Sequence[Tick],
        unread: Unread | None = None,
    ) -> None:
        """Take a partition over with its saved quotes.

        The book may have grown since these were routed, so they all go out again.
        """
        quotes = QuoteRouter(self._routes.route, self._rules, self._batcher)
        quotes.take(ticks)
        self.intake.note_quotes(source, quotes)
        most = max(MAX_SYMBOLS, len(quotes) * 9 // 8)
        self.owned[source] = QuotePartition(offset, quotes, most, unread)

    def update_roots(self, roots: Iterable[str]) -> None:
        """Route the symbols that these roots newly need, and send their last quotes."""
        if self._routes.update_roots(roots):
            for partition in self.owned.values():
                partition.quotes.reroute()

    def read(
        self, source: TopicPartition, records: Sequence[RawRecord], now: int
    ) -> SchemaNeeded | None:
        """Take the records, or those before the first whose schema must be fetched."""
        partition = self.owned[source]
        needed = self.intake.read(source, partition.quotes, records, now)
        partition.offset = needed.offset if needed else records[-1].offset + 1
        if len(partition.quotes) > partition.max_symbols:
            kept = self._without_oldest(partition.ticks())
            self.adopt(source, partition.offset, kept, partition.unread)
        return needed

    def take(self) -> Iterator[tuple[int, list[Pair]]]:
        """Packed batches for each partition of the routed topic."""
        for partition, batches in self._batcher.take():
            yield partition, [(None, batch) for batch in batches]

    def _without_oldest(self, ticks: list[Tick]) -> list[Tick]:
        newest = {tick.symbol: tick.ts for tick in ticks}
        unused = sorted((s for s in newest if not self._routes.route(s)), key=newest.__getitem__)
        forgotten = set(unused[: len(newest) - MAX_SYMBOLS * 4 // 5])
        return [tick for tick in ticks if tick.symbol not in forgotten]

"""The roots that one worker owns, by partition of the routed topic."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import get_args

from aiokafka import TopicPartition

from underlier.agents import metrics
from underlier.agents.letters import Letters
from underlier.agents.packing import SPAN, unpack
from underlier.agents.routes import Routes
from underlier.kafka.cluster import Cluster
from underlier.kafka.writer import Writer
from underlier.model.errors import BadRecord
from underlier.model.fetched import LeanRecord
from underlier.model.price import State
from underlier.model.quote import Tick
from underlier.pricing.book import Book
from underlier.pricing.join import Rules
from underlier.pricing.pricer import Pricer


class Desk(Pricer):
    """One partition: its next offset, and the end that it had when this worker took it."""

    offset = 0
    restate_at: int | None = None


class Desks:
    def __init__(self, cluster: Cluster, book: Book, routes: Routes, letters: Letters) -> None:
        self.owned: dict[TopicPartition, Desk] = {}
        self._topics = cluster.topics
        self._book = book
        self._routes = routes
        self._letters = letters
        self._conflate_ms = cluster.settings.conflate_ms
        self._rules = Rules(
            mark=cluster.settings.mark,
            stale_after_ms=int(cluster.settings.stale_after * 1000),
            publish="flush" if self._conflate_ms else "tick",
        )
        self._flushed = 0

    def adopt(self, source: TopicPartition, offset: int, ticks: Sequence[Tick], end: int) -> None:
        desk = self.owned[source] = Desk(self._book, self._rules)
        desk.apply(ticks)
        desk.offset, desk.position = offset, offset * SPAN
        desk.restate_at = end if end > offset else None

    def learn(self, roots: Iterable[str], now: int) -> None:
        shares: dict[int, list[str]] = {}
        for root in roots:
            shares.setdefault(self._routes.owner(root), []).append(root)
        for source, desk in self.owned.items():
            desk.follow(shares.get(source.partition, ()), now)

    def set_time(self, now: int) -> None:
        for desk in self.owned.values():
            desk.now = now
            if desk.changes_at <= now:
                desk.advance(now)

    def read(self, source: TopicPartition, records: Sequence[LeanRecord]) -> None:
        desk = self.owned[source]
        for record in records:
            try:
                ticks = unpack(record.value)
            except BadRecord as why:
                self._letters.add(source, record, why)
                continue
            desk.position = record.offset * SPAN
            desk.apply(ticks)
            if not self._conflate_ms:
                desk.flush()
            if ticks:
                metrics.LATENCY.observe(max(0, desk.now - ticks[0][1]) / 1000)
        desk.offset = records[-1].offset + 1
        desk.position = desk.offset * SPAN
        if desk.restate_at is not None and desk.offset >= desk.restate_at:
            # Subscribers have passed over all that was replayed, so state every root from here.
            desk.restate_at = None
            desk.repeat()

    def due(self, now: int) -> bool:
        return not 0 <= now - self._flushed < self._conflate_ms

    async def publish(self, writer: Writer, now: int) -> None:
        self._flushed = now
        for source, desk in self.owned.items():
            desk.flush()
            lanes = (self._topics.prices, desk.prices), (self._topics.indicative, desk.indicative)
            for topic, prices in lanes:
                if not prices:
                    continue
                if await writer.partitions(topic) == self._routes.partitions:
                    await writer.write_to(topic, source.partition, prices)
                else:
                    await writer.write(topic, prices)
                metrics.PRICES.inc(len(prices))
                prices.clear()

    def sweep(self) -> None:
        """Find the legs that have gone stale, and count the roots."""
        streams = []
        for desk in self.owned.values():
            desk.age()
            streams += [stream for stream in desk.streams.values() if not stream.indicative]
        states = Counter(stream.state for stream in streams)
        for state in get_args(State):
            metrics.ROOTS.labels(state).set(states[state])
        metrics.HELD_ROOTS.set(sum(bool(s.terms.held or s.terms.conflict) for s in streams))

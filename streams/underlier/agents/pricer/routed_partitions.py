"""The roots that one worker owns, by partition of the routed topic."""

import logging
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import get_args

from aiokafka import TopicPartition

from underlier.agents import metrics
from underlier.agents.pricer.dead_letter_queue import DeadLetterQueue
from underlier.agents.pricer.routes import Routes
from underlier.book.book import TermsBook
from underlier.book.doubts import REPORT_ONLY
from underlier.book.terms import Terms
from underlier.kafka.cluster import Cluster
from underlier.kafka.writer import Writer
from underlier.model.doubt import Doubt
from underlier.model.errors import BadRecord
from underlier.model.price import State
from underlier.model.quote import Tick
from underlier.pricing.fetched import RawRecord
from underlier.pricing.packing import SEQS_PER_BATCH
from underlier.pricing.pricer import Pricer
from underlier.pricing.rules import Rules

_RESTATE_BYTES = 1_500_000

log = logging.getLogger(__name__)


class RoutedPartition(Pricer):
    """The pricer of one routed partition, with the next offset to read."""

    offset = 0
    # Added to offsets for `seq`, which must go on rising in a topic that was made anew.
    base = 0
    # The offset at which the replay after a takeover ends, and every root is published again.
    restate_at: int | None = None
    # The bytes of prices that had been written when every root last was. None until that is done.
    restated_at_bytes: int | None = None
    # False until the roots have their terms: the doubts that they come with are no news.
    logs_doubts = False

    def __init__(self, book: TermsBook, rules: Rules) -> None:
        super().__init__(book, rules)
        # The few firm terms that the metrics count, so that a sweep need not visit the rest.
        self.flagged: dict[str, Terms] = {}

    def set_terms(self, terms: Terms, *, indicative: bool) -> None:
        super().set_terms(terms, indicative=indicative)
        if not indicative:
            before = self.flagged.pop(terms.root, None)
            if self.logs_doubts:
                _log_doubts(terms.root, before.doubts if before else (), terms.doubts)
            if terms.held or terms.conflict or terms.doubts:
                self.flagged[terms.root] = terms


def _log_doubts(root: str, before: Sequence[Doubt], after: Sequence[Doubt]) -> None:
    for level, verb, doubts, others in (
        (logging.INFO, "lost", before, after),
        (logging.WARNING, "gained", after, before),
    ):
        for doubt in doubts:
            # Each root of a first report has that doubt, and thousands of lines hide the rest.
            if doubt not in others and doubt.code != REPORT_ONLY:
                extra = {"fields": {"root": root, "doubt": doubt.code}}
                log.log(
                    level,
                    "%s %s the doubt %s: %s",
                    root,
                    verb,
                    doubt.code,
                    doubt.message,
                    extra=extra,
                )


class RoutedPartitions:
    """The routed partitions that this worker owns: it reads them and publishes their prices."""

    def __init__(
        self, cluster: Cluster, book: TermsBook, routes: Routes, dead_letters: DeadLetterQueue
    ) -> None:
        self.owned: dict[TopicPartition, RoutedPartition] = {}
        # The memory broker has no compaction, and keeps only a partition's last 5 MB.
        self.broker_forgets = False
        self._topics = cluster.topics
        self._book = book
        self._routes = routes
        self._dead_letters = dead_letters
        self._conflate_ms = cluster.settings.conflate_ms
        self._rules = replace(
            cluster.settings.rules, publish="flush" if self._conflate_ms else "tick"
        )
        self._published_at = 0

    def adopt(
        self, source: TopicPartition, offset: int, ticks: Sequence[Tick], end: int, base: int = 0
    ) -> None:
        """Take a partition over at its checkpoint. `end` is its end offset now."""
        partition = self.owned[source] = RoutedPartition(self._book, self._rules)
        partition.apply(ticks)
        partition.base = base
        partition.offset, partition.position = offset, (base + offset) * SEQS_PER_BATCH
        partition.restate_at = end if end > offset else None

    def update_roots(self, roots: Iterable[str], now: int) -> None:
        """Have the owners of these roots take their terms from the book again."""
        roots_by_partition: dict[int, list[str]] = {}
        for root in roots:
            roots_by_partition.setdefault(self._routes.owner(root), []).append(root)
        for source, partition in self.owned.items():
            partition.load_terms(roots_by_partition.get(source.partition, ()), now)
            partition.logs_doubts = True

    def set_time(self, now: int) -> None:
        for partition in self.owned.values():
            partition.now = now
            if partition.changes_at <= now:
                partition.advance(now)

    def read(self, source: TopicPartition, records: Sequence[RawRecord]) -> None:
        partition = self.owned[source]
        for record in records:
            partition.position = (partition.base + record.offset) * SEQS_PER_BATCH
            try:
                oldest = partition.apply_packed(record.value)
            except Exception as error:
                self._dead_letters.add(source, record, BadRecord.caused_by(error))
                continue
            if not self._conflate_ms:
                partition.flush()
            if oldest:
                metrics.LATENCY.observe(max(0, partition.now - oldest) / 1000)
        partition.offset = records[-1].offset + 1
        partition.position = (partition.base + partition.offset) * SEQS_PER_BATCH
        if partition.restate_at is not None and partition.offset >= partition.restate_at:
            # Subscribers have passed over all that was replayed, so state every root from here.
            partition.restate_at = None
            partition.queue_all()

    def publish_due(self, now: int) -> bool:
        """Whether the conflation interval has passed since prices were last published."""
        return not 0 <= now - self._published_at < self._conflate_ms

    async def publish(self, writer: Writer, now: int) -> None:
        self._published_at = now
        for source, partition in self.owned.items():
            partition.flush()
            outputs = (
                (self._topics.prices, partition.prices),
                (self._topics.indicative, partition.indicative),
            )
            for topic, prices in outputs:
                if not prices:
                    continue
                if await writer.partitions(topic) == self._routes.partitions:
                    await writer.write_to(topic, source.partition, prices)
                else:
                    await writer.write(topic, prices)
                metrics.PRICES.inc(len(prices))
                prices.clear()
            if self.broker_forgets:
                await self._restate_before_forgotten(writer, source.partition, partition)

    async def _restate_before_forgotten(
        self, writer: Writer, number: int, partition: RoutedPartition
    ) -> None:
        """Publish every root again before the busy ones have pushed the quiet ones out."""
        topics = self._topics.prices, self._topics.indicative
        written = sum(writer.bytes_written[topic, number] for topic in topics)
        if partition.restated_at_bytes is None:
            partition.restated_at_bytes = written
        elif written - partition.restated_at_bytes > _RESTATE_BYTES:
            partition.restated_at_bytes = None
            partition.queue_all()

    def discard(self) -> None:
        """Make the prices that are due, and publish none."""
        for partition in self.owned.values():
            partition.flush()
            partition.prices.clear()
            partition.indicative.clear()

    @property
    def owns_first(self) -> bool:
        """Whether partition 0 is ours, which singles out one worker of the group."""
        return TopicPartition(self._topics.routed, 0) in self.owned

    def sweep(self) -> None:
        """Find the legs that have gone stale, and count the roots."""
        states: Counter[State] = Counter()
        flagged: list[Terms] = []
        for partition in self.owned.values():
            partition.queue_stale()
            metrics.count_passed_over(partition.passed_over)
            states += partition.states()
            flagged += partition.flagged.values()
        for state in get_args(State):
            metrics.ROOTS.labels(state).set(states[state])
        metrics.HELD_ROOTS.set(sum(bool(terms.held or terms.conflict) for terms in flagged))
        doubts = Counter(code for terms in flagged for code in {d.code for d in terms.doubts})
        metrics.DOUBTED_ROOTS.clear()
        for code, count in doubts.items():
            metrics.DOUBTED_ROOTS.labels(code).set(count)

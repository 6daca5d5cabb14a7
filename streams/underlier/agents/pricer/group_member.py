"""One member of the pricers' group: its partitions, their recovery, and the order of a commit."""

import asyncio
import logging
import time
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import CommitFailedError, IllegalStateError

from underlier.agents import metrics
from underlier.agents.pricer import checkpoints
from underlier.agents.pricer.book_replica import BookReplica
from underlier.agents.pricer.checkpoints import Checkpoint, Unread
from underlier.agents.pricer.dead_letter_queue import DeadLetterQueue
from underlier.agents.pricer.held_back import HeldBack
from underlier.agents.pricer.look_back import LookBack
from underlier.agents.pricer.recovery import Recovery
from underlier.agents.pricer.routed_partitions import RoutedPartition, RoutedPartitions
from underlier.agents.pricer.router import QuotePartition, Router
from underlier.agents.pricer.routes import Routes
from underlier.agents.pricer.topic_change import TopicChange
from underlier.kafka.admin.describe import MEMORY_CLUSTER
from underlier.kafka.cluster import Cluster
from underlier.kafka.direct_fetcher import fetch_ahead
from underlier.kafka.writer import Writer
from underlier.pricing.fetched import RawRecord
from underlier.quote_topics.choice import QuoteTopics
from underlier.quote_topics.reading import QuoteDecoders
from underlier.sources.aliases import spelling_for

log = logging.getLogger(__name__)

Fetched = Mapping[TopicPartition, Sequence[RawRecord]]
_SWEEP_MS = 500
# Routed batches that a fetch may leave behind before the router must wait for the pricer.
_MOST_BEHIND = 16
_REPLAY_SECONDS = 5


class PolledBatches(NamedTuple):
    """What the pricer agent is handed: packed batches by partition, and the time."""

    batches: Fetched
    now: int


class GroupMember:
    """Routes and prices the partitions that the consumer group gives this worker."""

    def __init__(
        self,
        cluster: Cluster,
        consumer: AIOKafkaConsumer,
        writer: Writer,
        replica: BookReplica,
        routed_partitions: int,
        cluster_id: str,
    ) -> None:
        self.active = False
        # While rehearsing, it throws its prices away, and so must store no checkpoint.
        self.rehearsing = False
        self._cluster = cluster
        self._consumer = consumer
        self._writer = writer
        self._replica = replica
        self._dead_letters = DeadLetterQueue(0)
        self._routes = Routes(replica.book, spelling_for(cluster.settings), routed_partitions)
        self._decoders = decoders = QuoteDecoders(cluster, QuoteTopics.of(cluster.settings))
        self._topic_change = TopicChange(cluster, consumer, writer, cluster_id, decoders.topics)
        self._held_back = HeldBack(decoders)
        self._router = Router(self._routes, self._dead_letters, cluster.settings, decoders)
        self._routed = RoutedPartitions(cluster, replica.book, self._routes, self._dead_letters)
        self._routed.broker_forgets = cluster_id.startswith(MEMORY_CLUSTER)
        self._recovery = Recovery(cluster, consumer, writer, cluster_id)
        self._recovered_at = 0.0
        self._bases: dict[TopicPartition, int] = {}
        self._saved: dict[TopicPartition, tuple[int, Unread | None]] = {}
        self._book_changed = asyncio.Event()
        self._looking_back: asyncio.Task[None] | None = None
        self._committing: asyncio.Task[None] | None = None
        self._checkpointed_at = self._swept_at = 0
        self._paused = False

    async def take_up_topics(self, note_progress: Callable[[], object]) -> None:
        """Before joining the group: find the last quotes of any quote topic that is new."""
        sources = await self._decoders.partitions(self._consumer)
        await self._topic_change.make(sources, self._look_back(), note_progress)

    async def recover(self, assigned: Collection[TopicPartition], now: int) -> None:
        """Take up each partition at its checkpoint. The book must have been read to its end."""
        starts, _ = await asyncio.gather(
            self._recovery.starts(assigned, now), self._topic_change.require_agreement()
        )
        self._router.update_roots(self._replica.take_touched())
        for source, (state, end) in starts.items():
            self._saved[source] = state.offset, state.unread
            self._consumer.seek(source, state.offset)
            if source.topic != self._cluster.topics.routed:
                self._router.adopt(source, state.offset, state.ticks, state.unread)
            else:
                self._routed.adopt(source, state.offset, state.ticks, end, state.base)
        self._bases = {source: state.base for source, (state, _) in starts.items()}
        self._recovered_at = time.monotonic()
        looking_back = self._look_back().go_on(self._router.owned, self._book_changed)
        self._looking_back = asyncio.create_task(looking_back)
        self._routed.update_roots(self._replica.book.roots(), now)
        self.active, self._paused, self._checkpointed_at = True, False, now
        owned = sorted(f"{source.topic}/{source.partition}" for source in assigned)
        log.info("pricing", extra={"fields": {"partitions": owned}})

    def ready_partitions(self) -> dict[int, int]:
        """The routed partitions that are up to date, each with its base for `seq`.

        A partition is ready once its replay, which subscribers skip, is over or has taken too long.
        """
        overdue = time.monotonic() - self._recovered_at > _REPLAY_SECONDS
        return {
            source.partition: self._bases[source]
            for source, partition in self._routed.owned.items()
            if overdue or partition.restate_at is None
        }

    async def route(self, fetched: Fetched, now: int) -> Fetched:
        """Send the quotes on, and return what is for the pricer agent."""
        if not self.active:
            return {}
        # Before the next fetch: one that left a resumed partition out would sit at the broker
        # for its whole wait.
        self._apply_back_pressure(fetched)
        await fetch_ahead(self._consumer)
        # Every worker reads the whole book, and one reports what could not be read of it.
        if self._replica.unreadable and self._routed.owns_first:
            while self._replica.unreadable:
                record, why = self._replica.unreadable.popleft()
                self._dead_letters.add(TopicPartition(record.topic, record.partition), record, why)
        if touched := self._replica.take_touched():
            self._router.update_roots(touched)
            self._routed.update_roots(touched, now)
            self._book_changed.set()
        for source in self._router.owned.keys() & fetched.keys():
            if needed := self._router.read(source, fetched[source], now):
                self._consumer.seek(source, needed.offset)
                self._consumer.pause(source)
                self._held_back.hold(source, needed)
        self._router.intake.report_misfits()
        for partition, batches in self._router.take():
            await self._writer.write_to(self._cluster.topics.routed, partition, batches)
        return {source: fetched[source] for source in self._routed.owned.keys() & fetched.keys()}

    async def price(self, polled: PolledBatches) -> None:
        """The pricer agent's work. A failure goes to the role, which then starts afresh."""
        if self.active:
            await self._price(*polled)

    async def hand_over(self, now: int) -> None:
        """Checkpoint and let go, so that the next owner repeats nothing."""
        if self.active and not self.rehearsing:
            self.active = False
            if self._committing:
                await self._committing
            await self._routed.publish(self._writer, now)
            await self._commit(await self._snapshot(now))
        self.abandon()

    def abandon(self) -> None:
        """Let go of every partition with no checkpoint."""
        self.active = False
        self._held_back.clear()
        if self._looking_back:
            self._looking_back.cancel()
        self._router.owned.clear()
        self._routed.owned.clear()
        if self._committing:
            self._committing.cancel()
            self._committing = None

    def _look_back(self) -> LookBack:
        return LookBack(self._cluster, self._replica.book, self._router.intake, self._decoders)

    async def _price(self, batches: Fetched, now: int) -> None:
        routed = self._routed
        routed.set_time(now)
        for source, records in batches.items():
            routed.read(source, records)
        if abs(now - self._swept_at) >= _SWEEP_MS:
            self._swept_at = now
            routed.sweep()
            for topic, lag in self._lags().items():
                metrics.LAG.labels(topic).set(lag)
        if self._committing and self._committing.done():
            self._committing.result()
            self._committing = None
        if self.rehearsing:
            routed.discard()
        elif routed.publish_due(now):
            await routed.publish(self._writer, now)
            # Only here is nothing held back by conflation, so only here may a checkpoint start.
            interval = self._cluster.settings.checkpoint_every * 1000
            if abs(now - self._checkpointed_at) >= interval and not self._committing:
                self._committing = asyncio.create_task(self._commit(await self._snapshot(now)))
        await self._write_dead_letters()

    async def _snapshot(self, now: int) -> dict[TopicPartition, Checkpoint]:
        """A checkpoint for each partition that has moved since its last."""
        self._checkpointed_at = now
        self._dead_letters.summarize(now)
        await self._write_dead_letters()
        parts: dict[TopicPartition, QuotePartition | RoutedPartition] = {
            **self._router.owned,
            **self._routed.owned,
        }
        where = self._routes.partitions, self._recovery.cluster_id
        unread = {source: part.unread for source, part in self._router.owned.items()}.get
        return {
            source: Checkpoint(
                part.offset, [], *where, self._bases[source], part.dump(), unread(source)
            )
            for source, part in parts.items()
            if (part.offset, unread(source)) != self._saved[source]
        }

    async def _commit(self, states: Mapping[TopicPartition, Checkpoint]) -> None:
        """Store checkpoints while pricing goes on. The order is the at-least-once guarantee."""
        if not states:
            return
        # 1. The broker has every batch, price and dead letter made from the input so far.
        await self._writer.flush()
        # 2. Only then does a checkpoint say that this input need not be read again.
        await checkpoints.save(self._cluster, self._writer, states)
        if self._routed.broker_forgets:
            await self._topic_change.restate()
        offsets = {source: state.offset for source, state in states.items()}
        self._saved |= {source: (state.offset, state.unread) for source, state in states.items()}
        # 3. The group's offsets follow for the sake of lag monitors. Recovery does not use them.
        with suppress(CommitFailedError, IllegalStateError, TimeoutError):
            await asyncio.wait_for(self._consumer.commit(offsets), 2)

    async def _write_dead_letters(self) -> None:
        if dead_letters := self._dead_letters.take():
            await self._writer.write_to(self._cluster.topics.dead_letters, 0, dead_letters)

    def _apply_back_pressure(self, fetched: Fetched) -> None:
        """Pause the quote partitions while the pricer is too far behind the router.

        One that is held back for a schema stays paused until it has that.
        """
        behind = 0
        for source, partition in self._routed.owned.items():
            read = fetched[source][-1].offset + 1 if source in fetched else partition.offset
            behind = max(behind, (self._consumer.highwater(source) or 0) - read)
        pause = behind > (0 if self._paused else _MOST_BEHIND)
        if self._held_back.take_released() or pause != self._paused:
            self._paused = pause
            sources = self._router.owned.keys() - self._held_back.fetches.keys()
            (self._consumer.pause if pause else self._consumer.resume)(*sources)

    def _lags(self) -> Counter[str]:
        """The records not yet read, by topic."""
        lags: Counter[str] = Counter()
        for parts in (self._router.owned, self._routed.owned):
            for source, part in parts.items():
                lags[source.topic] += max(0, (self._consumer.highwater(source) or 0) - part.offset)
        return lags

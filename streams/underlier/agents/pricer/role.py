"""The pricer role: one consumer reads quotes for the router and batches for the pricer agent."""

import asyncio
import time
from collections.abc import AsyncGenerator
from contextlib import AsyncExitStack

from aiokafka import ConsumerRebalanceListener, TopicPartition

from underlier.agents.apps import pricer_app, rebalance_seconds
from underlier.agents.health import RoleHealth
from underlier.agents.hosting import check_running, hosting, scratch_folder
from underlier.agents.pricer.book_replica import BookReplica
from underlier.agents.pricer.group_member import GroupMember, PolledBatches
from underlier.agents.pricer.heartbeats import HeartbeatSender, until_partitions_change
from underlier.agents.pricer.lost_terms import withdraw_lost
from underlier.agents.topic_audit import check_book
from underlier.kafka.admin.describe import cluster_id
from underlier.kafka.aiokafka_patches import RawBatchMode
from underlier.kafka.cluster import Cluster
from underlier.kafka.facts import book_topics
from underlier.kafka.prices.pricers import PRICER_CLIENT_ID
from underlier.kafka.reader import open_reader, partition_counts
from underlier.kafka.writer import open_writer
from underlier.pricing.kernel import COMPILED
from underlier.quote_topics.choice import QuoteTopics

# With this, a fetch is a few thousand quotes a partition, however long the backlog.
FETCH_BYTES = 512 * 1024


async def run_pricer(cluster: Cluster, health: RoleHealth, stop: asyncio.Event) -> None:
    settings, topics = cluster.settings, cluster.topics
    quote_topics = list(QuoteTopics.of(settings).fields)
    async with AsyncExitStack() as stack:
        enter = stack.enter_async_context
        counts = await _partition_counts(cluster)
        book = [t for t in book_topics(topics) if counts[t] or t not in topics.added_later]
        replica = BookReplica(await enter(open_reader(cluster, *book)), topics)
        replicating = asyncio.create_task(replica.run())
        stack.callback(replicating.cancel)
        # A worker that is still reading the book must not take roots from one that has it.
        await replica.catch_up(replicating)
        if lost := await check_book(cluster):
            await withdraw_lost(cluster, lost, replica, replicating, health)

        consumer = await enter(
            cluster.consumer(
                client_id=PRICER_CLIENT_ID,
                group_id=f"{settings.prefix}pricer",
                session_timeout_ms=int(settings.session_timeout * 1000),
                heartbeat_interval_ms=int(min(500, settings.session_timeout * 250)),
                rebalance_timeout_ms=int(rebalance_seconds(settings.session_timeout) * 1000),
                max_partition_fetch_bytes=FETCH_BYTES,
                fetch_max_bytes=8 * FETCH_BYTES,
                metadata_max_age_ms=30_000,
                value_deserializer=RawBatchMode(quote_topics if COMPILED else ()),
            )
        )
        # Entered after the consumer and so left before it: the last prices precede the handover.
        writer = await enter(open_writer(cluster, timeout=None))
        routed = await writer.partitions(topics.routed)
        member = GroupMember(cluster, consumer, writer, replica, routed, await cluster_id(cluster))
        # Subscribers take any price for a sign of life. So a pricer that keeps crashing must first
        # get through its input while publishing nothing, and then starts afresh in earnest.
        member.rehearsing = health.failing and health.crashed
        stack.callback(member.abandon)
        # It may take long, or wait for a registry, and is safe to cut short.
        waits = member.take_up_topics(health.note_progress), stop.wait()
        taking_up, stopped = tasks = [asyncio.ensure_future(wait) for wait in waits]
        for waiting in tasks:
            stack.callback(waiting.cancel)
        await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        if stopped.done():
            return
        taking_up.result()

        heartbeats = asyncio.create_task(
            HeartbeatSender(cluster, writer, health, member.ready_partitions).run()
        )
        stack.callback(heartbeats.cancel)
        # Starting afresh, after a handover, is all that such a change needs.
        repartitioned = asyncio.create_task(until_partitions_change(consumer._client, counts))
        stack.callback(repartitioned.cancel)

        rebalances = _RebalanceListener(member, health)

        async def polled_batches() -> AsyncGenerator[PolledBatches, None]:
            """Route each poll's quotes, and yield its routed batches, under one lock."""
            consumer.subscribe([*quote_topics, topics.routed], listener=rebalances)
            wait_ms = min(settings.conflate_ms or 50, 50)
            while not (stop.is_set() or repartitioned.done() or heartbeats.done()):
                fetched = await consumer.getmany(timeout_ms=wait_ms)
                check_running(app)
                if replicating.done():
                    replicating.result()
                async with rebalances.lock:
                    if rebalances.failure:
                        raise rebalances.failure
                    if rebalances.assigned is not None:
                        await replica.catch_up(replicating)
                        await member.recover(rebalances.assigned, _now())
                        rebalances.assigned, fetched = None, {}
                    yield PolledBatches(await member.route(fetched, _now()), _now())
                health.ready = member.active
                health.note_progress()
                if member.rehearsing and not health.failing:
                    return

        scratch = stack.enter_context(scratch_folder())
        app, outcome = pricer_app(scratch, polled_batches(), member.price)
        await enter(hosting(app))
        await outcome
        check_running(app)
        health.ready = False
        async with rebalances.lock:
            await member.hand_over(_now())
        for task in (heartbeats, repartitioned):
            if task.done():
                task.result()


async def _partition_counts(cluster: Cluster) -> dict[str, int | None]:
    """The partition counts that a pricer reads only as it starts, and must restart to follow."""
    topics = cluster.topics
    names = [*book_topics(topics), topics.prices, topics.indicative, topics.checkpoints]
    async with cluster.admin() as admin:
        return await partition_counts(admin._client, names)


def _now() -> int:
    return int(time.time() * 1000)


class _RebalanceListener(ConsumerRebalanceListener):  # type: ignore[misc]
    """Hands partitions over when they are revoked, and notes those that are assigned.

    aiokafka only logs what a listener raises, so recovery is left to the role's own loop.
    """

    def __init__(self, member: GroupMember, health: RoleHealth) -> None:
        self.lock = asyncio.Lock()
        self.assigned: set[TopicPartition] | None = None
        self.failure: Exception | None = None
        self._member = member
        self._health = health

    async def on_partitions_revoked(self, revoked: set[TopicPartition]) -> None:
        async with self.lock:
            self._health.ready = False
            self.assigned = None
            try:
                await self._member.hand_over(_now())
            except Exception as error:
                self.failure = error

    async def on_partitions_assigned(self, assigned: set[TopicPartition]) -> None:
        self.assigned = set(assigned)

"""Where a new owner starts in each partition, even if the topics were copied or recreated."""

import asyncio
import logging
from collections.abc import Collection
from contextlib import suppress

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import KafkaError

from underlier.agents.errors import Unrecoverable
from underlier.agents.pricer import checkpoints
from underlier.agents.pricer.checkpoints import Checkpoint, next_base
from underlier.kafka.cluster import Cluster
from underlier.kafka.prices import last_prices
from underlier.kafka.writer import Writer, partition_for
from underlier.model.errors import UnderlierError
from underlier.pricing.packing import SEQS_PER_BATCH

log = logging.getLogger(__name__)

# How far a record's own timestamp may be behind that of a quote which came before it.
_LATE_MS = 600_000


class Recovery:
    """Loads checkpoints, and corrects those whose offsets belong to another topic or cluster."""

    def __init__(
        self, cluster: Cluster, consumer: AIOKafkaConsumer, writer: Writer, cluster_id: str
    ) -> None:
        self.cluster_id = cluster_id
        self._cluster = cluster
        self._consumer = consumer
        self._writer = writer

    async def starts(
        self, assigned: Collection[TopicPartition], now: int
    ) -> dict[TopicPartition, tuple[Checkpoint, int]]:
        """Each partition's checkpoint, right for this cluster, and its end."""
        if not assigned:
            return {}
        routed = self._cluster.topics.routed
        partitions = await self._writer.partitions(routed)
        (saved, junk), published = await asyncio.gather(
            checkpoints.load(self._cluster, assigned), self._highest_seqs(partitions)
        )
        states = {s: saved.get(s, Checkpoint(0, [], partitions, self.cluster_id)) for s in assigned}

        def past_end(source: TopicPartition, end: int) -> bool:
            state: Checkpoint = states[source]
            seq: int = published.get(source, 0)
            return state.offset > end or seq > (state.base + end) * SEQS_PER_BATCH

        # Asked last, so that nothing which a late worker writes meanwhile can seem past the end.
        ends = await self._consumer.end_offsets(list(assigned))
        if any(past_end(*pair) for pair in ends.items()):
            # A leader that was deposed while it hung gives an old end as it wakes.
            await asyncio.sleep(2)
            await self._consumer._client.force_metadata_update()
            ends = await self._consumer.end_offsets(list(assigned))
        starts, changed = {}, {}
        for source, state in states.items():
            self._require_usable(state, partitions)
            if state.cluster_id not in ("", self.cluster_id) or past_end(source, ends[source]):
                log.warning("%s/%s was copied or made anew: finding the place again", *source)
                reached = max(state.base + state.offset, published.get(source, 0) // SEQS_PER_BATCH)
                changed[source] = state._replace(
                    offset=await self._offset_by_time(source, state, ends[source]),
                    base=next_base(reached, now) if source.topic == routed else 0,
                    cluster_id=self.cluster_id,
                )
            elif source in junk and source not in saved and source.topic == routed:
                # Its base is lost, and subscribers may have seen prices that counted from one.
                changed[source] = state._replace(base=next_base(0, now))
            elif state.cluster_id != self.cluster_id or source in junk:
                changed[source] = state._replace(cluster_id=self.cluster_id)
            starts[source] = changed.get(source, state), ends[source]
        letters = [(None, letter.encode()) for letter in junk.values()]
        await self._writer.write_to(self._cluster.topics.dead_letters, 0, letters)
        # A base must be on record before a price is numbered from it.
        await checkpoints.save(self._cluster, self._writer, changed)
        return starts

    def _require_usable(self, state: Checkpoint, partitions: int) -> None:
        if state.offset == checkpoints.RESTORING:
            raise checkpoints.partly_restored()
        if state.routed_partitions != partitions:
            raise Unrecoverable(
                f"{self._cluster.topics.routed} has gone from {state.routed_partitions} partitions "
                f"to {partitions}, which moves roots and breaks their order. "
                "Use `underlier backup`, and restore that under a new --prefix"
            )

    async def _highest_seqs(self, partitions: int) -> dict[TopicPartition, int]:
        """The highest seq lately published from each routed partition, where it can be read.

        It only backs up the checkpoints, so it is worth neither a wait nor the right to read
        prices.
        """
        highest: dict[TopicPartition, int] = {}
        with suppress(KafkaError, UnderlierError, TimeoutError):
            for price in await asyncio.wait_for(last_prices(self._cluster), 3):
                number = partition_for(price.root.encode(), partitions)
                owner = TopicPartition(self._cluster.topics.routed, number)
                # A withdrawal for lost terms stands one past the price that it withdraws.
                highest[owner] = max(highest.get(owner, 0), price.seq - 1)
        return highest

    async def _offset_by_time(self, source: TopicPartition, state: Checkpoint, end: int) -> int:
        """An offset from shortly before the checkpoint's newest quote.

        Too early is safe, since a quote older than its symbol's mark is passed over.
        """
        since = max((tick.ts for tick in state.ticks), default=0) - _LATE_MS
        if since <= 0:
            return 0
        located = (await self._consumer.offsets_for_times({source: since}))[source]
        # A user's topic may hold a month of ticks, all older than the checkpoint's.
        is_ours = source.topic in (self._cluster.topics.quotes, self._cluster.topics.routed)
        return int(located.offset) if located else 0 if is_ours else end

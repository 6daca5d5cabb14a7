"""What a pricer does beside its loop: send heartbeats, and notice that its topics have changed."""

import asyncio
import logging
import time
from collections.abc import Callable, Mapping
from contextlib import suppress

from aiokafka import AIOKafkaProducer
from aiokafka.client import AIOKafkaClient
from aiokafka.errors import KafkaError

from underlier.agents.health import RoleHealth, worker_name
from underlier.kafka.cluster import Cluster
from underlier.kafka.prices.heartbeat import HEARTBEAT_SECONDS, Heartbeat
from underlier.kafka.reader import partition_counts
from underlier.kafka.writer import Writer
from underlier.model.errors import UnderlierError

log = logging.getLogger(__name__)

_POLL_SECONDS = 3
_TRANSIENT_ERRORS = (KafkaError, UnderlierError, OSError)


class HeartbeatSender:
    """Sends a heartbeat for each ready partition while the pricer's loop is moving.

    `ready_partitions` gives the base of each routed partition whose roots this worker has
    published.
    """

    def __init__(
        self,
        cluster: Cluster,
        price_writer: Writer,
        health: RoleHealth,
        ready_partitions: Callable[[], Mapping[int, int]],
    ) -> None:
        self._cluster = cluster
        self._price_writer = price_writer
        self._health = health
        self._ready_partitions = ready_partitions
        self._worker = worker_name()
        self._failing = False

    async def run(self) -> None:
        """Send for ever, on a producer of its own, so that trouble here cannot hold up a price."""
        topic = self._cluster.topics.heartbeats
        while True:
            try:
                async with self._cluster.producer() as producer:
                    # A write to a missing topic would create it, with the broker's settings.
                    while not (await partition_counts(producer.client, [topic]))[topic]:
                        await asyncio.sleep(_POLL_SECONDS)
                    await self._send_heartbeats(producer)
            except _TRANSIENT_ERRORS as error:
                if not self._failing:
                    log.error("cannot write to %s, so roots may show as stale: %r", topic, error)
                self._failing = True
                await asyncio.sleep(HEARTBEAT_SECONDS)

    async def _send_heartbeats(self, producer: AIOKafkaProducer) -> None:
        topics = self._cluster.topics
        partitions = await self._price_writer.partitions(topics.routed)
        health, last = self._health, 0.0
        while True:
            # A loop that is stuck or keeps restarting sends none, and one that is only slow does.
            while health.failing or not (
                health.ready and health.progressed_at > last and (bases := self._ready_partitions())
            ):
                await asyncio.sleep(0.05)
            last = health.progressed_at
            # A heartbeat vouches for the prices before it.
            await self._price_writer.flush()
            now, sent = int(time.time() * 1000), []
            for partition, base in bases.items():
                beat = Heartbeat(
                    partition=partition,
                    partitions=partitions,
                    ts=now,
                    worker=self._worker,
                    base=base,
                )
                key = str(partition).encode()
                sent.append(await producer.send(topics.heartbeats, beat.encode(), key, 0))
            await asyncio.gather(*sent)
            self._failing = False
            await asyncio.sleep(HEARTBEAT_SECONDS)


async def until_partitions_change(client: AIOKafkaClient, counts: Mapping[str, int | None]) -> None:
    """Returns once one of these topics has gained partitions, or has appeared."""
    while True:
        await asyncio.sleep(_POLL_SECONDS)
        with suppress(*_TRANSIENT_ERRORS):
            for topic, count in (await partition_counts(client, counts)).items():
                if count and count != counts[topic]:
                    log.warning("%s now has %d partitions: stating every root again", topic, count)
                    return

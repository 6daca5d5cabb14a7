"""What a pricer does beside its loop: send heartbeats, and notice that its topics have changed."""

import asyncio
import logging
import os
import socket
import time
from collections.abc import Callable, Mapping
from contextlib import suppress

from aiokafka import AIOKafkaProducer
from aiokafka.client import AIOKafkaClient
from aiokafka.errors import KafkaError

from underlier.agents.health import RoleHealth
from underlier.kafka.cluster import Cluster
from underlier.kafka.log import partition_counts
from underlier.kafka.prices.heartbeat import BEAT_SECONDS, Heartbeat
from underlier.kafka.writer import Writer
from underlier.model.errors import UnderlierError

log = logging.getLogger(__name__)

_LOOK_SECONDS = 3
_PASSING = (KafkaError, UnderlierError, OSError)


class Heartbeats:
    """`shares` gives the base of each routed partition whose roots this worker has stated."""

    def __init__(
        self,
        cluster: Cluster,
        prices: Writer,
        health: RoleHealth,
        shares: Callable[[], Mapping[int, int]],
    ) -> None:
        self._cluster = cluster
        self._prices = prices
        self._health = health
        self._shares = shares
        self._worker = f"{socket.gethostname()}:{os.getpid()}"
        self._failing = False

    async def run(self) -> None:
        """On a producer of its own, so that no trouble with this topic can hold up a price."""
        topic = self._cluster.topics.heartbeats
        while True:
            try:
                async with self._cluster.producer() as producer:
                    # A write to a missing topic would create it, with the broker's settings.
                    while not (await partition_counts(producer.client, [topic]))[topic]:
                        await asyncio.sleep(_LOOK_SECONDS)
                    await self._beat(producer)
            except _PASSING as error:
                if not self._failing:
                    log.error("cannot write to %s, so roots may show as stale: %r", topic, error)
                self._failing = True
                await asyncio.sleep(BEAT_SECONDS)

    async def _beat(self, producer: AIOKafkaProducer) -> None:
        topics = self._cluster.topics
        partitions = await self._prices.partitions(topics.routed)
        health, last = self._health, 0.0
        while True:
            # A loop that is stuck sends none, and one that is only slow does.
            while not (health.ready and health.progressed_at > last and (shares := self._shares())):
                await asyncio.sleep(0.05)
            last = health.progressed_at
            # A heartbeat vouches for the prices before it.
            await self._prices.flush()
            now, sent = int(time.time() * 1000), []
            for partition, base in shares.items():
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
            await asyncio.sleep(BEAT_SECONDS)


async def until_changed(client: AIOKafkaClient, counts: Mapping[str, int | None]) -> None:
    """Returns once one of these topics has gained partitions, or has appeared."""
    while True:
        await asyncio.sleep(_LOOK_SECONDS)
        with suppress(*_PASSING):
            for topic, count in (await partition_counts(client, counts)).items():
                if count and count != counts[topic]:
                    log.warning("%s now has %d partitions: stating every root again", topic, count)
                    return

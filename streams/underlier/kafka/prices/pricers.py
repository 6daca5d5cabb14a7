"""Keeping watch on the pricers for a subscriber: their heartbeats, their group, their topic."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager, suppress

from aiokafka import ConsumerRecord
from aiokafka.client import AIOKafkaClient
from aiokafka.coordinator.protocol import ConsumerProtocolMemberAssignment
from aiokafka.errors import (
    GroupAuthorizationFailedError,
    IncompatibleBrokerVersion,
    KafkaError,
    TopicAuthorizationFailedError,
    for_code,
)

from underlier.kafka.cluster import Cluster
from underlier.kafka.prices.heartbeat import Heartbeat
from underlier.kafka.prices.liveness import Liveness
from underlier.kafka.reader import TopicReader, open_reader, partition_counts
from underlier.kafka.writer import partition_for
from underlier.model.errors import BadRecord, UnderlierError
from underlier.model.quote import MAX_TS

log = logging.getLogger(__name__)

# In the group, this tells a pricer that sends heartbeats from one that does not.
PRICER_CLIENT_ID = "underlier-pricer"
_POLL_SECONDS = 3
_SETTLE_SECONDS = 10
_TAIL = 256
_TRANSIENT_ERRORS = (KafkaError, UnderlierError, OSError)


class PricerMonitor:
    """Gathers the evidence that Liveness judges.

    It runs in tasks beside the subscriber, so that a slow one still hears heartbeats on time.
    """

    def __init__(self, cluster: Cluster, reader: TopicReader) -> None:
        self.liveness = Liveness(time.monotonic())
        self.price_partitions = len(reader.partitions)
        self._cluster = cluster
        self._topic = reader.partitions[0].topic
        self._client: AIOKafkaClient = reader.consumer._client
        self._has_heartbeat_topic = self._heartbeats_read = self._group_asked = False
        self._tasks: list[asyncio.Task[None]] = []

    def note_prices(self, records: Iterable[ConsumerRecord], *, stored: bool = False) -> None:
        for last in {record.partition: record for record in records}.values():
            if last.key and self.liveness.partitions:
                age = time.time() - last.timestamp / 1000 if stored else None
                self.liveness.note_price(self.partition_of(last.key), last.timestamp, age)

    def partition_of(self, root: bytes) -> int:
        """The routed partition that owns a root."""
        return partition_for(root, self.liveness.partitions)

    def silent(self) -> dict[int, Heartbeat]:
        """Each silent partition's last heartbeat. Raises if one of the monitor's tasks failed."""
        for task in self._tasks:
            if task.done():
                task.result()
        return self.liveness.silent()

    @asynccontextmanager
    async def watching(self) -> AsyncIterator[None]:
        """Run the monitor. The block is entered once it is known which pricers are silent now."""
        jobs = self._keep_time, self._watch_topics, self._listen, self._ask_group
        self._tasks = [asyncio.create_task(job()) for job in jobs]
        try:
            deadline, liveness = time.monotonic() + _SETTLE_SECONDS, self.liveness
            while time.monotonic() < deadline and (
                not self._heartbeats_read
                or liveness.undecided
                or (self.silent() and not self._group_asked)
            ):
                await asyncio.sleep(0.01)
            yield
        finally:
            # A client that is starting or stopping can swallow one cancellation.
            while running := [task for task in self._tasks if task.cancel()]:
                await asyncio.wait(running, timeout=4)

    async def _keep_time(self) -> None:
        while True:
            self.liveness.advance(time.monotonic())
            await asyncio.sleep(0.25)

    async def _watch_topics(self) -> None:
        heartbeats = self._cluster.topics.heartbeats
        names = [self._topic, heartbeats]
        while True:
            with suppress(*_TRANSIENT_ERRORS):
                counts = await partition_counts(self._client, names)
                self.price_partitions = counts[self._topic] or self.price_partitions
                if counts.get(heartbeats, 0) is None:
                    names.remove(heartbeats)
                    self._warn_forbidden()
                self._has_heartbeat_topic = bool(counts.get(heartbeats))
                self._heartbeats_read |= not self._has_heartbeat_topic
            await asyncio.sleep(_POLL_SECONDS)

    async def _listen(self) -> None:
        while True:
            while not self._has_heartbeat_topic:
                await asyncio.sleep(0.25 if self._heartbeats_read else 0.01)
            try:
                async with open_reader(self._cluster, self._cluster.topics.heartbeats) as reader:
                    await self._read_stored(reader)
                    self._heartbeats_read = True
                    while self._has_heartbeat_topic:
                        for _, beat in _decode_heartbeats(await reader.poll()):
                            self.liveness.note_heartbeat(beat)
            except TopicAuthorizationFailedError:
                self._warn_forbidden()
                return
            except _TRANSIENT_ERRORS:
                await asyncio.sleep(1)

    async def _read_stored(self, reader: TopicReader) -> None:
        """Read each partition's last stored heartbeat.

        The tail will do, unless some partition's pricer has been gone for long.
        """
        records = await reader.tail(_TAIL)
        beats = {beat.partition: (ts, beat) for ts, beat in _decode_heartbeats(records)}
        if any(len(beats) < beat.partitions for _, beat in beats.values()) and records[0].offset:
            await reader.consumer.seek_to_beginning()
            async for records in reader.to_end():
                beats.update(
                    (beat.partition, (ts, beat)) for ts, beat in _decode_heartbeats(records)
                )
        for ts, beat in sorted(beats.values(), key=lambda pair: pair[0]):
            self.liveness.note_heartbeat(beat, time.time() - ts / 1000)

    def _warn_forbidden(self) -> None:
        self.liveness.forget()
        self._heartbeats_read = True
        topic = self._cluster.topics.heartbeats
        log.warning("not allowed to read %s, so a dead pricer's roots would stay live", topic)

    async def _ask_group(self) -> None:
        while True:
            while not self.liveness.overdue:
                await asyncio.sleep(0.25)
            try:
                self.liveness.note_group(await self._partitions_of_old_workers())
            except (GroupAuthorizationFailedError, IncompatibleBrokerVersion):
                self.liveness.group_answers = False
                return
            except _TRANSIENT_ERRORS:
                pass
            finally:
                self._group_asked = True
            await asyncio.sleep(_POLL_SECONDS)

    async def _partitions_of_old_workers(self) -> set[int]:
        """The routed partitions that workers which send no heartbeats own, or may be about to."""
        async with self._cluster.admin() as admin:
            group = f"{self._cluster.settings.prefix}pricer"
            [response] = await admin.describe_consumer_groups([group])
        code, _, state, _, _, members, *_ = response.groups[0]
        if code:
            raise for_code(code)()
        assignments = [
            encoded for _, client, _, _, encoded in members if client != PRICER_CLIENT_ID
        ]
        if assignments and state != "Stable":
            return set(range(self.liveness.partitions))
        return {
            partition
            for encoded in filter(None, assignments)
            for topic, partitions in ConsumerProtocolMemberAssignment.decode(encoded).assignment
            if topic == self._cluster.topics.routed
            for partition in partitions
        }


def _decode_heartbeats(records: Iterable[ConsumerRecord]) -> list[tuple[int, Heartbeat]]:
    """The readable heartbeats, each with its record's timestamp."""
    beats = []
    for record in records:
        with suppress(BadRecord):
            if 0 <= (beat := Heartbeat.decode(record.value)).ts < MAX_TS:
                beats.append((record.timestamp, beat))
    return beats

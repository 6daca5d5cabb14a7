"""Sends whole record batches for an idempotent producer, with one task for each request.

aiokafka's sender is built to gather single records, and spends several tasks and futures on each
batch. This keeps its rules: a partition has one batch in flight, under one sequence number however
often it is sent, and is tried again for as long as the error may pass.
"""

import asyncio
import logging
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from aiokafka import TopicPartition, errors
from aiokafka.producer.transaction_manager import TransactionManager
from aiokafka.protocol.produce import ProduceRequest

# These messages replace aiokafka's own, so they share its logger and level.
log = logging.getLogger("aiokafka")

_ALL_REPLICAS = -1
_NO_LEADER = -1


@dataclass(slots=True)
class _Write:
    batch: Any
    stored: asyncio.Future[None]
    since: float
    # As it is sent, once it has its sequence number.
    raw: bytes | None = None


class BatchSender:
    """Each partition's batches in order, and one request at a time to each broker."""

    def __init__(self, client: Any, identity: TransactionManager) -> None:
        self._client = client
        self._identity = identity
        self._loop = asyncio.get_running_loop()
        # A batch leaves its queue when it is stored or refused. No queue is empty.
        self._queues: dict[TopicPartition, deque[_Write]] = {}
        self._in_flight: set[TopicPartition] = set()
        self._requests: dict[int, asyncio.Task[None]] = {}

    def full_until(self, target: TopicPartition) -> asyncio.Future[None] | None:
        """What to wait for, if the partition has a batch waiting behind another."""
        queue = self._queues.get(target)
        return queue[0].stored if queue and len(queue) > 1 else None

    def add(self, target: TopicPartition, batch: Any) -> asyncio.Future[None]:
        """Queue a batch. The future, which must not be cancelled, says how it ended."""
        if self._client._closed:
            raise errors.ProducerClosed
        write = _Write(batch, self._loop.create_future(), time.monotonic())
        self._queues.setdefault(target, deque()).append(write)
        self._start(target)
        return write.stored

    async def close(self) -> None:
        """Wait for what is queued. If that is cut short, the rest fails."""
        try:
            if self._queues:
                await asyncio.wait([queue[-1].stored for queue in self._queues.values()])
        finally:
            for task in self._requests.values():
                task.cancel()
            while self._queues:
                self._end(next(iter(self._queues)), errors.ProducerClosed())

    def _leader(self, target: TopicPartition) -> int:
        leader: int | None = self._client.cluster.leader_for_partition(target)
        return _NO_LEADER if leader is None else leader

    def _start(self, target: TopicPartition) -> None:
        if target not in self._in_flight and (leader := self._leader(target)) not in self._requests:
            self._requests[leader] = self._loop.create_task(self._serve(leader))

    async def _serve(self, leader: int) -> None:
        """Try once the first batch of each partition that this broker leads."""
        writes = {
            target: queue[0]
            for target, queue in self._queues.items()
            if target not in self._in_flight and self._leader(target) == leader
        }
        self._in_flight.update(writes)
        try:
            if writes and not await self._attempt(leader, writes):
                await asyncio.sleep(self._client._retry_backoff)
                with suppress(errors.KafkaError):
                    await self._client.force_metadata_update()
        except Exception as error:
            for target, write in writes.items():
                if not write.stored.done():
                    self._end(target, error)
        self._in_flight.difference_update(writes)
        del self._requests[leader]
        for target in self._queues:
            self._start(target)

    async def _attempt(self, leader: int, writes: dict[TopicPartition, _Write]) -> bool:
        """Whether none of these needs another try."""
        timeout_ms = self._client._request_timeout_ms
        if leader == _NO_LEADER:
            for target, write in writes.items():
                if time.monotonic() - write.since > timeout_ms / 1000:
                    self._end(target, errors.LeaderNotAvailableError(target.topic))
            return False
        topics: dict[str, list[tuple[int, bytes]]] = {}
        for target, write in writes.items():
            write.raw = write.raw or self._numbered(target, write.batch)
            topics.setdefault(target.topic, []).append((target.partition, write.raw))
        request = ProduceRequest(None, _ALL_REPLICAS, timeout_ms, list(topics.items()))
        try:
            answer = await self._client.send(leader, request)
        except errors.KafkaError as error:
            if not error.retriable:
                raise
            log.warning("cannot write to broker %s: %s", leader, error)
            self._client.force_metadata_update()
            return False
        for topic, partitions in answer.topics:
            for partition, code, *_ in partitions:
                target = TopicPartition(topic, partition)
                if target in writes and not writes[target].stored.done():
                    self._settle(target, errors.for_code(code))
        return all(write.stored.done() for write in writes.values())

    def _numbered(self, target: TopicPartition, batch: Any) -> bytes:
        identity = self._identity
        sequence = identity.sequence_number(target)
        identity.increment_sequence_number(target, batch.record_count())
        batch._set_producer_state(identity.producer_id, identity.producer_epoch, sequence)
        raw: bytes = batch._build()
        return raw

    def _settle(self, target: TopicPartition, error: Any) -> None:
        if error is errors.NoError or error is errors.DuplicateSequenceNumber:
            self._end(target, None)
        elif error.retriable:
            log.warning("cannot write to %s/%s yet: %s", *target, error.__name__)
        elif error is errors.TopicAuthorizationFailedError:
            self._end(target, error(target.topic))
        else:
            self._end(target, error())

    def _end(self, target: TopicPartition, failure: Exception | None) -> None:
        queue = self._queues[target]
        stored = queue.popleft().stored
        if not queue:
            del self._queues[target]
        if failure:
            stored.set_exception(failure)
            # The writer raises the first failure, and asyncio need not log the rest.
            stored.exception()
        else:
            stored.set_result(None)

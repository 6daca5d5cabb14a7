"""The pricer's fetcher, which asks the brokers and reads their answers in the caller's own turn.

aiokafka's passes each answer through three tasks, and makes several objects for each partition and
each batch. At a thousand fetches a second, that is most of a pricer's time.
"""

import asyncio
import logging
import random
import time
from collections.abc import Container
from typing import Any

from aiokafka import AIOKafkaConsumer, TopicPartition, errors
from aiokafka.consumer import consumer as consumer_module
from aiokafka.consumer.fetcher import Fetcher
from aiokafka.protocol.fetch import FetchRequest

from underlier.kafka.aiokafka_patches import RawBatchMode, raw_records

# These messages replace aiokafka's own, so they share its logger and level.
log = logging.getLogger("aiokafka")

Fetched = dict[TopicPartition, list[Any]]
# The offset that a fetch asked for in each partition.
_Offsets = dict[TopicPartition, int]


class DirectFetcher(Fetcher):  # type: ignore[misc]
    """Serves `getmany` for all assigned partitions. Only `fetch_ahead` fetches between calls.

    Positions and pauses stay in aiokafka's state, so `seek` and `pause` work as ever. aiokafka's
    own task still finds leaders, and the offsets of partitions that have none.
    """

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        # Whether the last answers left records unread.
        self.behind = False
        # By broker: the assignment that it was asked under, what for, and its answer.
        self._fetches: dict[int, tuple[Any, _Offsets, asyncio.Task[Any]]] = {}
        self._retry_at: dict[TopicPartition, float] = {}
        self._waiter: asyncio.Future[None] | None = None

    async def close(self) -> None:
        for _, _, task in self._fetches.values():
            task.cancel()
        self._fetches.clear()
        await super().close()

    async def fetched_records(
        self, partitions: Container[TopicPartition], timeout: float = 0, max_records: None = None
    ) -> Fetched:
        deadline = time.monotonic() + timeout
        while True:
            if self._subscriptions.reassignment_in_progress:
                await self._subscriptions.wait_for_assignment()
            if (fetched := self._take_answers()) or self._closed:
                return fetched
            self.ask()
            if (left := deadline - time.monotonic()) <= 0:
                return {}
            self._waiter = self._create_fetch_waiter()
            timer = self._loop.call_later(left, self._notify, self._waiter)
            try:
                await self._waiter
            finally:
                timer.cancel()

    def ask(self) -> None:
        """Send a fetch to each broker that leads a wanted partition, and owes no answer."""
        subscription = self._subscriptions.subscription
        assignment = subscription and subscription.assignment
        if not (assignment and assignment.active):
            return
        if self._retry_at:
            now = time.monotonic()
            self._retry_at = {source: at for source, at in self._retry_at.items() if at > now}
        states = list(assignment._tp_state.items())
        if self.behind:
            # A broker fills its answer in the order asked, and may not reach the last.
            random.shuffle(states)
        leader_of = self._client.cluster.leader_for_partition
        wanted: dict[int, _Offsets] = {}
        for source, state in states:
            if state._position is not None and not state.paused and source not in self._retry_at:
                leader = leader_of(source)
                if leader not in (None, -1) and leader not in self._fetches:
                    wanted.setdefault(leader, {})[source] = state._position
        for leader, offsets in wanted.items():
            task = self._loop.create_task(self._fetch(leader, offsets))
            self._fetches[leader] = assignment, offsets, task

    def _get_actions_per_node(self, assignment: Any) -> tuple[Any, ...]:
        """What aiokafka's task is to do: all but its fetches."""
        _, *rest = super()._get_actions_per_node(assignment)
        return [], *rest

    async def _fetch(self, leader: int, offsets: _Offsets) -> Any:
        """The broker's answer, or None after a failure."""
        topics: dict[str, list[tuple[int, int, int]]] = {}
        for (topic, partition), offset in offsets.items():
            place = partition, offset, self._max_partition_fetch_bytes
            topics.setdefault(topic, []).append(place)
        limits = self._fetch_max_wait_ms, self._fetch_min_bytes, self._fetch_max_bytes
        request = FetchRequest(*limits, self._isolation_level, list(topics.items()))
        request.is_direct = True
        try:
            return await self._client.send(leader, request)
        except errors.KafkaError as error:
            log.error("cannot fetch from broker %s: %s", leader, error)
            await asyncio.sleep(self._retry_backoff)
            return None
        finally:
            self._notify(self._waiter)

    def _take_answers(self) -> Fetched:
        fetched: Fetched = {}
        for leader, (assignment, offsets, task) in list(self._fetches.items()):
            if task.done():
                del self._fetches[leader]
                if (answer := task.result()) and assignment.active:
                    self._read(answer, offsets, assignment._tp_state, fetched)
        return fetched

    def _read(self, answer: Any, offsets: _Offsets, states: Any, fetched: Fetched) -> None:
        if not fetched:
            self.behind = False
        aborted_at = -3 if answer.API_VERSION >= 11 else -2
        for topic, partitions in answer.topics:
            for part in partitions:
                source = TopicPartition(topic, part[0])
                state, offset = states[source], offsets[source]
                # There has been a seek since, or another broker has answered for it.
                if state._position != offset:
                    continue
                if part[1]:
                    self._note_error(source, state, errors.for_code(part[1]))
                    continue
                state.highwater, state.lso = part[2], part[3]
                if part[-1] and not state.paused:
                    mode, aborted = self._value_deserializer, part[aborted_at]
                    records, offset = raw_records(source, part[-1], offset, aborted, mode)
                    state.consumed_to(offset)
                    if records:
                        fetched.setdefault(source, []).extend(records)
                self.behind |= offset < state.lso

    def _note_error(self, source: TopicPartition, state: Any, error: type[Exception]) -> None:
        if error is errors.TopicAuthorizationFailedError:
            raise error(source.topic)
        if error is errors.OffsetOutOfRangeError:
            log.info("offset %s is out of range in %s/%s", state._position, *source)
            state.await_reset(self._default_reset_strategy)
            self._notify(self._wait_consume_future)
            return
        log.info("cannot fetch from %s/%s: %s", *source, error.__name__)
        self._client.force_metadata_update()
        self._retry_at[source] = time.monotonic() + self._retry_backoff


async def fetch_ahead(consumer: AIOKafkaConsumer) -> None:
    """Under a backlog, have the brokers make the next answers while these are worked on.

    With none, it is better to ask afterwards: the answer then holds what that work has written.
    """
    if consumer._fetcher.behind:
        consumer._fetcher.ask()
        await asyncio.sleep(0)


def _fetcher(*arguments: Any, **options: Any) -> Fetcher:
    raw = isinstance(options["value_deserializer"], RawBatchMode)
    return (DirectFetcher if raw else Fetcher)(*arguments, **options)


def patch_consumer() -> None:
    """Give a DirectFetcher to each consumer that asks for RawBatchMode."""
    consumer_module.Fetcher = _fetcher

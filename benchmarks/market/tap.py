"""Watches a contender's prices: how many there are, and what they say."""

import time
from collections.abc import Mapping, Set
from contextlib import closing

from confluent_kafka import Consumer, Message, TopicPartition
from confluent_kafka.admin import AdminClient, OffsetSpec

from benchmarks.market.ledger import BenchmarkError
from benchmarks.market.workload import PARTITIONS

# When it was read, the root, and the record's value.
Arrival = tuple[float, bytes, bytes]
_FIRST_STRIDE = 20_000


class Tap:
    """Fetches only between `open` and `close`, so that it takes no CPU from a timed run."""

    def __init__(self, address: str, admin: AdminClient, topic: str) -> None:
        self.last: dict[bytes, bytes] = {}
        self._address, self._admin, self._topic = address, admin, topic
        self._positions = [0] * PARTITIONS
        self._consumer: Consumer | None = None

    @property
    def read(self) -> int:
        return sum(self._positions)

    def written(self) -> int:
        return sum(self._ends())

    def open(self) -> Consumer:
        if self._consumer is None:
            self._consumer = self._connect(dict(enumerate(self._positions)))
        return self._consumer

    def close(self) -> None:
        if self._consumer is not None:
            self._consumer.close()
            self._consumer = None

    def follow(self, seconds: float) -> None:
        """Note each root's last record among those that come in this time."""
        for record in self.open().consume(50_000, seconds):
            self._note(record)

    def catch_up(self, roots: Set[bytes]) -> None:
        """Skip to the end, reading back only as far as the last record of each of these roots."""
        self.close()
        ends, stride = self._ends(), _FIRST_STRIDE
        unread = list(map(range, self._positions, ends))
        found: dict[bytes, bytes] = {}
        while any(unread):
            found = (
                self._last_in({n: span[-stride:] for n, span in enumerate(unread) if span}) | found
            )
            if roots <= found.keys():
                break
            unread, stride = [span[:-stride] for span in unread], stride * 2
        self.last |= found
        self._positions = ends

    def arrivals(self, count: int, deadline: float) -> list[Arrival]:
        """The next `count` records, or those that come by `deadline`, each timed by itself."""
        poll, clock = self.open().poll, time.perf_counter
        found: list[Arrival] = []
        while len(found) < count and clock() < deadline:
            if (record := poll(0.05)) is not None:
                found.append((clock(), *self._note(record)))
        return found

    def _ends(self) -> list[int]:
        partitions = [TopicPartition(self._topic, n) for n in range(PARTITIONS)]
        ends = self._admin.list_offsets(dict.fromkeys(partitions, OffsetSpec.latest()))
        return [ends[partition].result(30).offset for partition in partitions]

    def _connect(self, starts: Mapping[int, int]) -> Consumer:
        consumer = Consumer(
            {
                "bootstrap.servers": self._address,
                "group.id": "tap",
                "enable.auto.commit": False,
                "fetch.wait.max.ms": 100,
                "fetch.queue.backoff.ms": 5,
                "socket.nagle.disable": True,
                "log_level": 2,
            }
        )
        consumer.assign([TopicPartition(self._topic, *place) for place in starts.items()])
        return consumer

    def _last_in(self, spans: Mapping[int, range]) -> dict[bytes, bytes]:
        found, deadline = {}, time.monotonic() + 300
        left = sum(map(len, spans.values()))
        with closing(self._connect({n: span.start for n, span in spans.items()})) as consumer:
            while left:
                if time.monotonic() > deadline:
                    raise BenchmarkError("the prices could not be read back")
                for record in consumer.consume(min(left, 10_000), 0.05):
                    key, value = _pair(record)
                    if record.offset() < spans[record.partition()].stop:
                        found[key] = value
                        left -= 1
                        if record.offset() == spans[record.partition()][-1]:
                            consumer.pause([TopicPartition(self._topic, record.partition())])
        return found

    def _note(self, record: Message) -> tuple[bytes, bytes]:
        key, value = _pair(record)
        self.last[key] = value
        self._positions[record.partition()] = record.offset() + 1
        return key, value


def _pair(record: Message) -> tuple[bytes, bytes]:
    if record.error():
        raise BenchmarkError(f"cannot read prices: {record.error().str()}")
    return record.key(), record.value()

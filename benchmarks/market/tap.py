"""Watches a contender's prices: how many there are, and what they say."""

import time

from confluent_kafka import Consumer, Message, TopicPartition
from confluent_kafka.admin import AdminClient, OffsetSpec

from benchmarks.market.ledger import BenchmarkError
from benchmarks.market.workload import PARTITIONS

# When it was read, the root, and the record's value.
Arrival = tuple[float, bytes, bytes]


class Tap:
    """Fetches only between `open` and `close`, so that it takes no CPU from a timed run."""

    def __init__(self, address: str, admin: AdminClient, topic: str) -> None:
        self.last: dict[bytes, bytes] = {}
        self.read = 0
        self._address, self._admin, self._topic = address, admin, topic
        self._positions = [0] * PARTITIONS
        self._consumer: Consumer | None = None

    def written(self) -> int:
        asked = {TopicPartition(self._topic, n): OffsetSpec.latest() for n in range(PARTITIONS)}
        return sum(end.result(30).offset for end in self._admin.list_offsets(asked).values())

    def open(self) -> Consumer:
        if self._consumer is None:
            self._consumer = Consumer(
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
            self._consumer.assign(
                [TopicPartition(self._topic, *place) for place in enumerate(self._positions)]
            )
        return self._consumer

    def close(self) -> None:
        if self._consumer is not None:
            self._consumer.close()
            self._consumer = None

    def follow(self, seconds: float) -> None:
        """Note each root's last record among those that come in this time."""
        for record in self.open().consume(50_000, seconds):
            self._note(record)

    def catch_up(self) -> None:
        end, deadline = self.written(), time.monotonic() + 300
        while self.read < end:
            if time.monotonic() > deadline:
                raise BenchmarkError("the prices could not be read back")
            self.follow(0.05)

    def arrivals(self, count: int, deadline: float) -> list[Arrival]:
        """The next `count` records, or those that come by `deadline`, each timed by itself."""
        poll, clock = self.open().poll, time.perf_counter
        found: list[Arrival] = []
        while len(found) < count and clock() < deadline:
            if (record := poll(0.05)) is not None:
                found.append((clock(), *self._note(record)))
        return found

    def _note(self, record: Message) -> tuple[bytes, bytes]:
        if record.error():
            raise BenchmarkError(f"cannot read prices: {record.error().str()}")
        key, value = record.key(), record.value()
        self.last[key] = value
        self._positions[record.partition()] = record.offset() + 1
        self.read += 1
        return key, value

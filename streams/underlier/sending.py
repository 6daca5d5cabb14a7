"""Putting memos on their topic, which is also the record of what has been sent."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from pathlib import PurePath

from aiokafka import AIOKafkaProducer

from underlier.kafka.admin import ensure_topics
from underlier.kafka.cluster import Cluster
from underlier.kafka.reader import open_reader
from underlier.model.errors import UnderlierError
from underlier.model.record import content_id
from underlier.model.text import printable
from underlier.parser import MAX_BYTES
from underlier.sources.memo_files import MemoFile

_TIMEOUT_SECONDS = 30


class MemoSender:
    """Sends memo files to the memos topic, and counts those sent and those refused."""

    def __init__(
        self,
        producer: AIOKafkaProducer,
        topic: str,
        tell: Callable[[str], object],
        sent_ids: set[str],
    ) -> None:
        self._producer = producer
        self._topic = topic
        self._tell = tell
        self._sent_ids = sent_ids
        self.count = self.refused = 0

    async def send(self, memo: MemoFile, seconds: float | None = _TIMEOUT_SECONDS) -> bool:
        """Send a memo, and wait up to `seconds` for the broker to have it.

        Returns False for a file that cannot be a memo.
        """
        if not 0 < len(memo.data) <= MAX_BYTES:
            why = f"over the limit of {MAX_BYTES:,} bytes" if memo.data else "empty"
            self._tell(f"not sent: {printable(memo.source)} is {why}")
            self.refused += 1
            return False
        # Only the file's name is published, so that the sender's folders stay private.
        name = memo.source if "://" in memo.source else PurePath(memo.source).name
        headers = [("source", name.encode(errors="replace"))]
        try:
            async with asyncio.timeout(seconds):
                await self._producer.send_and_wait(
                    self._topic, memo.data, partition=0, headers=headers
                )
        except TimeoutError:
            raise UnderlierError(f"Kafka stopped answering: {name} may not be stored") from None
        self.count += 1
        return True

    def has_sent(self, data: bytes) -> bool:
        return content_id(data) in self._sent_ids

    async def send_if_new(self, memo: MemoFile, *, quietly: bool = False) -> None:
        """Send a memo unless it was sent before. Waits for as long as the broker is away."""
        if not self.has_sent(memo.data):
            self._sent_ids.add(content_id(memo.data))
            if await self.send(memo, seconds=None) and not quietly:
                self._tell(f"sent {printable(memo.source)}")


@asynccontextmanager
async def open_memo_sender(
    cluster: Cluster, tell: Callable[[str], object], *, following: bool = False
) -> AsyncIterator[MemoSender]:
    """Open a MemoSender.

    With `following` it first reads the topic, so that a restart, on any machine, repeats nothing.
    """
    await ensure_topics(cluster)
    sent_ids: set[str] = set()
    if following:
        async with open_reader(cluster, cluster.topics.memos) as source:
            async for records in source.to_end():
                sent_ids.update(content_id(record.value or b"") for record in records)
    async with cluster.producer() as producer:
        yield MemoSender(producer, cluster.topics.memos, tell, sent_ids)

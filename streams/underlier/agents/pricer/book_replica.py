"""A worker's own copy of the whole book."""

import asyncio
from collections import deque

from aiokafka import ConsumerRecord

from underlier.agents.pricer.dead_letter_queue import BURST
from underlier.book.book import TermsBook
from underlier.kafka.facts import file_record
from underlier.kafka.reader import TopicReader
from underlier.kafka.topics import Topics
from underlier.model.errors import BadRecord


class BookReplica:
    """A book that `run` keeps up to date with its topics."""

    def __init__(self, reader: TopicReader, topics: Topics) -> None:
        self.book = TermsBook()
        # The latest records that were set aside, for dead letters.
        self.unreadable: deque[tuple[ConsumerRecord, BadRecord]] = deque(maxlen=BURST)
        self._reader = reader
        self._topics = topics

    async def run(self) -> None:
        while True:
            for record in await self._reader.poll():
                if why := file_record(self.book, self._topics, record):
                    self.unreadable.append((record, why))

    async def catch_up(self, replicating: "asyncio.Task[None]") -> None:
        """Wait until `replicating`, the task of `run`, has read all that is in the topics now."""
        ends = await self._reader.ends()
        while await self._reader.behind(ends):
            if (await asyncio.wait([replicating], timeout=0.01))[0]:
                replicating.result()

    def take_touched(self) -> set[str]:
        """The roots that the book has changed for since the last call."""
        return self.book.take_touched()

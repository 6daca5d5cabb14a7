"""A worker's own copy of the whole book."""

import asyncio

from underlier.book.book import TermsBook
from underlier.kafka.facts import read_fact
from underlier.kafka.reader import TopicReader
from underlier.kafka.topics import Topics


class BookReplica:
    """A book that `run` keeps up to date with its topics."""

    def __init__(self, reader: TopicReader, topics: Topics) -> None:
        self.book = TermsBook()
        self._reader = reader
        self._topics = topics

    async def run(self) -> None:
        while True:
            for record in await self._reader.poll():
                self.book.file(read_fact(self._topics, record))

    async def catch_up(self, replicating: "asyncio.Task[None]") -> None:
        """Wait until `replicating`, the task of `run`, has read all that is in the topics now."""
        ends = await self._reader.ends()
        while await self._reader.behind(ends):
            if (await asyncio.wait([replicating], timeout=0.01))[0]:
                replicating.result()

    def take_touched(self) -> set[str]:
        """The roots that the book has changed for since the last call."""
        return self.book.take_touched()

"""A worker's own copy of the whole book."""

import asyncio

from underlier.book.book import Book
from underlier.kafka.facts import read_fact
from underlier.kafka.log import Log
from underlier.kafka.topics import Topics


class BookReplica:
    def __init__(self, source: Log, topics: Topics) -> None:
        self.book = Book()
        self._source = source
        self._topics = topics

    async def run(self) -> None:
        while True:
            for record in await self._source.poll():
                self.book.file(read_fact(self._topics, record))

    async def catch_up(self, running: "asyncio.Task[None]") -> None:
        """Wait until `running` has put in the book all that is in its topics now."""
        ends = await self._source.ends()
        while await self._source.behind(ends):
            if (await asyncio.wait([running], timeout=0.01))[0]:
                running.result()

    def take_touched(self) -> set[str]:
        """The roots that the book has changed for since the last call."""
        return self.book.take_touched()

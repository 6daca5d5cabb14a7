"""Following the running book's changes, and sending each at least once."""

import asyncio
import os
import time
from collections.abc import AsyncGenerator, Callable, Iterable
from contextlib import aclosing
from pathlib import Path

from aiokafka import ConsumerRecord
from aiokafka.errors import KafkaError
from pydantic import ValidationError

from underlier.book.archive import Archive
from underlier.book.book import Fact
from underlier.changes.change import Change
from underlier.changes.message import Message
from underlier.changes.receiver import Receiver
from underlier.changes.tracker import ChangeTracker
from underlier.kafka.cluster import Cluster
from underlier.kafka.facts import book_topics, file_record, has_news
from underlier.kafka.reader import TopicReader, open_reader
from underlier.model.errors import UnderlierError
from underlier.model.record import Part, content_id

POLL_SECONDS = 0.5
# A memo's records come on several topics, and a folder's memos in a burst. Reading goes on until
# the topics are quiet, for at most this many polls, so that they make one message.
_MOST_POLLS_GATHERED = 20
_LONGEST_RETRY_SECONDS = 15

Tell = Callable[[str], object]
Select = Callable[[list[Change], Archive], list[Change]]


class Bookmark(Part):
    """How far a receiver has been told: the time, and the records of the book that were read.

    Records are known by their content, since offsets do not survive a restore, and one that
    arrives late may be dated before `ts`.
    """

    ts: int
    records: frozenset[str]
    unsent: Message | None = None


class BookFollower:
    """Gives the book's changes from a bookmark on, or else from the moment `start`."""

    def __init__(self, cluster: Cluster, start: Bookmark | int, select: Select, tell: Tell) -> None:
        self._cluster = cluster
        self._start = start
        self._select = select
        self._tell = tell
        self._read: set[str] = set()
        self._tracker: ChangeTracker | None = None

    def bookmark(self, unsent: Message | None) -> Bookmark:
        """The place just after the last batch."""
        assert self._tracker
        return Bookmark(ts=self._tracker.now, records=frozenset(self._read), unsent=unsent)

    async def batches(self) -> AsyncGenerator[list[Change]]:
        """The changes of each step. The first batch, which may be empty, is all that was missed."""
        cluster, failure = self._cluster, None
        topics = book_topics(cluster.topics, every_memo=not await has_news(cluster))
        while True:
            try:
                async with open_reader(cluster, *topics) as reader:
                    while True:
                        first = self._tracker is None
                        if (changes := self._step(await self._gather(reader))) or first:
                            yield changes
                        if failure:
                            self._tell("Kafka is answering again.")
                            failure = None
                        await asyncio.sleep(POLL_SECONDS)
            except (KafkaError, UnderlierError) as error:
                if self._tracker is None:
                    raise
                if not failure:
                    self._tell(f"Waiting for Kafka: {error}")
                failure = error
                await asyncio.sleep(POLL_SECONDS)

    async def _gather(self, reader: TopicReader) -> dict[str, ConsumerRecord]:
        """The records that are new to us, by their content."""
        new: dict[str, ConsumerRecord] = {}
        for _ in range(_MOST_POLLS_GATHERED):
            count = len(new)
            async for records in reader.to_end():
                for record in records:
                    if (key := content_id(record.value or b"")) not in self._read:
                        new[key] = record
            if len(new) == count:
                break
            await asyncio.sleep(POLL_SECONDS)
        return new

    def _step(self, new: dict[str, ConsumerRecord]) -> list[Change]:
        self._read.update(new)
        if self._tracker is None:
            self._tracker, facts = self._begin(new)
        else:
            facts = self._facts(new.values())
        changes = self._tracker.advance(facts, time.time_ns() // 1_000_000)
        return changes and self._select(changes, self._tracker.book)

    def _begin(self, records: dict[str, ConsumerRecord]) -> tuple[ChangeTracker, list[Fact]]:
        """The book as it was at the start, and the facts that came after."""
        if isinstance(start := self._start, Bookmark):
            told = self._facts(records[key] for key in records if key in start.records)
            rest = self._facts(records[key] for key in records if key not in start.records)
            return ChangeTracker(told, start.ts), rest
        facts = self._facts(records.values())
        tracker = ChangeTracker((fact for fact in facts if fact.known_ts < start), start - 1)
        return tracker, [fact for fact in facts if fact.known_ts >= start]

    def _facts(self, records: Iterable[ConsumerRecord]) -> list[Fact]:
        book = Archive()
        for record in records:
            file_record(book, self._cluster.topics, record)
        return book.facts()


async def notify(
    cluster: Cluster, receiver: Receiver, file: Path, start: int, select: Select, tell: Tell
) -> None:
    """Send every change for ever, from the bookmark in `file`, or from `start` if it has none.

    A message is saved before it is sent and cleared after, so a crash can only repeat it.
    """
    saved = _load(file)
    if saved and saved.unsent:
        await _deliver(receiver, saved.unsent, tell)
        _save(file, saved.model_copy(update={"unsent": None}))
    follower = BookFollower(cluster, saved or start, select, tell)
    async with aclosing(follower.batches()) as batches:
        started = False
        async for changes in batches:
            message = Message.of(changes) if changes else None
            _save(file, follower.bookmark(message))
            if not started:
                started = True
                tell(f"Sending changes to {receiver.name}. Its place is kept in {file}")
            if message:
                await _deliver(receiver, message, tell)
                _save(file, follower.bookmark(None))


async def _deliver(receiver: Receiver, message: Message, tell: Tell) -> None:
    """Send the message, however many tries that takes."""
    wait, failure = POLL_SECONDS, None
    while True:
        try:
            await asyncio.to_thread(receiver.send, message)
        except UnderlierError as error:
            if failure != str(error):
                tell(f"{error}. Trying again until it does.")
            failure = str(error)
            await asyncio.sleep(wait := min(2 * wait, _LONGEST_RETRY_SECONDS))
        else:
            tell(f"Sent message {message.id} to {receiver.name}")
            return


def _load(file: Path) -> Bookmark | None:
    try:
        return Bookmark.model_validate_json(file.read_bytes())
    except FileNotFoundError:
        return None
    except ValidationError:
        raise UnderlierError(
            f"{file} is damaged: delete it, and give --since the day of the last message"
        ) from None


def _save(file: Path, bookmark: Bookmark) -> None:
    """Replace the file whole. It may name accounts, so only its owner can read it."""
    file.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
    draft = file.with_suffix(f".{os.getpid()}")
    draft.touch(mode=0o600)
    with draft.open("wb") as stream:
        stream.write(bookmark.model_dump_json().encode())
        stream.flush()
        os.fsync(stream.fileno())
    draft.replace(file)

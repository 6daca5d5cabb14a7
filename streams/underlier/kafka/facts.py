"""The book's topics: reading them into a book, and writing a decision to them."""

import asyncio
import logging
from contextlib import suppress

from aiokafka import ConsumerRecord

from underlier.book.archive import Archive
from underlier.book.book import Fact, TermsBook
from underlier.book.seen_list_items import SeenListItems
from underlier.kafka.cluster import Cluster
from underlier.kafka.reader import open_reader, partition_counts
from underlier.kafka.topics import Topics
from underlier.model.adjustment import Adjustment
from underlier.model.decision import Decision
from underlier.model.errors import BadRecord
from underlier.model.memo import Memo, Problem, Reading
from underlier.model.news import News
from underlier.model.quote import MAX_TS
from underlier.model.record import content_id

log = logging.getLogger(__name__)


def book_topics(topics: Topics, *, every_memo: bool = False) -> list[str]:
    """The topics that a book is built from.

    Pricing needs only the held memos and the news; `every_memo` reads each whole verdict.
    """
    memos = [topics.outcomes] if every_memo else [topics.review, topics.news]
    return [topics.adjustments, topics.decisions, *memos]


async def has_news(cluster: Cluster) -> bool:
    """Whether the news topic exists.

    A cluster of the first release lacks it until a newer worker creates it.
    """
    async with cluster.consumer() as consumer:
        counts = await partition_counts(consumer._client, [cluster.topics.news])
    return bool(counts[cluster.topics.news])


def file_record(book: TermsBook, topics: Topics, record: ConsumerRecord) -> BadRecord | None:
    """Add a record of one of the book's topics to a book, or else return why it cannot be.

    Such a record is set aside as a held memo, which its root's prices name.
    """
    try:
        book.file(_decode(topics, record))
    except Exception as error:
        why = BadRecord.caused_by(error)
        origin = f"{record.topic}/{record.partition}@{record.offset}"
        log.warning("set aside %s: %s", origin, why)
        keyed_by_root = record.key and record.topic == topics.adjustments
        memo = Memo(
            id=content_id(record.value or b""),
            roots=(record.key.decode(errors="replace"),) if keyed_by_root else (),
            source=origin,
            received_ts=record.timestamp if 0 <= (record.timestamp or 0) < MAX_TS else None,
        )
        problem = Problem(code=why.code, message=why.message)
        text = (record.value or b"")[:4096].decode(errors="replace")
        book.file(Reading(memo=memo, outcome="review", problems=(problem,), text=text))
        return why
    return None


def _decode(topics: Topics, record: ConsumerRecord) -> Fact:
    if record.topic == topics.adjustments:
        return Adjustment.decode(record.value)
    if record.topic == topics.news:
        return News.decode(record.value)
    return (Decision if record.topic == topics.decisions else Reading).decode(record.value)


async def load_archive(cluster: Cluster, *, every_memo: bool = False) -> Archive:
    book = Archive()
    every_memo = every_memo or not await has_news(cluster)
    async with open_reader(cluster, *book_topics(cluster.topics, every_memo=every_memo)) as reader:
        async for records in reader.to_end():
            for record in records:
                file_record(book, cluster.topics, record)
    return book


async def load_seen_list_items(cluster: Cluster) -> SeenListItems | None:
    """The news that is on record; None where there is no topic for it."""
    if not await has_news(cluster):
        return None
    seen = SeenListItems()
    async with open_reader(cluster, cluster.topics.news) as reader:
        async for records in reader.to_end():
            for record in records:
                # The pricer reports a record that cannot be read.
                with suppress(Exception):
                    seen.add(News.decode(record.value))
    return seen


async def publish_decision(cluster: Cluster, decision: Decision) -> None:
    """Write a reviewer's decision, and then the adjustments that it approves.

    The decision is the commit; its terms follow for those who read only the adjustments.
    """
    topics = cluster.topics
    async with cluster.producer() as producer:
        await producer.send_and_wait(topics.decisions, decision.encode(), decision.memo_id.encode())
        sent = [
            await producer.send(topics.adjustments, terms.encode(), terms.root.encode())
            for terms in decision.adjustments
        ]
        await asyncio.gather(*sent)

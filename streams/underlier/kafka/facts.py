"""The book's topics: reading them into a book, and writing a decision to them."""

import logging

from aiokafka import ConsumerRecord

from underlier.book.archive import Archive
from underlier.book.book import Fact
from underlier.kafka.cluster import Cluster
from underlier.kafka.log import open_log
from underlier.kafka.topics import Topics
from underlier.model.adjustment import Adjustment
from underlier.model.decision import Decision
from underlier.model.errors import BadRecord
from underlier.model.memo import Memo, Problem, Reading
from underlier.model.record import content_id

log = logging.getLogger(__name__)


def book_topics(topics: Topics, *, every_memo: bool = False) -> list[str]:
    """Pricing needs only the held memos; `every_memo` reads the verdict on all of them."""
    return [topics.adjustments, topics.decisions, topics.outcomes if every_memo else topics.review]


def read_fact(topics: Topics, record: ConsumerRecord) -> Fact:
    """A record that cannot be read is set aside as a held memo, which its root's prices name."""
    try:
        if record.topic == topics.adjustments:
            return Adjustment.decode(record.value)
        return (Decision if record.topic == topics.decisions else Reading).decode(record.value)
    except BadRecord as error:
        origin = f"{record.topic}/{record.partition}@{record.offset}"
        log.warning("set aside %s: %s", origin, error)
        keyed_by_root = record.key and record.topic == topics.adjustments
        memo = Memo(
            id=content_id(record.value or b""),
            roots=(record.key.decode(errors="replace"),) if keyed_by_root else (),
            source=origin,
            received_ts=record.timestamp,
        )
        problem = Problem(code=error.code, message=error.message)
        text = (record.value or b"")[:4096].decode(errors="replace")
        return Reading(memo=memo, outcome="review", problems=(problem,), text=text)


async def load_archive(cluster: Cluster, *, every_memo: bool = False) -> Archive:
    book = Archive()
    async with open_log(cluster, *book_topics(cluster.topics, every_memo=every_memo)) as source:
        async for records in source.to_end():
            for record in records:
                book.add(read_fact(cluster.topics, record))
    return book


async def publish_decision(cluster: Cluster, decision: Decision) -> None:
    """The decision is the commit; its terms follow for those who read only the adjustments."""
    topics = cluster.topics
    async with cluster.producer() as producer:
        await producer.send_and_wait(topics.decisions, decision.encode(), decision.memo_id.encode())
        for terms in decision.adjustments:
            await producer.send_and_wait(topics.adjustments, terms.encode(), terms.root.encode())

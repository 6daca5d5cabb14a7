"""Putting a memo's verdict on record."""

from aiokafka import ConsumerRecord

from underlier.kafka.topics import Topics
from underlier.kafka.writer import Writer
from underlier.model.memo import Reading


def memo_source(record: ConsumerRecord) -> str:
    """The record's `source` header, or else its place in the topic."""
    named = dict(record.headers or ()).get("source")
    place = f"{record.topic}/{record.partition}@{record.offset}"
    return str(named[:500].decode(errors="replace")) if named else place


async def publish_reading(
    writer: Writer, topics: Topics, reading: Reading, *, news: bool = True
) -> None:
    """Returns once the broker has it all. The outcome goes last, so it vouches for the rest."""
    verdict = [(reading.memo.id.encode(), reading.encode())]
    if news and reading.news:
        await writer.write(topics.news, [(reading.memo.id.encode(), reading.news.encode())])
    await writer.write(
        topics.adjustments, [(terms.root.encode(), terms.encode()) for terms in reading.adjustments]
    )
    if reading.outcome == "review":
        await writer.write(topics.review, verdict)
    await writer.flush()
    await writer.write(topics.outcomes, verdict)
    await writer.flush()

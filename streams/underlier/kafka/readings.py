"""Writing the result of parsing a memo to the topics."""

from aiokafka import ConsumerRecord

from underlier.kafka.topics import Topics
from underlier.kafka.writer import Writer
from underlier.model.memo import Reading


def memo_source(record: ConsumerRecord) -> str:
    """Where a memo came from: the record's `source` header, or else its position in the topic."""
    header = dict(record.headers or ()).get("source")
    position = f"{record.topic}/{record.partition}@{record.offset}"
    return str(header[:500].decode(errors="replace")) if header else position


async def publish_reading(
    writer: Writer, topics: Topics, reading: Reading, *, news: bool = True
) -> None:
    """Write a memo's news, adjustments and outcome, and wait until the broker has them.

    The outcome goes last, so whoever sees it knows that the rest is stored.
    """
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

"""The parser role: parses each memo and writes the result to the topics."""

import asyncio
import logging
from contextlib import suppress

from faust.types import Message

from underlier.agents import metrics
from underlier.agents.apps import parser_app
from underlier.agents.health import RoleHealth
from underlier.agents.hosting import check_running, hosting, scratch_folder
from underlier.book.seen_list_items import SeenListItems
from underlier.kafka.cluster import Cluster
from underlier.kafka.facts import load_seen_list_items
from underlier.kafka.readings import memo_source, publish_reading
from underlier.kafka.topics import MAX_RECORD_BYTES
from underlier.kafka.writer import Writer, open_writer
from underlier.model.dead_letter import DeadLetter
from underlier.model.errors import BadRecord
from underlier.model.memo import Reading
from underlier.parser.read import rejected_reading
from underlier.sources.isolated import parse_isolated

log = logging.getLogger(__name__)

_RECORD_OVERHEAD = 1024


async def run_parser(cluster: Cluster, health: RoleHealth, stop: asyncio.Event) -> None:
    async with open_writer(cluster, timeout=None) as writer:
        handler = _MemoHandler(cluster, writer)
        with scratch_folder() as scratch:
            app = parser_app(cluster, scratch, handler.handle)
            async with hosting(app):
                while not stop.is_set():
                    check_running(app)
                    if handler.failure:
                        raise handler.failure
                    health.ready = app.consumer_generation_id is not None and not app.rebalancing
                    if handler.idle or handler.progressed:
                        handler.progressed = False
                        health.note_progress()
                    with suppress(TimeoutError):
                        await asyncio.wait_for(stop.wait(), 0.1)


def storable_reading(memo: bytes, source: str, received: int) -> Reading:
    """The memo's reading, or a rejection if making or storing that would fail, for any reason."""
    try:
        reading = parse_isolated(memo, source).received(received)
        if (size := len(reading.encode())) > MAX_RECORD_BYTES - _RECORD_OVERHEAD:
            raise BadRecord("too-large", f"its reading of {size:,} bytes is too large for Kafka")
        return reading
    except Exception as error:
        why = BadRecord.caused_by(error)
        return rejected_reading(memo, source, why.code, why.message)


class _MemoHandler:
    """The parser agent's work, with the state that the role's loop watches."""

    def __init__(self, cluster: Cluster, writer: Writer) -> None:
        self._cluster = cluster
        self._topics = cluster.topics
        self._stored_news: SeenListItems | None = None
        self._writer = writer
        self.idle = True
        self.progressed = False
        self.failure: Exception | None = None

    async def handle(self, message: Message) -> None:
        """Parse one memo. Returns once the result is stored: the agent then acknowledges it."""
        self.idle = False
        try:
            await self._parse_and_publish(message)
        except Exception as error:
            # Faust would restart the agent at the next memo. Hold it until the role starts afresh.
            self.failure = error
            await asyncio.Future()
        self.idle = self.progressed = True

    async def _parse_and_publish(self, message: Message) -> None:
        received = int((message.timestamp or 0) * 1000)
        source = memo_source(message)
        reading = await asyncio.to_thread(storable_reading, message.value or b"", source, received)
        if reading.outcome == "rejected":
            why = BadRecord(reading.problems[0].code, reading.problems[0].message)
            origin = message.topic, message.partition, message.offset
            letter = DeadLetter.of(*origin, received, message.value, why)
            await self._writer.write(self._topics.dead_letters, [(None, letter.encode())])
            metrics.DEAD_LETTERS.labels(why.code).inc()
        await self._publish(reading)
        metrics.MEMOS.labels(reading.outcome).inc()
        fields = {"memo_id": reading.memo.id, "number": reading.memo.number, "source": source}
        log.info("memo %s", reading.outcome, extra={"fields": fields})
        for problem in reading.problems if reading.news and reading.news.lists_roots else ():
            log.warning("%s: %s", source, problem.message)

    async def _publish(self, reading: Reading) -> None:
        """Write a reading. Of one of OCC's lists, only the items that are new are stored."""
        # `underlier reference` stores a vendor's answers too, so ours may be behind.
        if reading.news and (self._stored_news is None or reading.news.vendor):
            self._stored_news = await load_seen_list_items(self._cluster)
            if self._stored_news is None:
                log.warning("there is no topic %s: create it, then reparse", self._topics.news)
        if reading.news is None or self._stored_news is None:
            await publish_reading(self._writer, self._topics, reading, news=False)
            return
        news = self._stored_news.only_new(reading.news)
        reading = reading.model_copy(update={"news": news})
        await publish_reading(
            self._writer, self._topics, reading, news=not self._stored_news.has_all(news)
        )
        self._stored_news.add(news)

"""Gives each quote topic's records to the kernel, and notices a topic that nothing fits."""

import logging
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import partial

from aiokafka import TopicPartition

from underlier.agents import metrics
from underlier.agents.pricer.dead_letter_queue import BURST, DeadLetterQueue
from underlier.model.errors import BadRecord
from underlier.pricing.fetched import RawRecord, RecordBatch
from underlier.pricing.kernel import QuoteRouter
from underlier.pricing.plans import SchemaNeeded
from underlier.quote_topics.decoder import NO_QUOTE
from underlier.quote_topics.reading import QuoteDecoders
from underlier.settings import Settings

log = logging.getLogger(__name__)

# Until a user's topic has given a quote, this many of its records may be dead letters.
TRIAL_RECORDS = 10
# So many records in a row with no quote are worth a warning, though they may be heartbeats.
_SUSPECT_RUN = 10_000


class QuoteIntake:
    """Reads records into a QuoteRouter. With no `decoders`, they are all in our own shape.

    If a topic has yet to give one quote, the likely fault is the mapping's and not each record's.
    So its dead letters past the first few are kept back, and are written if a quote does come.
    """

    def __init__(
        self, dead_letters: DeadLetterQueue, settings: Settings, decoders: QuoteDecoders | None
    ) -> None:
        self._dead_letters = dead_letters
        self._max_skew_ms = int(settings.max_skew * 1000)
        self._decoders = decoders
        self._fitted: set[str] = set()
        self._reported: set[str] = set()
        self._without_quote: Counter[str] = Counter()
        self._read_in_vain: Counter[str] = Counter()
        self._refused: defaultdict[str, list[tuple[TopicPartition, RawRecord, BadRecord]]] = (
            defaultdict(list)
        )

    def read(
        self, source: TopicPartition, quotes: QuoteRouter, records: Sequence[RawRecord], now: int
    ) -> SchemaNeeded | None:
        """Take the records, or those before the first whose schema must be fetched."""
        decoder, number, needed = None, source.partition, None
        if self._decoders:
            decoder = self._decoders.by_topic[source.topic]
            number = self._decoders.tie_breaker(source)
        on_trial = decoder is not None and source.topic not in self._fitted
        refuse = partial(self._keep_back if on_trial else self._dead_letters.add, source)
        try:
            count = quotes.read(records, number, now + self._max_skew_ms, refuse, decoder)
        except SchemaNeeded as error:
            first = records[0]
            start = first.wanted_from if isinstance(first, RecordBatch) else first.offset
            count, needed = error.offset - start, error
        metrics.QUOTES.inc(count)
        if on_trial:
            self._read_in_vain[source.topic] += count
            self.note_quotes(source, quotes)
        elif decoder and count:
            self._note_run(source.topic, count if quotes.passed_over[NO_QUOTE] == count else 0)
        metrics.count_passed_over(quotes.passed_over)
        return needed

    def note_quotes(self, source: TopicPartition, quotes: QuoteRouter) -> None:
        """End the topic's trial if the partition has given a quote, now or before a restart."""
        topic = source.topic
        if len(quotes) and topic not in self._fitted:
            self._fitted.add(topic)
            del self._read_in_vain[topic]
            for refusal in self._refused.pop(topic, [])[TRIAL_RECORDS:]:
                self._dead_letters.add(*refusal)
            if topic in self._reported:
                log.info("%s now has quotes that can be read", topic)

    def report_misfits(self) -> None:
        """Say, once for each topic, that none of its records has been a quote."""
        for topic, count in self._read_in_vain.items():
            if count >= TRIAL_RECORDS and topic not in self._reported:
                self._reported.add(topic)
                refused = self._refused[topic]
                why = refused[0][2].message if refused else "no price is where we look for one"
                log.error(
                    "the mapping fits nothing in %s: %s. `underlier doctor` shows a record and "
                    "proposes --quote-fields. No more dead letters are written until one fits",
                    topic,
                    why,
                )

    def _note_run(self, topic: str, without_quote: int) -> None:
        """A price that has moved in a new schema makes every record look like a heartbeat."""
        before = self._without_quote[topic]
        self._without_quote[topic] = before + without_quote if without_quote else 0
        if before < _SUSPECT_RUN <= self._without_quote[topic]:
            log.warning("%s has stopped giving quotes: see `underlier doctor`", topic)

    def _keep_back(self, source: TopicPartition, record: RawRecord, why: BadRecord) -> None:
        refused = self._refused[source.topic]
        if len(refused) < TRIAL_RECORDS:
            self._dead_letters.add(source, record, why)
        if len(refused) < BURST:
            refused.append((source, record, why.with_traceback(None)))
        else:
            metrics.PASSED_OVER.labels("mapping-misfit").inc()

"""Dead letters from the quote path, at a rate that cannot fill a disk or a log."""

import logging
from collections import Counter

from aiokafka import TopicPartition

from underlier.agents import metrics
from underlier.kafka.writer import Pair
from underlier.model.dead_letter import DeadLetter
from underlier.model.errors import BadRecord
from underlier.pricing.fetched import RawRecord

log = logging.getLogger(__name__)

BURST = 1000
PER_SECOND = 20


class DeadLetterQueue:
    """Dead letters waiting to be written, limited to a burst and then a steady rate.

    Past the allowance, one letter stands for all of a partition's bad records until `summarize`.
    """

    def __init__(self, now: int) -> None:
        self._allowance = float(BURST)
        self._topped_up = now
        self._ready: list[DeadLetter] = []
        self._first_overflow: dict[TopicPartition, DeadLetter] = {}
        self._overflow_counts: Counter[TopicPartition] = Counter()
        self._codes: Counter[str] = Counter()

    def add(self, source: TopicPartition, record: RawRecord, why: BadRecord) -> None:
        self._codes[why.code] += 1
        origin = source.topic, source.partition, record.offset, record.timestamp, record.value
        if self._allowance >= 1:
            self._allowance -= 1
            self._ready.append(DeadLetter.of(*origin, why))
            return
        if source not in self._first_overflow:
            self._first_overflow[source] = DeadLetter.of(*origin, why)
        self._overflow_counts[source] += 1

    def summarize(self, now: int) -> None:
        """Queue the letters that stand for overflows, report the counts, and top up the allowance.

        Call before a checkpoint, so that no bad record behind it is unaccounted for.
        """
        for origin, first in self._first_overflow.items():
            self._ready.append(first.model_copy(update={"count": self._overflow_counts[origin]}))
        for code, count in self._codes.items():
            metrics.DEAD_LETTERS.labels(code).inc(count)
        if self._codes:
            log.warning("unusable records", extra={"fields": {"codes": dict(self._codes)}})
        for tally in (self._first_overflow, self._overflow_counts, self._codes):
            tally.clear()
        earned = max(0, now - self._topped_up) / 1000 * PER_SECOND
        self._allowance, self._topped_up = min(BURST, self._allowance + earned), now

    def take(self) -> list[Pair]:
        ready, self._ready = self._ready, []
        return [(None, letter.encode()) for letter in ready]

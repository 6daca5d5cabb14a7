"""Partitions that wait for a schema from the registry, while the rest are read on."""

import asyncio
import logging
import time
from collections import Counter

from aiokafka import TopicPartition

from underlier.agents import metrics
from underlier.model.errors import UnderlierError
from underlier.pricing.plans import SchemaNeeded
from underlier.quote_topics.reading import QuoteDecoders

log = logging.getLogger(__name__)

_RETRY_SECONDS = 1
_REMIND_SECONDS = 60
# For the metric. A partition may be held back both at its end and where a first start reads back.
_failing_reads: Counter[TopicPartition] = Counter()


class HeldBack:
    """The partitions that are held back, each with the task that is fetching its schema."""

    def __init__(self, decoders: QuoteDecoders) -> None:
        self.fetches: dict[TopicPartition, asyncio.Task[None]] = {}
        # Those whose last try failed.
        self.failing: set[TopicPartition] = set()
        self._decoders = decoders

    def hold(self, source: TopicPartition, needed: SchemaNeeded) -> None:
        self.fetches[source] = asyncio.create_task(self._fetch(source, needed))

    def take_released(self) -> list[TopicPartition]:
        """The partitions that can now be read on."""
        released = [source for source, task in self.fetches.items() if task.done()]
        for source in released:
            self.fetches.pop(source).result()
        return released

    def clear(self) -> None:
        for task in self.fetches.values():
            task.cancel()
        self.fetches.clear()

    async def _fetch(self, source: TopicPartition, needed: SchemaNeeded) -> None:
        remind_at = 0.0
        try:
            while True:
                try:
                    await self._decoders.fetch(needed)
                    break
                except UnderlierError as error:
                    self._set_failing(source, failing=True)
                    if time.monotonic() >= remind_at:
                        remind_at = time.monotonic() + _REMIND_SECONDS
                        log.error("%s/%s is held back at %s: %s", *source, needed.offset, error)
                await asyncio.sleep(_RETRY_SECONDS)
            if remind_at:
                log.info("%s/%s is read again: the schema registry has answered", *source)
        finally:
            self._set_failing(source, failing=False)

    def _set_failing(self, source: TopicPartition, *, failing: bool) -> None:
        _failing_reads[source] += failing - (source in self.failing)
        (self.failing.add if failing else self.failing.discard)(source)
        metrics.HELD_BACK.set(len(+_failing_reads))

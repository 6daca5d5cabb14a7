"""The first start on a quote topic: its last quotes, found by reading backwards from its end.

The order in which ticks are taken does not matter, so what is found is simply a checkpoint at the
topic's end. No price is published for the ticks before the last.
"""

import asyncio
import logging
import time
from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass
from decimal import localcontext
from statistics import median_low
from typing import Any

from aiokafka import TopicPartition

from underlier.agents.pricer.held_back import HeldBack
from underlier.agents.pricer.quote_intake import QuoteIntake
from underlier.agents.pricer.router import MAX_SYMBOLS
from underlier.book.book import TermsBook
from underlier.kafka.aiokafka_patches import RawBatchMode
from underlier.kafka.cluster import Cluster
from underlier.kafka.reader import TopicReader
from underlier.model.quote import Tick
from underlier.model.record import EXACT
from underlier.model.symbols import canonical
from underlier.model.times import DAY, NEVER
from underlier.pricing.kernel import COMPILED, QuoteRouter, RoutedBatcher
from underlier.pricing.marks import mark_state_of
from underlier.pricing.packing import unpack
from underlier.pricing.symbol_quotes import SymbolQuotes
from underlier.sources.aliases import spelling_for

log = logging.getLogger(__name__)

# In records of a partition. Each step back is a quarter of all before it, within these bounds.
_LEAST_STEP, _MOST_STEP = 5_000, 250_000
# With an empty book there is no leg to look for, but the memos that follow will want theirs.
_DEPTH_WITHOUT_LEGS = 250_000
# So many records in a row with no quote: the mapping is wrong, or was for an older shape.
_MOST_IN_VAIN = 250_000


@dataclass
class Searched:
    """What has been read of one partition: the offsets from `reached` up to `end`."""

    start: int
    reached: int
    # The offset to read on from.
    end: int
    quotes: QuoteRouter
    # About the time of the quotes at `reached`.
    reached_ts: int = NEVER
    in_vain: int = 0


class LookBack:
    """Reads back until each leg has a mark, and no partition can hold a newer quote for it."""

    def __init__(
        self,
        cluster: Cluster,
        book: TermsBook,
        intake: QuoteIntake,
        held_back: HeldBack,
        note_progress: Callable[[], object],
    ) -> None:
        self._cluster = cluster
        self._rules = cluster.settings.rules
        self._spelling = spelling_for(cluster.settings)
        self._intake = intake
        self._held_back = held_back
        self._note_progress = note_progress
        self._legs = _legs_since(book, _now())
        self._found: defaultdict[str, SymbolQuotes] = defaultdict(SymbolQuotes)
        self._newest_ts = 0

    async def search(self, sources: Collection[TopicPartition]) -> dict[TopicPartition, Searched]:
        topics = sorted({source.topic for source in sources})
        raw = RawBatchMode(topics if COMPILED else ())
        async with self._cluster.consumer(value_deserializer=raw, fetch_max_wait_ms=10) as consumer:
            reader = TopicReader(consumer, list(sources))
            consumer.assign(reader.partitions)
            starts, ends = await consumer.beginning_offsets(reader.partitions), await reader.ends()
            searched = {s: Searched(starts[s], end, end, self._router()) for s, end in ends.items()}
            while unfinished := self._unfinished(searched):
                for source in unfinished:
                    await self._step_back(reader, source, searched[source])
                self._intake.report_misfits()
        read = sum(part.end - part.reached for part in searched.values())
        unquoted = sum(symbol not in self._found for symbol in self._legs)
        fields = {"topics": topics, "records": read, "legs_with_no_quote": unquoted}
        log.info("read back for the last quotes", extra={"fields": fields})
        return searched

    def _unfinished(self, searched: dict[TopicPartition, Searched]) -> list[TopicPartition]:
        with localcontext(EXACT):
            marks = {leg: mark_state_of(q, self._rules).mark_ts for leg, q in self._found.items()}
        wanted_ts = min(
            (max(since, marks.get(leg, -1)) for leg, since in self._legs.items()), default=0
        )
        wanted_ts = max(wanted_ts, self._newest_ts - int(self._cluster.settings.look_back * DAY))
        return [
            source
            for source, part in searched.items()
            if part.reached > part.start
            and part.reached_ts >= wanted_ts
            and part.in_vain < _MOST_IN_VAIN
            and (self._legs or part.end - part.reached < _DEPTH_WITHOUT_LEGS)
        ]

    async def _step_back(self, reader: TopicReader, source: TopicPartition, part: Searched) -> None:
        size = min(max((part.end - part.reached) // 4, _LEAST_STEP), _MOST_STEP)
        first, quotes = max(part.start, part.reached - size), self._router()
        await reader.switch_to([source], keep_offsets=False)
        reader.consumer.seek(source, first)
        while await reader.behind({source: part.reached}):
            records: list[Any] = await reader.poll(0.1)
            # A batch's offset is that of its last record.
            last = next((n for n, r in enumerate(records) if r.offset >= part.reached - 1), None)
            records = records if last is None else records[: last + 1]
            if records and (needed := self._intake.read(source, quotes, records, _now())):
                self._held_back.hold(source, needed)
                if not await self._wait_for_schema(source, may_give_up=first == part.start):
                    # Nothing is further back, so the router can read on from here, once it may.
                    part.end = needed.offset
                    break
                reader.consumer.seek(source, needed.offset)
            self._note_progress()
        ticks = unpack(quotes.dump())
        part.in_vain = 0 if ticks else part.in_vain + part.reached - first
        part.reached = first
        self._keep(part, ticks)

    async def _wait_for_schema(self, source: TopicPartition, *, may_give_up: bool) -> bool:
        while not self._held_back.take_released():
            if may_give_up and source in self._held_back.failing:
                self._held_back.clear()
                return False
            self._note_progress()
            await asyncio.sleep(0.02)
        return True

    def _keep(self, part: Searched, ticks: list[Tick]) -> None:
        if ticks:
            # Not the earliest, which one late quote could put years back.
            part.reached_ts = median_low(tick.ts for tick in ticks)
            self._newest_ts = max(self._newest_ts, *(tick.ts for tick in ticks))
        for tick in ticks:
            if is_leg := (symbol := self._spelling(tick.symbol)) in self._legs:
                self._found[symbol].take(tick)
            if is_leg or len(part.quotes) < MAX_SYMBOLS:
                part.quotes.take((tick,))

    def _router(self) -> QuoteRouter:
        """One that sends nothing on, yet keeps of a leg all the trades that a cancel may need."""

        def route(symbol: str) -> tuple[str, tuple[int, ...]] | None:
            return (symbol, ()) if self._spelling(symbol) in self._legs else None

        return QuoteRouter(route, self._rules, RoutedBatcher(0))


def _legs_since(book: TermsBook, now: int) -> dict[str, int]:
    """Each leg of the terms in force, and the time before which its quotes do not count."""
    legs: dict[str, int] = {}
    for root in book.roots():
        firm, anticipated, _ = book.current_terms(root, now)
        for terms in filter(None, (firm, anticipated)):
            for leg in terms.legs if terms.status != "retired" else ():
                symbol = canonical(leg.symbol)
                legs[symbol] = min(leg.quotes_from, legs.get(symbol, NEVER))
    return legs


def _now() -> int:
    return int(time.time() * 1000)

"""The first start on a quote topic: its last quotes, found by reading backwards from its end.

The order in which ticks are taken does not matter. So a few seconds' reading makes a checkpoint at
the topic's end, and each partition's owner reads further back while it prices, for the legs that
are still wanted. A checkpoint says what is `unread`, so this outlasts a crash or a handover.
"""

import asyncio
import logging
import time
from collections import Counter, defaultdict
from collections.abc import AsyncIterator, Collection, Iterable, Mapping
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from decimal import localcontext
from statistics import median_low
from typing import Any

from aiokafka import TopicPartition

from underlier.agents.pricer import checkpoints
from underlier.agents.pricer.checkpoints import Unread
from underlier.agents.pricer.held_back import HeldBack
from underlier.agents.pricer.quote_intake import QuoteIntake
from underlier.agents.pricer.router import MAX_SYMBOLS, QuotePartition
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
from underlier.quote_topics.reading import QuoteDecoders
from underlier.sources.aliases import spelling_for

log = logging.getLogger(__name__)

# The longest that prices wait for a first start.
FIRST_SECONDS = 5
_RETRY_SECONDS = 30
# In records of a partition. Each step back is a quarter of all before it, within these bounds.
_LEAST_STEP, _MOST_STEP = 5_000, 250_000
# Small, so that reading one fetch does not hold up a price.
_FETCH_BYTES = 256 * 1024
# With an empty book there is no leg to look for, but the memos that follow will want theirs.
_DEPTH_WITHOUT_LEGS = 250_000
# So many records in a row with no quote: the mapping is wrong, or was for an older shape.
_MOST_IN_VAIN = 250_000


@dataclass
class _Step:
    """A read from `first` up to where the last step began. It has come to `offset`."""

    first: int
    offset: int
    quotes: QuoteRouter


class LookBack:
    """Reads back until each leg has a mark, and no partition can hold a newer quote for it."""

    def __init__(
        self, cluster: Cluster, book: TermsBook, intake: QuoteIntake, decoders: QuoteDecoders
    ) -> None:
        self._cluster = cluster
        self._book = book
        self._rules = cluster.settings.rules
        self._spelling = spelling_for(cluster.settings)
        self._intake = intake
        self._decoders = decoders
        self._held_back = HeldBack(decoders)
        self._legs: dict[str, int] = {}
        self._found: defaultdict[str, SymbolQuotes] = defaultdict(SymbolQuotes)
        self._newest_ts = 0
        self._steps: dict[TopicPartition, _Step] = {}
        self._read: Counter[TopicPartition] = Counter()
        self._in_vain: Counter[TopicPartition] = Counter()

    async def begin(
        self, sources: Collection[TopicPartition]
    ) -> dict[TopicPartition, QuotePartition]:
        """These partitions at their ends, with what FIRST_SECONDS of reading back can find."""
        self._legs = _legs_since(self._book, _now())
        async with self._reading(sources) as reader:
            parts = {
                source: QuotePartition(end, self._router(), MAX_SYMBOLS, Unread(end, NEVER))
                for source, end in (await reader.ends()).items()
            }
            with suppress(TimeoutError):
                async with asyncio.timeout(FIRST_SECONDS):
                    await self._search(reader, parts, beside_prices=False)
        return parts

    async def go_on(
        self, owned: Mapping[TopicPartition, QuotePartition], book_changed: asyncio.Event
    ) -> None:
        """Read further back in a router's partitions, and again whenever the book gains a leg."""
        while any(part.unread for part in owned.values()):
            book_changed.clear()
            legs = _legs_since(self._book, _now())
            try:
                if any(since < self._legs.get(leg, NEVER) for leg, since in legs.items()):
                    self._legs = legs
                    async with self._reading(owned) as reader:
                        await self._note_known(reader, owned)
                        await self._search(reader, owned, beside_prices=True)
            except Exception as error:
                log.warning("cannot read back for the last quotes, and will try again: %r", error)
                self._legs = {}
                await asyncio.sleep(_RETRY_SECONDS)
                continue
            await book_changed.wait()
            # Memos come in bursts.
            await asyncio.sleep(1)

    @asynccontextmanager
    async def _reading(self, sources: Collection[TopicPartition]) -> AsyncIterator[TopicReader]:
        raw = RawBatchMode({source.topic for source in sources} if COMPILED else ())
        async with self._cluster.consumer(
            value_deserializer=raw, fetch_max_wait_ms=10, max_partition_fetch_bytes=_FETCH_BYTES
        ) as consumer:
            consumer.assign(list(sources))
            try:
                yield TopicReader(consumer, list(sources))
            finally:
                self._held_back.clear()
                self._steps.clear()

    async def _note_known(
        self, reader: TopicReader, owned: Mapping[TopicPartition, QuotePartition]
    ) -> None:
        """A leg that another worker's partition has is not to be sought for days in ours."""
        others = set(await self._decoders.partitions(reader.consumer)).difference(owned)
        saved, _ = await checkpoints.load(self._cluster, others)
        for state in saved.values():
            self._note(state.ticks)
        for part in owned.values():
            self._note(part.ticks())

    async def _search(
        self,
        reader: TopicReader,
        parts: Mapping[TopicPartition, QuotePartition],
        *,
        beside_prices: bool,
    ) -> None:
        starts, read = await reader.consumer.beginning_offsets(list(parts)), self._read.total()
        while unfinished := self._unfinished(parts, starts):
            self._held_back.take_released()
            if free := unfinished.keys() - self._held_back.fetches.keys():
                # All go back at the same pace, so that a leg's newest quote is the first found.
                source = max(free, key=lambda source: unfinished[source].ts)
                end = min(unfinished[source].before, parts[source].offset)
                if step := await self._step_back(
                    reader, source, starts[source], end, beside_prices=beside_prices
                ):
                    self._keep(source, parts[source], step, unfinished[source])
                self._intake.report_misfits()
            elif beside_prices or not unfinished.keys() <= self._held_back.failing:
                await asyncio.sleep(0.5 if self._held_back.failing else 0.01)
            else:
                return
        if records := self._read.total() - read:
            unquoted = sum(symbol not in self._found for symbol in self._legs)
            fields = {"records": records, "legs_with_no_quote": unquoted}
            log.info("read back for the last quotes", extra={"fields": fields})

    def _unfinished(
        self, parts: Mapping[TopicPartition, QuotePartition], starts: Mapping[TopicPartition, int]
    ) -> dict[TopicPartition, Unread]:
        """Those to read further back in. One that no later leg can need has nothing `unread`."""
        with localcontext(EXACT):
            marks = {leg: mark_state_of(q, self._rules).mark_ts for leg, q in self._found.items()}
        wanted_ts = min(
            (max(since, marks.get(leg, -1)) for leg, since in self._legs.items()), default=0
        )
        limit_ts = self._newest_ts - int(self._cluster.settings.look_back * DAY)
        unfinished = {}
        for source, part in parts.items():
            if not (unread := part.unread):
                continue
            at_start = min(unread.before, part.offset) <= starts[source]
            if at_start or unread.ts < limit_ts or self._in_vain[source] >= _MOST_IN_VAIN:
                part.unread = None
            elif unread.ts >= wanted_ts if self._legs else self._read[source] < _DEPTH_WITHOUT_LEGS:
                unfinished[source] = unread
        return unfinished

    async def _step_back(
        self,
        reader: TopicReader,
        source: TopicPartition,
        start: int,
        end: int,
        *,
        beside_prices: bool,
    ) -> _Step | None:
        """Read some of the records just before `end`. None if that must wait for a schema."""
        first = max(start, end - min(max(self._read[source] // 4, _LEAST_STEP), _MOST_STEP))
        step = self._steps.setdefault(source, _Step(first, first, self._router()))
        await reader.switch_to([source], keep_offsets=False)
        reader.consumer.seek(source, step.offset)
        while await reader.behind({source: end}):
            records: list[Any] = await reader.poll(0.1)
            began = time.monotonic()
            # A batch's offset is that of its last record.
            last = next((n for n, r in enumerate(records) if r.offset >= end - 1), None)
            records = records if last is None else records[: last + 1]
            if records and (needed := self._intake.read(source, step.quotes, records, _now())):
                step.offset = needed.offset
                self._held_back.hold(source, needed)
                return None
            if beside_prices:
                # Which leaves them at least half of the time.
                await asyncio.sleep(time.monotonic() - began)
        return self._steps.pop(source)

    def _keep(
        self, source: TopicPartition, part: QuotePartition, step: _Step, unread: Unread
    ) -> None:
        ticks, count = unpack(step.quotes.dump()), unread.before - step.first
        self._read[source] += count
        self._in_vain[source] = 0 if ticks else self._in_vain[source] + count
        # Not the earliest, which one late quote could put years back.
        part.unread = Unread(step.first, median_low([tick.ts for tick in ticks] or [unread.ts]))
        of_legs = self._note(ticks)
        part.quotes.take(ticks if len(part.quotes) < MAX_SYMBOLS else of_legs)
        # They are old by our own doing, and not late.
        part.quotes.passed_over.clear()

    def _note(self, ticks: Iterable[Tick]) -> list[Tick]:
        """Learn from these ticks how far back to go, and return those of legs."""
        of_legs = []
        for tick in ticks:
            self._newest_ts = max(self._newest_ts, tick.ts)
            if (symbol := self._spelling(tick.symbol)) in self._legs:
                self._found[symbol].take(tick)
                of_legs.append(tick)
        return of_legs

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

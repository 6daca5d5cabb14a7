"""The book and the quotes of a cluster, read outside any consumer group."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import lru_cache
from itertools import groupby
from operator import attrgetter

from aiokafka import ConsumerRecord

from underlier.book.archive import Archive
from underlier.kafka.cluster import Cluster
from underlier.kafka.facts import load_archive
from underlier.model.errors import BadRecord, UnderlierError
from underlier.model.times import NEVER
from underlier.pricing.fetched import offset_of
from underlier.quote_topics.reading import open_quotes
from underlier.replay.engine import ReplayScope
from underlier.replay.reparse import REPARSER
from underlier.sources.aliases import spelling_for
from underlier.sources.quotes.history import History
from underlier.sources.quotes.schema import table_of
from underlier.sources.quotes.skips import Skips

# The range of offsets to replay, by partition. The key None stands for every partition.
Offsets = dict[int | None, range]


def parse_offsets(given: Iterable[str]) -> Offsets:
    offsets: Offsets = {}
    for text in given:
        parts = re.fullmatch(r"(?:(\d+)=)?(\d*):(\d*)", text)
        if not parts:
            raise UnderlierError(f"--offsets {text!r} is not [PARTITION=]FIRST:LAST, as in 0=50:99")
        partition = int(parts[1]) if parts[1] else None
        offsets[partition] = range(int(parts[2] or 0), int(parts[3] or NEVER) + 1)
    return offsets


async def archive_from_topics(cluster: Cluster) -> Archive:
    """The cluster's book, as a replay should see it.

    A re-parse corrects our own reading and brings no new information, so its decisions are dated at
    the memo's arrival.
    """
    stored = await load_archive(cluster, every_memo=True)
    archive = Archive([*stored.readings.values(), *stored.adjustments.values()])
    for decision in stored.decisions.values():
        if decision.who == REPARSER and (reading := stored.readings.get(decision.memo_id)):
            decision = decision.model_copy(update={"ts": reading.known_ts})
        archive.file(decision)
    return archive


async def read_topic_quotes(
    cluster: Cluster,
    history: History,
    offsets: Offsets,
    scope: ReplayScope,
    skips: Skips,
    progress: Callable[[int], object],
) -> ReplayScope:
    """Read the quote topics into `history`.

    Returns the scope narrowed to the times that the quotes within `offsets` span.
    Each is read from its start: records are not in event time, and earlier ones set marks.
    """
    spell = lru_cache(maxsize=2**17)(spelling_for(cluster.settings))
    first, last, usable = NEVER, -1, 0

    def skip(record: ConsumerRecord, why: BadRecord) -> None:
        skips.add(f"{record.topic}/{record.partition}@{record.offset}", why)

    async with open_quotes(cluster) as quotes:
        names = list(quotes.decoders.by_topic)
        topic = " or ".join(names)
        if offsets and len(names) > 1:
            raise UnderlierError(f"--offsets is for one topic: give --quotes-topic {topic}")
        ends = await quotes.reader.ends()
        numbers = {None, *(source.partition for source in ends)}
        if unknown := [number for number in offsets if number not in numbers]:
            raise UnderlierError(f"{topic} has no partition {unknown[0]}")
        async for records in quotes.reader.to_end():
            ticks = []
            for source, fetched in groupby(records, attrgetter("topic", "partition")):
                within = offsets.get(source[1], offsets.get(None))
                end = ends[source] if within is None else min(ends[source], within.stop)
                wanted = [record for record in fetched if record.offset < end]
                for tick in await quotes.ticks(wanted, skip):
                    ticks.append(tick.with_symbol(spell(tick.symbol)))
                    if within is not None and offset_of(tick) >= within.start:
                        first, last = min(first, tick.ts), max(last, tick.ts)
            history.add(table_of(ticks))
            usable += len(ticks)
            progress(usable)
    if not usable or (offsets and last < 0):
        raise UnderlierError(f"{topic} has no usable quotes" + " at those offsets" * bool(offsets))
    if not offsets:
        return scope
    return replace(scope, start=max(first, scope.start or 0), end=min(last, scope.end or NEVER))

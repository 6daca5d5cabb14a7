"""Reading the closes topic. A record's key is ROOT/DAY."""

import time
from collections.abc import Callable, Iterable, Iterator
from datetime import date

from aiokafka import ConsumerRecord

from underlier.closes.record import Close
from underlier.kafka.cluster import Cluster
from underlier.kafka.reader import open_reader, partition_counts
from underlier.model.errors import UnderlierError
from underlier.model.times import DAY, day_start

# Whether the close of a root on a day is wanted. The day is in ISO form, which sorts as dates do.
Wanted = Callable[[str, str], bool]


def key_of(close: Close) -> bytes:
    return f"{close.root}/{close.day}".encode()


def closes_in(records: Iterable[ConsumerRecord], wanted: Wanted) -> Iterator[Close]:
    """The wanted closes among these records. One that cannot be read is passed over.

    So is one from the future: a closer would take every day before it to be over and done.
    """
    latest = time.time() * 1000 + DAY
    for record in records:
        root, _, day = (record.key or b"").decode(errors="replace").partition("/")
        if wanted(root, day):
            try:
                close = Close.decode(record.value)
                is_sound = key_of(close) == record.key and 0 <= day_start(close.day) < latest
            except Exception:
                continue
            if is_sound and all(0 <= leg.ts < latest for leg in close.legs.values()):
                yield close


async def has_closes(cluster: Cluster) -> bool:
    """Whether the topic exists and may be used. A deployment of an earlier release lacks it."""
    async with cluster.consumer() as consumer:
        counts = await partition_counts(consumer._client, [cluster.topics.closes])
    return bool(counts[cluster.topics.closes])


async def standing_closes(cluster: Cluster, wanted: Wanted) -> list[Close]:
    """The record that stands for each wanted root and day, by day and then by root."""
    standing: dict[tuple[date, str], Close] = {}
    async with open_reader(cluster, cluster.topics.closes) as reader:
        async for records in reader.to_end():
            for close in closes_in(records, wanted):
                key = close.day, close.root
                if key not in standing or close.revision > standing[key].revision:
                    standing[key] = close
    return [standing[key] for key in sorted(standing)]


async def published_closes(
    cluster: Cluster, roots: Iterable[str] = (), start: date | None = None, end: date | None = None
) -> list[Close]:
    """The closes of these roots, or of all, from `start` to `end` inclusive."""
    if not await has_closes(cluster):
        raise UnderlierError(
            f"there is no topic {cluster.topics.closes} that may be read: start a worker that may "
            "create it, or see `underlier topics`"
        )
    names = {root.strip().upper() for root in roots}
    first, last = str(start or date.min), str(end or date.max)
    closes = await standing_closes(
        cluster, lambda root, day: first <= day <= last and (not names or root in names)
    )
    return [close for close in closes if close.terms != "retired"]

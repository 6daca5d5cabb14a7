"""Following a price topic, and marking the prices whose pricer has fallen silent."""

from collections.abc import AsyncGenerator, Collection, Iterable
from contextlib import suppress

from aiokafka import TopicPartition

from underlier.kafka.cluster import Cluster
from underlier.kafka.prices.heartbeat import Heartbeat
from underlier.kafka.prices.pricers import PricerMonitor
from underlier.kafka.prices.rule import PriceFilter, restated
from underlier.kafka.reader import TopicReader, open_reader
from underlier.kafka.writer import partition_for
from underlier.model.doubt import Doubt
from underlier.model.errors import BadRecord, UnderlierError
from underlier.model.price import Price
from underlier.model.times import in_new_york

PRICER_SILENT = "pricer-silent"
Batch = list[tuple[str, bytes]]


async def follow_prices(
    cluster: Cluster, *, roots: Collection[str] | None = None, indicative: bool = False
) -> AsyncGenerator[Batch]:
    """Batches of (root, Price JSON). The first, which may be empty, is each root's latest."""
    topic = cluster.topics.indicative if indicative else cluster.topics.prices
    async with open_reader(cluster, topic) as reader:
        # Until the heartbeats say which partitions are needed, there is nothing to fetch.
        reader.consumer.pause(*reader.partitions)
        pricers = PricerMonitor(cluster, reader)
        async with pricers.watching():
            follower = _Follower(reader, pricers, roots)
            yield await follower.first()
            while True:
                if updates := await follower.next():
                    yield updates


async def last_prices(cluster: Cluster) -> list[Price]:
    """The last few prices in each partition of the firm topic."""
    prices = []
    async with open_reader(cluster, cluster.topics.prices) as reader:
        for record in await reader.tail(16):
            with suppress(BadRecord):
                prices.append(Price.decode(record.value))
    return prices


class _Follower:
    """One subscriber's read of a price topic."""

    def __init__(
        self, reader: TopicReader, pricers: PricerMonitor, roots: Collection[str] | None
    ) -> None:
        self._reader = reader
        self._topic = reader.partitions[0].topic
        self._pricers = pricers
        self._roots = roots
        self._filter = PriceFilter(roots)
        self._silent: dict[int, Heartbeat] = {}
        self._partition_counts = (0, 0)
        self._bases: dict[int, int] = {}

    async def first(self) -> Batch:
        """Each root's latest price."""
        silent = self._pricers.silent()
        await self._choose_partitions()
        async for records in self._reader.to_end():
            self._pricers.note_prices(records, stored=True)
            self._filter(records)
        # A pricer that came back meanwhile may have sent its prices after the end that we read to.
        self._silent = silent | self._pricers.silent()
        if self._silent:
            await self._update_silent()
        return self._mark_silent(sorted(self._filter.latest.items()))

    async def next(self) -> Batch:
        """The prices that arrived, and those whose pricer has just fallen silent or come back."""
        await self._choose_partitions()
        records = await self._reader.poll()
        self._pricers.note_prices(records)
        before = self._silent
        updates = self._filter(records) + await self._update_silent()
        if changed := before.keys() ^ self._silent.keys():
            sent = {root for root, _ in updates}
            updates += [
                (root, value)
                for root, value in sorted(self._filter.latest.items())
                if root not in sent
                and self._pricers.partition_of(root.encode()) in changed
                and Price.decode(value).state != "retired"
            ]
        return self._mark_silent(updates)

    async def _update_silent(self) -> Batch:
        """Note which pricers are silent, and return the prices of those that came back.

        A pricer publishes its roots before its heartbeat, so they are read before the mark is
        lifted.
        """
        silent = self._pricers.silent()
        if self._silent.keys() <= silent.keys():
            self._silent = silent
            return []
        updates: Batch = []
        with suppress(UnderlierError):
            async for records in self._reader.to_end():
                updates += self._filter(records)
            self._silent = silent
        return updates

    async def _choose_partitions(self) -> None:
        """Read only the partitions that hold our roots, and start again after a restore."""
        count, routed = self._pricers.price_partitions, self._pricers.liveness.partitions
        if self._partition_counts != (count, routed):
            numbers: Iterable[int] = range(count)
            # The topics start with equal counts. If partitions were added, a root may be in any.
            if self._roots and count == routed:
                numbers = {partition_for(root.encode(), count) for root in self._roots}
            partitions = [TopicPartition(self._topic, number) for number in numbers]
            await self._reader.switch_to(partitions, keep_offsets=any(self._partition_counts))
            self._partition_counts = count, routed
        bases = self._pricers.liveness.bases
        if bases != self._bases:
            moved = any(self._bases.get(n, base) != base for n, base in bases.items())
            self._bases |= bases
            if moved:
                # Our offsets are those of a topic that is gone.
                await self._reader.switch_to(self._reader.partitions, keep_offsets=False)

    def _mark_silent(self, batch: Batch) -> Batch:
        if not self._silent:
            return batch
        beats = (self._silent.get(self._pricers.partition_of(root.encode())) for root, _ in batch)
        return [
            (root, _with_silent_doubt(value, beat) if beat else value)
            for (root, value), beat in zip(batch, beats, strict=True)
        ]


def _with_silent_doubt(value: bytes, last: Heartbeat) -> bytes:
    """The price, marked stale and with the doubt that its pricer is silent."""
    price = Price.decode(value)
    if price.state == "retired":
        return value
    message = (
        f"Its pricer has been silent since {in_new_york(last.ts):%Y-%m-%d %H:%M:%S %Z}. "
        "Check the workers and Kafka with `underlier doctor`."
    )
    return restated(
        price,
        state="stale" if price.state == "live" else price.state,
        stale=tuple(price.legs),
        doubts=(*price.doubts, Doubt(code=PRICER_SILENT, message=message)),
    )

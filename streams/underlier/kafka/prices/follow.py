"""Following a price topic, and marking the prices whose pricer has fallen silent."""

from collections.abc import AsyncGenerator, Collection, Iterable
from contextlib import suppress

from aiokafka import TopicPartition

from underlier.kafka.cluster import Cluster
from underlier.kafka.log import Log, open_log
from underlier.kafka.prices.heartbeat import Heartbeat
from underlier.kafka.prices.pricers import Pricers
from underlier.kafka.prices.rule import PriceFilter, restated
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
    async with open_log(cluster, topic) as source:
        # Until the heartbeats say which partitions are needed, there is nothing to fetch.
        source.consumer.pause(*source.partitions)
        pricers = Pricers(cluster, source)
        async with pricers.watched():
            follower = _Follower(source, pricers, roots)
            yield await follower.first()
            while True:
                if fresh := await follower.next():
                    yield fresh


async def last_prices(cluster: Cluster) -> list[Price]:
    """The last few that each partition of the firm topic has been sent."""
    prices = []
    async with open_log(cluster, cluster.topics.prices) as source:
        for record in await source.tail(16):
            with suppress(BadRecord):
                prices.append(Price.decode(record.value))
    return prices


class _Follower:
    def __init__(self, source: Log, pricers: Pricers, roots: Collection[str] | None) -> None:
        self._source = source
        self._topic = source.partitions[0].topic
        self._pricers = pricers
        self._roots = roots
        self._keep = PriceFilter(roots)
        self._silent: dict[int, Heartbeat] = {}
        self._counts = (0, 0)
        self._bases: dict[int, int] = {}

    async def first(self) -> Batch:
        silent = self._pricers.silent()
        await self._choose_partitions()
        async for records in self._source.to_end():
            self._pricers.see_prices(records, stored=True)
            self._keep(records)
        # A pricer that came back meanwhile may have sent its prices after the end that we read to.
        self._silent = silent | self._pricers.silent()
        if self._silent:
            await self._update_silent()
        return self._marked(sorted(self._keep.latest.items()))

    async def next(self) -> Batch:
        await self._choose_partitions()
        records = await self._source.poll()
        self._pricers.see_prices(records)
        before = self._silent
        fresh = self._keep(records) + await self._update_silent()
        if changed := before.keys() ^ self._silent.keys():
            sent = {root for root, _ in fresh}
            fresh += [
                (root, value)
                for root, value in sorted(self._keep.latest.items())
                if root not in sent
                and self._pricers.partition_of(root.encode()) in changed
                and Price.decode(value).state != "retired"
            ]
        return self._marked(fresh)

    async def _update_silent(self) -> Batch:
        """A pricer states its roots before its heartbeat, so read them before lifting a mark."""
        silent = self._pricers.silent()
        if self._silent.keys() <= silent.keys():
            self._silent = silent
            return []
        fresh: Batch = []
        with suppress(UnderlierError):
            async for records in self._source.to_end():
                fresh += self._keep(records)
            self._silent = silent
        return fresh

    async def _choose_partitions(self) -> None:
        count, routed = self._pricers.price_partitions, self._pricers.liveness.partitions
        if self._counts != (count, routed):
            numbers: Iterable[int] = range(count)
            # The two start alike. Once partitions have been added, a root may be in any.
            if self._roots and count == routed:
                numbers = {partition_for(root.encode(), count) for root in self._roots}
            partitions = [TopicPartition(self._topic, number) for number in numbers]
            await self._source.switch_to(partitions, keep_places=any(self._counts))
            self._counts = count, routed
        bases = self._pricers.liveness.bases
        if bases != self._bases:
            moved = any(self._bases.get(n, base) != base for n, base in bases.items())
            self._bases |= bases
            if moved:
                # Our offsets are those of a topic that is gone.
                await self._source.switch_to(self._source.partitions, keep_places=False)

    def _marked(self, batch: Batch) -> Batch:
        if not self._silent:
            return batch
        beats = (self._silent.get(self._pricers.partition_of(root.encode())) for root, _ in batch)
        return [
            (root, _unattended(value, beat) if beat else value)
            for (root, value), beat in zip(batch, beats, strict=True)
        ]


def _unattended(value: bytes, last: Heartbeat) -> bytes:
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

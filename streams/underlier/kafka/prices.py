"""Following a price topic by the subscriber's rule."""

import logging
import re
from collections.abc import AsyncGenerator, Collection, Iterable

from aiokafka import ConsumerRecord

from underlier.kafka.cluster import Cluster
from underlier.kafka.log import open_log
from underlier.kafka.writer import partition_for
from underlier.model.errors import BadRecord
from underlier.model.price import Newest, Price

log = logging.getLogger(__name__)

# Decoding every price would cost more than making it, and most need only these fields.
_USUAL = re.compile(rb'(\{"schema":1,[^\[]*),"rev":(\d+),"seq":(\d+)(,"legs":\{[^\[]*\}\})')


class PriceFilter:
    """The rule, and besides it hides a price that a restarted worker states again unchanged."""

    def __init__(self, roots: Collection[str] | None = None) -> None:
        self._keys = None if roots is None else {root.encode() for root in roots}
        self._newest = Newest()
        self._shown: dict[str, object] = {}
        self._complaints: set[str] = set()

    def __call__(self, records: Iterable[ConsumerRecord]) -> list[tuple[str, bytes]]:
        kept = []
        for record in records:
            if not record.key or (self._keys is not None and record.key not in self._keys):
                continue
            root = record.key.decode(errors="replace")
            try:
                seq, rev, stale_legs, content = _parts(record.value or b"")
            except BadRecord as error:
                if error.code not in self._complaints:
                    self._complaints.add(error.code)
                    log.warning("set aside a price of %s, and any like it: %s", root, error)
                continue
            if self._newest.admits(root, seq, rev, stale_legs) and self._shown.get(root) != content:
                self._shown[root] = content
                kept.append((root, record.value))
        return kept


def _parts(value: bytes) -> tuple[int, int, int, object]:
    if usual := _USUAL.fullmatch(value):
        return int(usual[3]), int(usual[2]), 0, usual[1] + usual[4]
    price = Price.decode(value)
    return price.seq, price.rev, len(price.stale), price.model_dump_json(exclude={"seq", "rev"})


async def follow_prices(
    cluster: Cluster, *, roots: Collection[str] | None = None, indicative: bool = False
) -> AsyncGenerator[list[tuple[str, bytes]]]:
    """Batches of (root, Price JSON). The first, which may be empty, is each root's latest."""
    keep = PriceFilter(roots)
    topic = cluster.topics.indicative if indicative else cluster.topics.prices
    async with open_log(cluster, topic) as source:
        if roots:
            source.keep_only({partition_for(r.encode(), len(source.partitions)) for r in roots})
        latest: dict[str, bytes] = {}
        async for records in source.to_end():
            latest.update(keep(records))
        yield sorted(latest.items())
        while True:
            if fresh := keep(await source.poll()):
                yield fresh

"""With --accept-loss: withdrawing the prices whose terms the book no longer has."""

import asyncio
import logging
import time
from collections.abc import Sequence

from underlier.agents.health import RoleHealth
from underlier.agents.pricer.book_replica import BookReplica
from underlier.kafka.cluster import Cluster
from underlier.kafka.prices.rule import PriceFilter, without_terms
from underlier.kafka.reader import open_reader
from underlier.kafka.writer import open_writer
from underlier.model.price import Price

log = logging.getLogger(__name__)

# In the checkpoints topic, the last loss dealt with: reading every price is too slow to repeat.
_HANDLED_LOSS_KEY = b"accepted-loss"


async def withdraw_lost(
    cluster: Cluster,
    lost: Sequence[str],
    replica: BookReplica,
    replicating: "asyncio.Task[None]",
    health: RoleHealth,
) -> None:
    """Publish a withdrawal of each price whose terms are gone.

    Otherwise nobody would price these roots again, and the heartbeats would keep them live for
    ever.
    """
    topics, loss = cluster.topics, "; ".join(sorted(lost)).encode()
    async with open_reader(cluster, topics.checkpoints) as reader:
        handled = [
            r.value
            async for records in reader.to_end()
            for r in records
            if r.key == _HANDLED_LOSS_KEY
        ]
    if handled[-1:] == [loss]:
        return
    async with open_writer(cluster) as writer:
        for topic in (topics.prices, topics.indicative):
            price_filter = PriceFilter()
            async with open_reader(cluster, topic) as reader:
                async for records in reader.to_end():
                    price_filter(records)
                    health.note_progress()
            await replica.catch_up(replicating)
            now = int(time.time() * 1000)
            for price in map(Price.decode, price_filter.latest.values()):
                current = replica.book.current_terms(price.root, now)
                terms = current.firm if topic == topics.prices else current.anticipated
                if price.price is not None and (terms is None or terms.rev < price.rev):
                    log.warning("withdrew the price of %s, whose terms are lost", price.root)
                    await writer.write(topic, [(price.root.encode(), without_terms(price))])
        await writer.flush()
        await writer.write(topics.checkpoints, [(_HANDLED_LOSS_KEY, loss)])

"""With --accept-loss: withdrawing the prices whose terms the book no longer has."""

import asyncio
import logging
import time
from collections.abc import Sequence

from underlier.agents.health import RoleHealth
from underlier.agents.pricer.book_replica import BookReplica
from underlier.kafka.cluster import Cluster
from underlier.kafka.log import open_log
from underlier.kafka.prices.rule import PriceFilter, without_terms
from underlier.kafka.writer import open_writer
from underlier.model.price import Price

log = logging.getLogger(__name__)

# Among the checkpoints. Reading every price is slow, so it is done once for each loss.
_DONE = b"accepted-loss"


async def withdraw_lost(
    cluster: Cluster,
    lost: Sequence[str],
    replica: BookReplica,
    replicating: "asyncio.Task[None]",
    health: RoleHealth,
) -> None:
    """Nobody would price these roots again, and the heartbeats would keep them live for ever."""
    topics, loss = cluster.topics, "; ".join(sorted(lost)).encode()
    async with open_log(cluster, topics.checkpoints) as source:
        done = [r.value async for records in source.to_end() for r in records if r.key == _DONE]
    if done[-1:] == [loss]:
        return
    async with open_writer(cluster) as writer:
        for topic in (topics.prices, topics.indicative):
            keep = PriceFilter()
            async with open_log(cluster, topic) as source:
                async for records in source.to_end():
                    keep(records)
                    health.note_progress()
            await replica.catch_up(replicating)
            now = int(time.time() * 1000)
            for price in map(Price.decode, keep.latest.values()):
                outlook = replica.book.outlook(price.root, now)
                terms = outlook.firm if topic == topics.prices else outlook.anticipated
                if price.price is not None and (terms is None or terms.rev < price.rev):
                    log.warning("withdrew the price of %s, whose terms are lost", price.root)
                    await writer.write(topic, [(price.root.encode(), without_terms(price))])
        await writer.flush()
        await writer.write(topics.checkpoints, [(_DONE, loss)])

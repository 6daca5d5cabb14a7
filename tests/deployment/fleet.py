"""Workers and subscribers in the test's own process, which is cheaper than one each."""

import asyncio
import json
import uuid
from contextlib import aclosing, asynccontextmanager
from datetime import date, timedelta

from confluent_kafka.admin import AdminClient

from tests.builders import terms
from tests.support import now
from underlier.agents.worker import run_worker
from underlier.kafka.admin import ensure_topics
from underlier.kafka.cluster import Cluster
from underlier.kafka.prices import follow_prices
from underlier.kafka.reader import open_reader
from underlier.kafka.writer import open_writer
from underlier.settings import Settings

USERS = ("worker", "operator", "feed", "subscriber", "outsider")
LAST_MONTH, LAST_WEEK = (str(date.today() - timedelta(days)) for days in (30, 7))
PAIR = terms("AB1", LAST_MONTH, {"A": "1", "B": "0.5"}, memo=1)


def on(broker, name="t", **settings):
    prefix = f"{name}{uuid.uuid4().hex[:8]}."
    return Cluster(broker.address, Settings(broker=broker.address, prefix=prefix, **settings))


def with_settings(cluster, **settings):
    return Cluster(cluster.address, cluster.settings.model_copy(update=settings))


def administer(cluster, call, *arguments):
    admin = AdminClient({"bootstrap.servers": cluster.address, "log_level": 0})
    return [done.result(60) for done in getattr(admin, call)(*arguments).values()]


async def until(probe, context=lambda: ""):
    """The limit only ends a test that has failed."""
    for _ in range(1800):
        result = probe()
        if result := await result if asyncio.iscoroutine(result) else result:
            return result
        await asyncio.sleep(0.05)
    raise AssertionError(f"gave up waiting. {context()}")


async def quote(cluster, **lasts):
    quotes = [json.dumps({"symbol": s, "last": last, "ts": now()}) for s, last in lasts.items()]
    async with open_writer(cluster) as writer:
        await writer.write(cluster.topics.quotes, [(None, q.encode()) for q in quotes])


async def adjust(cluster, adjustment):
    async with open_writer(cluster) as writer:
        record = adjustment.root.encode(), adjustment.encode()
        await writer.write(cluster.topics.adjustments, [record])


async def seed(cluster):
    """AB1 will be 12."""
    await ensure_topics(cluster)
    await adjust(cluster, PAIR)
    await quote(cluster, A="10", B="4")


async def stored(cluster, *topics):
    async with open_reader(cluster, *topics) as log:
        return [record async for records in log.to_end() for record in records]


@asynccontextmanager
async def working(cluster, *roles):
    stop = asyncio.Event()
    worker = asyncio.create_task(run_worker(cluster, roles or ["pricer"], stop))
    try:
        yield worker
    finally:
        stop.set()
        await worker


class Subscriber(list):
    """Every price of one root so far."""

    async def sees(self, **fields):
        def found():
            assert not self.task.done(), self.task.exception()
            return self and all(self[-1].get(k) == v for k, v in fields.items()) and self[-1]

        return await until(found, lambda: self)


@asynccontextmanager
async def subscribed(cluster, root="AB1"):
    seen = Subscriber()

    async def follow():
        async with aclosing(follow_prices(cluster, roots=[root])) as batches:
            async for batch in batches:
                seen.extend(json.loads(value) for _, value in batch)

    seen.task = asyncio.create_task(follow())
    try:
        yield seen
    finally:
        seen.task.cancel()
        await asyncio.wait([seen.task])


async def first_seen(cluster, root="AB1"):
    async with aclosing(follow_prices(cluster, roots=[root])) as batches:
        return json.loads(dict(await anext(batches))[root])


async def heard(cluster):
    """Until every partition has had a heartbeat."""

    async def all_four():
        return len({record.key for record in await stored(cluster, cluster.topics.heartbeats)}) == 4

    await until(all_four)


def codes(price):
    return [doubt["code"] for doubt in price.get("doubts", ())]

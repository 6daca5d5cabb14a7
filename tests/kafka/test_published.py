"""What stood on the price topic at a past time."""

import asyncio
from datetime import date

import pytest
from confluent_kafka.admin import ConfigResource

from tests.builders import at
from tests.deployment.fleet import administer, until
from tests.support import flags, json_lines, now, underlier
from tests.web.site import open_site
from underlier.kafka.admin.audit import setting_faults
from underlier.kafka.admin.create import ensure_topics, set_price_history
from underlier.kafka.admin.describe import describe_layout
from underlier.kafka.cluster import Cluster
from underlier.kafka.prices import published
from underlier.kafka.prices.published import AgedOut, NotPublished, price_at
from underlier.kafka.writer import partition_for
from underlier.model.errors import UnderlierError
from underlier.model.price import Price
from underlier.model.times import day_end, iso_time, read_past_time
from underlier.settings import Settings

FIELDS = {"bid": None, "ask": None, "state": "live", "terms": "final", "adjustment_id": "a"}
PARTITION = partition_for(b"VAC1", 4)


async def publish(cluster, start, *prices):
    """Each price is its root, its seq and the second at which it is written."""
    async with cluster.producer() as producer:
        for root, seq, second in prices:
            price = Price(root=root, ts=1, price=seq, seq=seq, memo_number=1, legs={}, **FIELDS)
            await producer.send_and_wait(
                cluster.topics.prices,
                price.encode(),
                root.encode(),
                PARTITION,
                start + second * 1000,
            )


async def standing(cluster, start, second):
    value, published_ts = await price_at(cluster, "VAC1", start + second * 1000)
    return Price.decode(value).seq, (published_ts - start) // 1000


async def check_history(cluster, start):
    # After a crash, the pricer repeats seq 2. A subscriber skips that.
    others = [("FIS1", n, 21) for n in range(5)]
    await publish(cluster, start, ("VAC1", 1, 0), ("VAC1", 2, 10), ("VAC1", 3, 20), *others)
    await publish(cluster, start, ("VAC1", 2, 200), ("VAC1", 4, 210))
    answers = [await standing(cluster, start, second) for second in (9, 10, 205, 300)]
    assert answers == [(1, 0), (2, 10), (3, 20), (4, 210)]
    with pytest.raises(NotPublished):
        await standing(cluster, start, -1)


async def test_the_record_that_a_subscriber_held(memory, monkeypatch):
    monkeypatch.setattr(published, "_FIRST_WINDOW", 2)
    await check_history(memory, now() - 600_000)


async def test_on_kafka_a_removed_record_has_aged_out(local, monkeypatch):
    monkeypatch.setattr(published, "_FIRST_WINDOW", 2)
    await ensure_topics(local)
    await check_history(local, start := now() - 600_000)
    eager = {"cleanup.policy": "compact", "segment.ms": "1000", "min.cleanable.dirty.ratio": "0"}
    administer(local, "alter_configs", [ConfigResource("topic", local.topics.prices, eager)])

    async def aged_out():
        await publish(local, now(), ("FIS1", 9, 0))
        try:
            assert await standing(local, start, 15) == (2, 10)
        except AgedOut:
            return True

    await until(aged_out)
    assert await standing(local, start, 300) == (4, 210)


async def test_a_longer_history_is_set_or_else_reported(local):
    await ensure_topics(local)
    week = Cluster(local.address, Settings(prefix=local.settings.prefix, price_history=168))

    async def remedies():
        return [fault.remedy for fault in setting_faults(week, await describe_layout(week))]

    assert [r.split()[-1] for r in await remedies()] == ["min.compaction.lag.ms=604800000"] * 2
    await set_price_history(week)

    async def mended():
        return not await remedies()

    await until(mended)


async def test_the_command_and_the_route(memory):
    async with open_site(memory) as site:
        await asyncio.sleep(0.01)
        then = iso_time(now())
        await asyncio.sleep(0.01)
        await site.quote({"WH": "62"})
        done = underlier("watch", "wynd1", "--at", then, "--json", *flags(memory))
        answer = await site.http.get("/api/prices/WYND1", params={"at": then})
        assert json_lines(done) == [answer.json()] and answer.json()["price"] == "110.11"
        for at_text, status in (
            ("2020-01-02T10:00", 404),
            ("soon", 400),
            ("2100-01-02T10:00", 400),
        ):
            assert (await site.http.get(f"/api/prices/WYND1?at={at_text}")).status_code == status
        assert (await site.http.get("/api/prices", params={"at": then})).status_code == 400


@pytest.mark.parametrize(
    "text",
    [
        "2026-03-20T15:30",
        "2026-03-20 15:30:00",
        "15:30",
        "2026-03-20T19:30:00Z",
        "2026-03-20T20:30:00.000 01:00",
        "1774035000000",
    ],
)
def test_ways_to_write_a_time(text):
    assert read_past_time(text, day_end(date(2026, 3, 20))) == at("2026-03-20", 15.5)


@pytest.mark.parametrize("text", ["2026-03-20", "", "1774035000", "0001-01-01T00:00"])
def test_what_is_no_time(text):
    with pytest.raises(UnderlierError, match="is not a time like"):
        read_past_time(text, at("2026-03-21"))

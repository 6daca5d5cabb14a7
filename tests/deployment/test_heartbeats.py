"""A dead pricer's roots go stale, and nobody else's do."""

import asyncio
import json
import signal
import time

from confluent_kafka.admin import NewPartitions

from tests.builders import terms
from tests.deployment.fleet import (
    LAST_MONTH,
    adjust,
    administer,
    codes,
    first_seen,
    heard,
    quote,
    seed,
    stored,
    subscribed,
    until,
    with_settings,
    working,
)
from tests.support import Worker, flags, http_get, json_lines, underlier
from underlier.doctor.examine import examine
from underlier.kafka.prices import pricers
from underlier.kafka.writer import partition_for
from underlier.sources.aliases import spelling_for
from underlier.web.server import serving


async def findings(cluster):
    return [f async for f in examine(cluster, spelling_for(cluster.settings)) if f.level != "ok"]


async def test_a_killed_pricer_is_stale_to_old_and_new_subscribers_until_one_is_back(local, plain):
    await seed(local)
    first = Worker(local, "--role", "pricer", "--session-timeout", "6")
    async with subscribed(local) as subscriber:
        try:
            live = await subscriber.sees(price="12", state="live")
            await heard(local)
        finally:
            first.stop(signal.SIGKILL)
        beats = {beat["partition"]: beat for beat in plain.read("heartbeats")}
        assert beats[partition_for(b"AB1", 4)]["worker"].endswith(f":{first.process.pid}")

        stale = await subscriber.sees(price="12", state="stale")
        assert (codes(stale), stale["seq"]) == (["pricer-silent"], live["seq"])
        watch = ["watch", "AB1", "--once", "--json", *flags(local)]
        watched, found = await asyncio.gather(asyncio.to_thread(underlier, *watch), findings(local))
        assert json_lines(watched) == [stale]
        async with serving(with_settings(local, port=0)) as link:
            url = f"{link.partition('/#')[0]}/api/prices/AB1"
            assert json.loads((await asyncio.to_thread(http_get, url))[1]) == stale
        assert "no heartbeat for AB1" in [finding.found for finding in found]

        async with working(local):
            assert not codes(await subscriber.sees(price="12", state="live"))


async def test_an_old_price_does_not_come_alive_with_its_pricer(local, hurried):
    await seed(local)
    async with subscribed(local) as subscriber:
        async with working(local):
            await subscriber.sees(state="live")
            await heard(local)
        await subscriber.sees(state="stale")
        subscriber.clear()
        async with working(with_settings(local, stale_after=1)):
            await subscriber.sees(state="stale", doubts=None)
        assert {price["state"] for price in subscriber} == {"stale"}


async def test_the_memory_broker_has_heartbeats_too(memory, hurried):
    await seed(memory)
    async with subscribed(memory) as subscriber:
        async with working(memory):
            await subscriber.sees(state="live")
            await heard(memory)
        await subscriber.sees(state="stale")


async def test_a_subscriber_with_a_wrong_clock_sees_a_living_pricer(local, monkeypatch):
    class Skewed:
        monotonic = time.monotonic

    await seed(local)
    async with working(local), subscribed(local) as subscriber:
        await subscriber.sees(price="12")
        await heard(local)
        monkeypatch.setattr(pricers, "time", Skewed)
        for skew in (3600, -3600):
            Skewed.time = lambda skew=skew: time.time() + skew
            assert (await first_seen(local))["state"] == "live"


async def test_a_fleet_rolled_back_to_the_first_release_is_live(local, released, hurried):
    await seed(local)
    async with working(local):
        await heard(local)
    old = Worker(local, "--role", "pricer", program=released)
    try:
        await asyncio.to_thread(old.ready)
        last = max(record.timestamp for record in await stored(local, local.topics.heartbeats))
        await until(lambda: time.time() - last / 1000 > 6)
        assert (await first_seen(local))["state"] == "live"
    finally:
        old.stop()
    async with subscribed(local) as subscriber:
        await subscriber.sees(state="stale")


async def test_partitions_added_to_the_prices_silence_nobody(local):
    root = next(
        root
        for root in (f"R{n}" for n in range(99))
        if partition_for(root.encode(), 7) > 3  # So it moves to a new partition.
    )
    await seed(local)
    await adjust(local, terms(root, LAST_MONTH, {"A": "2"}))
    async with working(local), subscribed(local, root) as subscriber:
        await subscriber.sees(price="20")
        await heard(local)
        grown = (local.topics.prices, local.topics.checkpoints)
        administer(local, "create_partitions", [NewPartitions(topic, 7) for topic in grown])
        assert (await first_seen(local, root))["price"] == "20"

        async def moved():
            prices = await stored(local, local.topics.prices)
            return [
                json.loads(r.value) for r in prices if r.key == root.encode() and r.partition > 3
            ]

        assert (await until(moved))[0]["price"] == "20"
        await quote(local, A="11")
        await subscriber.sees(price="22")
        assert (await first_seen(local, root))["price"] == "22"
        assert any("prices has 7 partitions" in finding.found for finding in await findings(local))

"""The two Faust agents in this process, on the memory broker."""

import asyncio
import json
from contextlib import aclosing

import pytest

from tests.support import now
from underlier.agents import parser
from underlier.agents.worker import run_worker
from underlier.kafka.facts import load_archive
from underlier.kafka.prices import follow_prices
from underlier.kafka.writer import open_writer
from underlier.samples import memo_paths


@pytest.fixture
async def running(memory):
    stop = asyncio.Event()
    worker = asyncio.create_task(run_worker(memory, ["parser", "pricer"], stop))
    yield memory
    stop.set()
    await worker


async def send(cluster, topic, *values):
    async with open_writer(cluster) as writer:
        await writer.write(topic, [(None, value) for value in values])


async def first_price(cluster, root):
    async with asyncio.timeout(90), aclosing(follow_prices(cluster, roots=[root])) as batches:
        async for batch in batches:
            for _, value in batch:
                if price := json.loads(value)["price"]:
                    return price


async def test_memos_and_quotes_become_prices(running):
    await send(running, running.topics.memos, *(path.read_bytes() for path in memo_paths()))
    await send(running, running.topics.quotes, b'{"symbol":"VAC","last":118.28}')
    assert await first_price(running, "VAC1") == "34.2662"


async def test_a_memo_whose_verdict_could_not_be_stored_is_read_again(running, monkeypatch):
    publish, failures = parser.publish_reading, [OSError("the disk is full")]

    async def failing_once(*arguments, **options):
        if failures:
            raise failures.pop()
        await publish(*arguments, **options)

    monkeypatch.setattr(parser, "publish_reading", failing_once)
    ilg = next(path for path in memo_paths() if "ilg" in path.name)
    await send(running, running.topics.memos, ilg.read_bytes())
    await send(running, running.topics.quotes, b'{"symbol":"VAC","last":118.28}')
    assert await first_price(running, "VAC1") == "34.2662"
    assert not failures
    assert abs((await load_archive(running)).in_force("VAC1", now()).received_ts - now()) < 10**6

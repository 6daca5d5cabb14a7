"""A role that keeps restarting never looks well, and quiet roots outlast a busy one."""

import asyncio
import json
from contextlib import aclosing, asynccontextmanager
from types import SimpleNamespace

import pytest

from tests.agents.test_agents import first_price, send
from tests.builders import terms
from tests.support import eventually, now
from underlier.agents import health
from underlier.agents.pricer.router import Router
from underlier.agents.worker import run_worker
from underlier.doctor.cluster import check_workers
from underlier.kafka.admin import ensure_topics
from underlier.kafka.prices import follow_prices, liveness
from underlier.kafka.writer import partition_for


@asynccontextmanager
async def pricer(cluster):
    stop = asyncio.Event()
    worker = asyncio.create_task(run_worker(cluster, ["pricer"], stop))
    try:
        yield
    finally:
        stop.set()
        await worker


def quote(symbol, last, ts=None):
    return json.dumps({"symbol": symbol, "last": last, "ts": ts}).encode()


async def price_where(cluster, root, **fields):
    async with asyncio.timeout(120), aclosing(follow_prices(cluster, roots=[root])) as batches:
        async for batch in batches:
            for _, value in batch:
                if fields.items() <= (price := json.loads(value)).items():
                    return price


@pytest.fixture
def role(monkeypatch):
    """A role's health, and `role.work(seconds)`."""
    clock = [0.0]
    monkeypatch.setattr(health, "time", SimpleNamespace(monotonic=lambda: clock[0]))
    role = health.RoleHealth()

    def work(seconds):
        role.ready = True
        role.note_progress()
        clock[0] += seconds
        role.note_progress()

    role.work = work
    return role


def test_a_role_must_outlast_its_failed_runs_to_be_well_again(role):
    for seconds in (10**6, 8, 8):
        role.work(seconds)
        assert role.state == "ready"
        role.note_failure(crashed=True)
    role.work(15)
    assert role.state == "keeps restarting"
    role.work(1)
    assert role.state == "ready"


def test_failures_far_apart_are_no_alarm(role):
    for _ in range(5):
        role.work(400)
        role.note_failure(crashed=True)
        assert role.state == "not ready"


async def test_a_pricer_that_keeps_crashing_is_stale_named_and_loses_nothing(
    local, plain, monkeypatch
):
    read, broken = Router.read, []

    def read_or_crash(*arguments):
        if broken:
            raise ZeroDivisionError("a fault of ours")
        return read(*arguments)

    monkeypatch.setattr(Router, "read", read_or_crash)
    monkeypatch.setattr(liveness, "SILENT_SECONDS", 8)
    await ensure_topics(local)
    await send(local, local.topics.adjustments, terms("OAK1", "2021-03-01", {"OAK": "2"}).encode())
    await send(local, local.topics.quotes, quote("OAK", "5"))
    async with pricer(local):
        await price_where(local, "OAK1", state="live", price="10")
        await asyncio.to_thread(eventually, lambda: plain.read("heartbeats"))
        broken.append(True)
        await send(local, local.topics.quotes, quote("OAK", "6"))
        stale = await price_where(local, "OAK1", state="stale")
        assert "pricer-silent" in [doubt["code"] for doubt in stale["doubts"]]
        _, finding = await check_workers(local, has_groups=True)
        assert finding.level == "problem"
        assert "keeps restarting: ZeroDivisionError('a fault of ours')" in finding.found
        broken.clear()
        await price_where(local, "OAK1", state="live", price="12")


async def test_a_quiet_root_stays_on_the_memory_broker(memory):
    quiet = next(
        root
        for root in (f"ELM{number}" for number in range(1, 99))
        if partition_for(root.encode(), 4) == partition_for(b"OAK1", 4)
    )
    book = [terms("OAK1", "2021-03-01", {"OAK": "2"}), terms(quiet, "2021-03-01", {"ELM": "2"})]
    await send(memory, memory.topics.adjustments, *(adjustment.encode() for adjustment in book))
    await send(memory, memory.topics.quotes, quote("ELM", "7"))
    async with pricer(memory):
        assert await first_price(memory, quiet) == "14"
        # About 7 MB of prices, of which the broker keeps the last 5.
        start = now() - 60_000
        for burst in range(0, 20_000, 4000):
            numbers = range(burst + 1, burst + 4001)
            await send(memory, memory.topics.quotes, *(quote("OAK", n, start + n) for n in numbers))
            await price_where(memory, "OAK1", price=str(2 * numbers[-1]))
        async with aclosing(follow_prices(memory)) as batches:
            assert [root for root, _ in await anext(batches)] == [quiet, "OAK1"]

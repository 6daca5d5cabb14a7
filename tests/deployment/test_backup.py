"""Backing up, restoring and failing over, with subscribers that carry on."""

import gzip

import pytest

from tests.builders import terms
from tests.deployment.fleet import (
    LAST_MONTH,
    LAST_WEEK,
    adjust,
    administer,
    codes,
    heard,
    on,
    quote,
    seed,
    stored,
    subscribed,
    until,
    with_settings,
    working,
)
from tests.support import Process, flags, underlier
from underlier.agents.errors import Unrecoverable
from underlier.backup import restore as restoring
from underlier.backup.restore import restore
from underlier.backup.save import back_up
from underlier.kafka.admin import ensure_topics
from underlier.kafka.admin.describe import describe_layout
from underlier.model.errors import UnderlierError
from underlier.model.price import NewestPriceFilter
from underlier.samples import memo_paths


async def busy(cluster, subscriber, upto=14):
    """Takes seq past where a new routed topic would soon be."""
    for last in range(11, upto + 1):
        await quote(cluster, A=str(last))
        await subscriber.sees(price=str(last + 2))


def admitted(prices):
    """What is left to a program that keeps to the first release's rule."""
    rule = NewestPriceFilter()
    return [
        p for p in prices if rule.admits(p["root"], p["seq"], p["rev"], len(p.get("stale", ())))
    ]


async def contents(cluster):
    records = await stored(cluster, *cluster.topics.for_ever)
    prefix = cluster.settings.prefix
    return sorted(
        (r.topic.removeprefix(prefix), r.offset, r.key, r.value, r.headers) for r in records
    )


async def test_a_move_to_another_cluster_prefix_and_size(local, managed, released, tmp_path):
    file, target = tmp_path / "backup.jsonl.gz", on(managed, "confluent")
    await seed(local)
    async with local.producer() as producer:
        memo = next(path for path in memo_paths() if "ilg" in path.name).read_bytes()
        await producer.send_and_wait(local.topics.memos, memo, headers=[("source", b"ilg.txt")])
    await quote(local, LATER="7")

    async def parsed():
        async with local.admin() as admin:
            return await admin.list_consumer_group_offsets(f"{local.settings.prefix}parser")

    async with working(local, "parser", "pricer"), subscribed(local) as before:
        await busy(local, before)
        await until(parsed)
    assert "1 memo, 2 adjustments" in underlier("backup", file, *flags(local)).stderr
    underlier("restore", file, *flags(target), "--partitions", 3)
    assert await contents(target) == await contents(local)

    async with working(target, "parser", "pricer"), subscribed(target) as after:
        await after.sees(price="16", state="live")
        await quote(target, A="20")
        await after.sees(price="22")
        await adjust(target, terms("LATER1", LAST_MONTH, {"LATER": "2"}))
        async with subscribed(target, "LATER1") as later:
            await later.sees(price="14")
    assert admitted([*before, *after]) == [*before, *after]
    assert {price["price"] for price in after} == {"16", "22"}
    assert after[-1]["seq"] < 2**53
    assert len(await stored(target, target.topics.outcomes)) == 1

    old = underlier("worker", "--role", "pricer", *flags(target), program=released, status=1)
    assert "upgrade Underlier" in old.stderr


async def test_running_subscribers_come_through_a_restore_in_place(managed, released, tmp_path):
    cluster, file = on(managed), tmp_path / "backup"
    await seed(cluster)
    await adjust(cluster, terms("CD1", LAST_MONTH, {"A": "2"}, memo=2))
    old = Process("watch", "AB1", "--json", *flags(cluster), program=released)
    try:
        async with subscribed(cluster) as new, subscribed(cluster, "CD1") as amended:
            async with working(cluster):
                await new.sees(price="12")
            await back_up(cluster, file)
            async with working(cluster):
                await adjust(cluster, terms("CD1", LAST_WEEK, {"A": "3"}, memo=3))
                await busy(cluster, new, upto=20)
                await amended.sees(price="60")
                await until(lambda: '"price":"22"' in old.output(), old.output)

            async def gone():
                return not (await describe_layout(cluster)).topics

            administer(cluster, "delete_topics", [spec.name for spec in cluster.topics.specs()])
            await until(gone)
            await restore(cluster, file, print)
            async with working(cluster):
                await quote(cluster, A="30")
                await new.sees(price="32", state="live")
                await until(lambda: '"price":"32"' in old.output(), old.output)
                # The backup lacks CD1's later memo, and its subscribers must not go back.
                assert codes(await amended.sees(price=None)) == ["terms-lost"]
                await adjust(cluster, terms("CD1", LAST_WEEK, {"A": "3"}, memo=3))
                await amended.sees(price="90", state="live")
    finally:
        old.stop()


@pytest.mark.parametrize("left_out", [(), ("routed", "checkpoints")], ids=["all", "public"])
async def test_a_failover_to_a_mirror_needs_no_step(local, managed, left_out):
    mirror = with_settings(on(managed), prefix=local.settings.prefix)
    await seed(local)
    async with working(local), subscribed(local) as before:
        await busy(local, before)
    await ensure_topics(mirror)
    async with mirror.producer() as producer:
        for spec in local.topics.specs():
            records = await stored(local, spec.name)
            # A mirror that began late has other offsets.
            first = 1 if spec.name == local.topics.quotes and not left_out else 0
            for r in records[first:] if not spec.name.endswith(left_out) else ():
                await producer.send_and_wait(r.topic, r.value, r.key, r.partition, r.timestamp)
    await quote(mirror, B="8")
    await quote(mirror, UNUSED="1")
    async with working(mirror), subscribed(mirror) as after:
        last = await after.sees(price="18", state="live")
    assert admitted([*before, last])[-1] == last


async def test_an_interrupted_restore_stops_workers_and_can_be_finished(
    local, kafka, tmp_path, monkeypatch
):
    async def cut_off(*_):
        raise ConnectionError

    target, file = on(kafka), tmp_path / "backup"
    await seed(local)
    await back_up(local, file)
    with monkeypatch.context() as patch, pytest.raises(ConnectionError):
        patch.setattr(restoring, "_skip_parsed", cut_off)
        await restore(target, file, print)
    with pytest.raises(Unrecoverable, match="only partly restored"):
        async with working(target) as running:
            await until(running.done)
    await restore(target, file, print)
    assert await contents(target) == await contents(local)


async def test_nothing_is_replaced_or_restored_from_a_bad_file(local, kafka, tmp_path):
    target, file, bad = on(kafka), tmp_path / "backup", tmp_path / "bad"
    await seed(local)
    await back_up(local, file)
    with pytest.raises(UnderlierError, match="replaces nothing"):
        await back_up(local, file)
    whole = file.read_bytes()
    newer = gzip.decompress(whole).replace(b'"schema":1', b'"schema":2')
    for content, said in (
        (b"", "not a file that"),
        (b"symbol,last\n", "not a file that"),
        (whole[:-6], "cut short"),
        (gzip.compress(gzip.decompress(whole).splitlines(keepends=True)[0]), "cut short"),
        (gzip.compress(newer), "upgrade Underlier"),
    ):
        bad.write_bytes(content)
        with pytest.raises(UnderlierError, match=said):
            await restore(target, bad, print)
    assert not (await describe_layout(target)).topics

    await ensure_topics(target)
    await adjust(target, terms("OTHER1", LAST_MONTH, {"A": "2"}))
    with pytest.raises(UnderlierError, match="adjustments has had other records"):
        await restore(target, file, print)
    async with working(local):
        await heard(local)
        with pytest.raises(UnderlierError, match="a pricer is running"):
            await restore(local, file, print)

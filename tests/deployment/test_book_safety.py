"""What must never reach the book, and what must never leave it."""

import asyncio
import json
import shlex

import pytest
from confluent_kafka import OFFSET_END, Producer, TopicPartition
from confluent_kafka.admin import (
    AlterConfigOpType,
    ConfigEntry,
    ConfigResource,
    NewTopic,
)

from tests.deployment.fleet import (
    PAIR,
    adjust,
    administer,
    codes,
    quote,
    seed,
    stored,
    subscribed,
    until,
    with_settings,
    working,
)
from tests.support import flags, now, underlier
from underlier.agents import metrics
from underlier.agents.errors import Unrecoverable
from underlier.agents.topic_audit import check_book
from underlier.kafka.admin import ensure_topics
from underlier.kafka.admin.audit import setting_faults
from underlier.kafka.admin.describe import describe_layout
from underlier.model.errors import UnderlierError
from underlier.samples import memo_paths


def sample(name):
    return next(path for path in memo_paths() if name in path.name).read_bytes()


def configure(cluster, topic, settings):
    entries = [
        ConfigEntry(*pair.split("="), incremental_operation=AlterConfigOpType.SET)
        for pair in settings.split(",")
    ]
    resource = ConfigResource("topic", topic, incremental_configs=entries)
    administer(cluster, "incremental_alter_configs", [resource])


async def test_an_aborted_memo_or_quote_is_never_priced(local):
    topics = local.topics
    await ensure_topics(local)
    producer = Producer({"bootstrap.servers": local.address, "transactional.id": topics.memos})
    producer.init_transactions(60)
    for memo, last, end in (
        (b"a note", "1", producer.commit_transaction),
        (sample("wyn"), "2", producer.abort_transaction),
        (sample("ilg"), "118.28", producer.commit_transaction),
        (sample("wyn"), "999", producer.abort_transaction),
    ):
        producer.begin_transaction()
        producer.produce(topics.memos, memo)
        value = json.dumps({"symbol": "VAC", "last": last, "ts": now()})
        producer.produce(topics.quotes, value, partition=0)
        producer.flush(60)
        end(60)

    async def committed():
        async with local.admin() as admin:
            offsets = await admin.list_consumer_group_offsets(f"{local.settings.prefix}parser")
        return [found.offset for found in offsets.values()] == [5]

    async with working(local, "parser", "pricer"), subscribed(local, "VAC1") as subscriber:
        await subscriber.sees(price="34.2662")
        # The offsets that hold only a transaction's marker must not hold the parser's commit back.
        await until(committed)
    assert subscriber[-1]["price"] == "34.2662"
    assert len(await stored(local, topics.outcomes)) == 2
    assert {record.key for record in await stored(local, topics.adjustments)} == {b"VAC1"}


async def test_a_topic_that_keeps_seven_days_is_reported_with_a_command_that_mends_it(
    local, hurried, caplog
):
    def alerts():
        [family] = metrics.TOPIC_FAULTS.collect()
        return [sample.labels for sample in family.samples]

    topic = local.topics.adjustments
    administer(
        local, "create_topics", [NewTopic(topic, 1, config={"max.message.bytes": "9000000"})]
    )
    await ensure_topics(local)
    async with working(local):
        await until(lambda: {"topic": topic, "severity": "error"} in alerts())
        [error] = [record.getMessage() for record in caplog.records if record.levelname == "ERROR"]
        assert f"{topic} has retention.ms=604800000, which will lose the book" in error
        words = shlex.split(error.partition("Run ")[2])
        configure(local, words[words.index("--topic") + 1], words[-1])
        await until(lambda: alerts() == [{"topic": topic, "severity": "warning"}])


async def test_a_worker_stops_for_lost_records_unless_the_loss_is_accepted(local, hurried):
    topic = local.topics.adjustments
    await seed(local)
    async with subscribed(local) as subscriber:
        with pytest.raises(Unrecoverable, match=f"{topic} has lost 1 of its records"):
            async with working(local) as running:
                await subscriber.sees(price="12")
                administer(local, "delete_records", [TopicPartition(topic, 0, OFFSET_END)])
                await until(running.done)
        refused = await asyncio.to_thread(underlier, "worker", *flags(local), status=1)
        assert topic in refused.stderr.splitlines()[-1]
        assert "--accept-loss" in refused.stderr.splitlines()[-1]

        async with working(with_settings(local, accept_loss=True)):
            assert codes(await subscriber.sees(price=None, state="waiting")) == ["terms-lost"]
            await adjust(local, PAIR)
            await subscriber.sees(price="12", state="live")


async def test_a_book_that_was_deleted_and_made_anew_is_lost_too(local):
    await seed(local)
    async with working(local), subscribed(local) as subscriber:
        await subscriber.sees(price="12")
    administer(local, "delete_topics", [local.topics.adjustments])

    async def gone():
        return local.topics.adjustments not in (await describe_layout(local)).topics

    await until(gone)
    await ensure_topics(local)
    with pytest.raises(Unrecoverable, match="adjustments is empty, though roots have been priced"):
        await check_book(local)


async def test_three_brokers_give_three_copies_even_while_one_is_away(make_three, released):
    async def severe(cluster):
        return [
            f.description
            for f in setting_faults(cluster, await describe_layout(cluster))
            if f.severe
        ]

    with make_three() as three:
        old = three.cluster()
        underlier("send", "memos", memo_paths()[0], *flags(old), program=released)
        assert any("adjustments has min.insync.replicas=1" in found for found in await severe(old))
        thin = three.cluster(replication=1)
        await ensure_topics(thin)
        assert await severe(thin) == []
        assert "replication factor of 1" in (await severe(with_settings(thin, replication=0)))[0]

        three.nodes[3].stop()
        three.wait_until_replaced(3)
        cluster = three.cluster()
        await ensure_topics(cluster)
        layout = await describe_layout(cluster)
        assert len(layout.topics) == len(cluster.topics.specs())
        made = {(t.replication, t.config["min.insync.replicas"]) for t in layout.topics.values()}
        assert made == {(3, "2")}
        await quote(cluster, A="1")
        with pytest.raises(UnderlierError, match=r"with 4 copies.*--replication"):
            await ensure_topics(three.cluster(replication=4))

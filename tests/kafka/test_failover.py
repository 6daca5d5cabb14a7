"""Brokers that hang, links that go silent, and clients that must get past both."""

import asyncio
import signal
import socket
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from aiokafka import AIOKafkaConsumer, ConsumerRebalanceListener, TopicPartition

from tests.link import Link
from tests.support import Plain, eventually, flags, underlier, worker
from underlier.kafka.admin import ensure_topics
from underlier.kafka.cluster import Cluster
from underlier.kafka.reader import open_reader
from underlier.kafka.transport import client as network
from underlier.kafka.writer import Writer, open_writer
from underlier.model.errors import UnderlierError
from underlier.samples import memo_paths
from underlier.settings import Settings

# From a new leader to prices. Left to itself, aiokafka waits 40 s for a hung broker, or twice that.
PROMISED_SECONDS = 15


@pytest.fixture(scope="module")
def three(make_three):
    with make_three() as brokers:
        yield brokers


@pytest.fixture
def silent():
    """An address that takes connections and says nothing."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        yield f"127.0.0.1:{server.getsockname()[1]}"


async def values(cluster, topic):
    async with open_reader(cluster, topic) as log:
        return [record.value async for records in log.to_end() for record in records]


def test_a_hung_broker_stops_neither_agent_nor_any_command(three):
    cluster = three.cluster()
    plain = Plain(cluster)
    with worker(cluster) as running:
        underlier("send", "memos", memo_paths()[1], *flags(cluster))
        plain.quote("WYND", "48.71")
        plain.quote("WH", "61.40")
        plain.expect("WYND1", price="110.11")
        plain.close()
        # Faust's consumer reads from this one, and it leads a third of the rest.
        topics = three.wait_for(lambda now: now.topics)
        hung = topics[cluster.topics.memos].partitions[0].leader
        three.nodes[hung].send_signal(signal.SIGSTOP)
        try:
            with ThreadPoolExecutor() as pool:
                commands = ("terms WYND1", "watch WYND1 --once", "dead-letters")
                asked = [pool.submit(underlier, *c.split(), *flags(cluster)) for c in commands]
                three.wait_until_replaced(hung)
                elected = time.monotonic()
                others = ",".join(at for n, at in three.addresses.items() if n != hung)
                plain = Plain(Cluster(others, cluster.settings))
                plain.send("memos", memo_paths()[0].read_bytes())
                plain.quote("WYND", "49")
                plain.quote("WH", "62")
                plain.expect("WYND1", price="111")
                eventually(lambda: len(plain.read("outcomes")) >= 2)
                assert time.monotonic() - elected < PROMISED_SECONDS, running.output()
                assert "WH" in asked[0].result().stdout
                assert "WYND1" in asked[1].result().stdout
                asked[2].result()
            assert "afresh" not in running.output()
        finally:
            three.nodes[hung].send_signal(signal.SIGCONT)
            plain.close()
    three.wait_until_whole()


async def test_topics_are_made_and_written_while_a_broker_hangs(three):
    cluster = three.cluster()
    async with cluster.admin() as admin:
        hung = admin._client.get_random_node()
        three.nodes[hung].send_signal(signal.SIGSTOP)
        try:
            listing = asyncio.create_task(admin.describe_cluster())
            await ensure_topics(three.cluster(prefix=cluster.settings.prefix, replication=2))
            async with open_writer(cluster) as writer:
                await writer.write(cluster.topics.quotes, [(b"%d" % n, b"x") for n in range(40)])
            assert len(await values(cluster, cluster.topics.quotes)) == 40
            assert (await listing)["brokers"]
        finally:
            three.nodes[hung].send_signal(signal.SIGCONT)
    three.wait_until_whole()


async def test_a_silent_bootstrap_address_fails_no_client(local, silent):
    """Addresses are tried in a random order, so each client is made often."""
    cluster = Cluster(f"{silent},{local.address},{silent}", local.settings)

    async def start(client):
        async with client():
            return True

    kinds = cluster.admin, cluster.consumer, cluster.producer
    assert all(await asyncio.gather(*(start(kind) for kind in kinds * 8)))


def test_a_silent_bootstrap_address_does_not_hold_up_faust(local, silent):
    cluster = Cluster(",".join([silent] * 7 + [local.address]), local.settings)
    with worker(cluster, "--role", "parser") as running:
        assert "afresh" not in running.output()


async def test_a_link_that_went_silent_is_replaced_and_nothing_is_written_twice(make_kafka):
    broker = make_kafka()
    link = Link(broker.ports["PLAINTEXT"])
    broker.config["advertised.listeners"] = f"PLAINTEXT://{link.address}"
    with broker:
        cluster = Cluster(broker.address, Settings())
        await ensure_topics(cluster)
        topic = cluster.topics.memos
        async with open_writer(cluster) as writer, open_reader(cluster, topic) as log:
            await writer.write(topic, [(None, b"before")])
            assert [record.value for record in await log.poll(30)] == [b"before"]
            link.cut()
            link.mend()
            await writer.write(topic, [(None, b"after")])
            assert [record.value for record in await log.poll(30)] == [b"after"]
        assert await values(cluster, topic) == [b"before", b"after"]

        link.close()
        with pytest.raises(UnderlierError, match=f"sends clients on to {link.address}.*refused"):
            await ensure_topics(cluster)


async def test_a_producers_sequence_wraps_as_kafkas_does(local):
    await ensure_topics(local)
    topic = local.topics.memos
    sent = [b"%d" % n for n in range(12)]
    async with local.producer() as producer:
        # A broker takes any first sequence from a producer that it has no record of.
        sequences = producer._txn_manager._sequence_numbers
        sequences[TopicPartition(topic, 0)] = 2**31 - 4
        writer = Writer(producer, 20)
        for start in range(0, 12, 3):
            await writer.write(topic, [(None, value) for value in sent[start : start + 3]])
            await writer.flush()
        assert sequences[TopicPartition(topic, 0)] == 8
    assert await values(local, topic) == sent


async def test_a_consumer_that_is_stopped_in_a_rebalance_does_not_hold_up_its_group(local):
    """Its heartbeats once outlived it, and the group then waited out the rebalance timeout."""
    await ensure_topics(local)
    group = {
        "group_id": local.settings.prefix,
        "session_timeout_ms": 2000,
        "heartbeat_interval_ms": 200,
        "rebalance_timeout_ms": 120_000,
    }
    revoking = asyncio.Event()

    class StuckInHandover(ConsumerRebalanceListener):
        async def on_partitions_revoked(self, revoked):
            if revoked:
                revoking.set()
                await asyncio.Future()

        async def on_partitions_assigned(self, assigned):
            pass

    async def owns_all(consumer):
        while len(consumer.assignment()) < local.settings.partitions:
            await asyncio.sleep(0.05)

    async with local.consumer(**group) as successor:
        async with local.consumer(**group) as first:
            first.subscribe([local.topics.quotes], listener=StuckInHandover())
            await owns_all(first)
            successor.subscribe([local.topics.quotes])
            await revoking.wait()
        await asyncio.wait_for(owns_all(successor), 30)


async def test_a_host_programs_own_clients_are_left_alone(local):
    async with local.consumer() as ours:
        assert isinstance(ours._client, network.FailoverClient)
    theirs = AIOKafkaConsumer(bootstrap_servers=local.address)
    assert not isinstance(theirs._client, network.FailoverClient)
    await theirs.stop()

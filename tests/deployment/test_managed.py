"""A cluster with a topic policy, ACLs and Kafka's own session limits."""

import shlex
from datetime import date

import pytest
from confluent_kafka import admin

from tests.builders import terms
from tests.deployment.fleet import (
    USERS,
    adjust,
    administer,
    first_seen,
    heard,
    on,
    quote,
    seed,
    subscribed,
    until,
    working,
)
from tests.support import underlier
from underlier.agents.errors import Unrecoverable
from underlier.backup.save import back_up
from underlier.doctor.cluster import check_topics
from underlier.doctor.examine import examine
from underlier.kafka.admin import ensure_topics
from underlier.kafka.admin.describe import describe_layout
from underlier.kafka.closes import published_closes
from underlier.kafka.cluster import Cluster
from underlier.kafka.writer import open_writer
from underlier.model.errors import UnderlierError
from underlier.samples import memo_paths
from underlier.sending import open_memo_sender
from underlier.settings import Settings
from underlier.sources.aliases import spelling_for
from underlier.sources.memo_files import memo_files


@pytest.mark.parametrize(
    ("service", "segment_bytes"), [("confluent", 50 * 2**20), ("serverless", 2**30)]
)
async def test_topics_fall_back_to_what_the_service_allows(managed, service, segment_bytes):
    cluster, said = on(managed, service), []
    await ensure_topics(cluster, said.append)
    layout = await describe_layout(cluster)
    memos = layout.topics[cluster.topics.memos].config
    assert (memos["max.message.bytes"], memos["retention.ms"]) == (str(8 * 2**20), "-1")
    checkpoints = layout.topics[cluster.topics.checkpoints].config
    assert checkpoints["segment.bytes"] == str(segment_bytes)
    assert checkpoints["cleanup.policy"] == "compact"
    assert any("max.message.bytes=8388608" in line and "cannot be stored" in line for line in said)
    assert "problem" not in {finding.level for finding in await check_topics(cluster, layout)}
    await seed(cluster)
    async with working(cluster), subscribed(cluster) as subscriber:
        await subscriber.sees(price="12")


async def test_the_book_is_not_put_where_it_would_age_out(managed):
    with pytest.raises(UnderlierError, match=r"memos: Not on this cluster\. `underlier topics`"):
        await ensure_topics(on(managed, "forgetful"))


@pytest.mark.parametrize("role", ["parser", "pricer"])
async def test_a_session_timeout_that_the_broker_refuses_stops_the_worker(managed, role):
    cluster = on(managed, session_timeout=2)
    await ensure_topics(cluster)
    with pytest.raises(Unrecoverable, match=r"refuses --session-timeout 2: .* group.min.session"):
        async with working(cluster, role) as running:
            await until(running.done)


def run_by_hand(cluster, script):
    """Does what Kafka's scripts would, since its jars here do not include them."""
    topics, acls = [], []
    for words in filter(None, (shlex.split(line, comments=True) for line in script)):

        def given(flag, words=words):
            return [words[n + 1] for n, word in enumerate(words) if word == flag]

        if words[0] == "kafka-topics.sh":
            counts = int(*given("--partitions")), int(*given("--replication-factor"))
            config = dict(pair.split("=") for pair in given("--config"))
            topics.append(admin.NewTopic(*given("--topic"), *counts, config=config))
            continue
        kind = "TOPIC" if given("--topic") else "GROUP"
        resource = kind, *given(f"--{kind.lower()}")
        pattern = (given("--resource-pattern-type") or ["literal"])[0].upper()
        user = f"User:{given('--allow-principal')[0][1:].lower()}"
        for operation in given("--operation"):
            name = operation.replace("Configs", "_Configs").upper()
            acls.append(admin.AclBinding(*resource, pattern, user, "*", name, "ALLOW"))
    administer(cluster, "create_acls", acls)
    administer(cluster, "create_topics", topics)


def logins(managed, cluster):
    address = f"127.0.0.1:{managed.ports['SASL_PLAINTEXT']}"
    prefix = cluster.settings.prefix
    return {
        user: Cluster(
            address, Settings(prefix=prefix, sasl_username=user, sasl_password=f"{user}-password")
        )
        for user in USERS
    }


def printed(cluster):
    asked = ["topics", "--prefix", cluster.settings.prefix, "--replication", 1]
    return underlier(*asked).stdout.splitlines()


async def test_the_printed_topics_and_acls_are_enough(managed, hurried, tmp_path, caplog):
    cluster = on(managed)
    script = printed(cluster)
    outsider = [
        line.replace("$SUBSCRIBER", "$OUTSIDER") for line in script if "$SUBSCRIBER" in line
    ]
    run_by_hand(cluster, script + [line for line in outsider if ".prices" in line])
    as_ = logins(managed, cluster)

    await ensure_topics(as_["worker"])
    async with open_memo_sender(as_["feed"], print, following=True) as sender:
        await sender.send(next(memo_files([p for p in memo_paths() if "ilg" in p.name])))
    await quote(as_["feed"], VAC="118.28")
    async with subscribed(as_["subscriber"], "VAC1") as subscriber:
        async with working(as_["worker"], "parser", "pricer"):
            await subscriber.sees(price="34.2662", state="live")
            await heard(cluster)
            found = [f async for f in examine(as_["operator"], spelling_for(cluster.settings))]
            assert [finding for finding in found if finding.level == "problem"] == []
            await back_up(as_["operator"], tmp_path / "backup")
        await subscriber.sees(state="stale")

    # One who may not read the heartbeats gets prices as before, and is told what it lacks.
    assert (await first_seen(as_["outsider"], "VAC1"))["state"] == "live"
    assert f"not allowed to read {cluster.topics.heartbeats}" in caplog.text


async def test_hand_made_topics_of_the_first_release_go_on_pricing(managed, hurried, caplog):
    cluster = on(managed)
    script = printed(cluster)
    later = [
        line
        for line in script
        if "--create" in line and any(name in line for name in cluster.topics.added_later)
    ]
    run_by_hand(cluster, [line for line in script if line not in later])
    worker = logins(managed, cluster)["worker"]
    await seed(worker)
    async with working(worker), subscribed(cluster) as subscriber:
        await subscriber.sees(price="12", state="live")
        await until(lambda: f"there is no topic {cluster.topics.heartbeats}" in caplog.text)
        await ensure_topics(cluster)
        await heard(cluster)


async def test_closes_catch_up_once_their_topic_is_made(managed, hurried, capfd):
    cluster = on(managed)
    name = cluster.topics.closes
    run_by_hand(cluster, [s for s in printed(cluster) if not ("--create" in s and name in s)])
    worker = logins(managed, cluster)["worker"]
    await adjust(worker, terms("AB1", "2024-01-02", {"A": "1", "B": "0.5"}))
    async with open_writer(cluster) as writer:
        bars = [
            b'{"symbol":"%b","ts":"2024-06-21T16:00:00-04:00","last":"4"}' % s for s in (b"A", b"B")
        ]
        await writer.write(cluster.topics.quotes, [(None, bar) for bar in bars])
    async with working(worker, "parser"):
        await until(
            lambda: f"closes are held up: there is no topic {name}" in capfd.readouterr().err
        )
        await ensure_topics(cluster)
        day = date(2024, 6, 21)
        (close,) = await until(lambda: published_closes(worker, (), day, day))
    assert (close.root, close.price) == ("AB1", 6)

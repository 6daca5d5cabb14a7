"""Replay from and to Apache Kafka, beside a live pipeline."""

import random

from confluent_kafka.admin import AdminClient

from tests.builders import at
from tests.support import Plain, eventually, flags, json_lines, now, underlier, worker
from underlier.kafka.admin import ensure_topics
from underlier.kafka.cluster import Cluster
from underlier.kafka.reader import open_reader
from underlier.samples import memo_paths

SAMPLES = memo_paths()[0].parent
OPEN = at("2018-09-05", 9.5)


def essentials(prices):
    fields = ("ts", "price", "bid", "ask", "legs", "state", "terms", "adjustment_id")
    by_root = {}
    for price in prices:
        if price["price"] is not None:
            by_root.setdefault(price["root"], []).append([price[name] for name in fields])
    return by_root


def test_replay_gives_every_price_that_the_live_pipeline_published(local, plain, tmp_path):
    chance = random.Random(4)
    symbols = ["HLT", "HGV", "PK", "WYND", "WH", "VAC", "WCC", "WCC-PA", "OTHER"]
    yahoo = ["--symbols", "yahoo"]
    with worker(local, *yahoo):
        underlier("send", "memos", SAMPLES, *flags(local))
        for root in ("HLT1", "HLT2D", "WYND1", "WYN2D", "VAC1", "WCC1"):
            plain.expect(root, state="waiting")
        start, rows = now(), []
        for step in range(300):
            for symbol in chance.sample(symbols, chance.randint(1, 3)):
                last = chance.randint(20, 90)
                rows.append(f"{symbol},{start + step},{last}.{step},{last - 1},{last + 1}\n")
        (ticks := tmp_path / "ticks.csv").write_text("symbol,ts,last,bid,ask\n" + "".join(rows))
        # Sent in the feed's own spelling, which is the worker's to mend.
        underlier("send", "quotes", ticks, *flags(local))

        command = ["replay", "--format", "jsonl", *yahoo]
        expected = essentials(
            json_lines(underlier(*command, "--memos", SAMPLES, "--quotes", ticks))
        )
        assert len(expected) == 6
        assert essentials(json_lines(underlier(*command, *flags(local)))) == expected
        for root, prices in expected.items():
            plain.expect(root, ts=prices[-1][0], price=prices[-1][1])
        assert essentials(plain.read("prices")) == expected


async def test_ranges_of_the_topic_by_time_and_by_offset(local, plain):
    await ensure_topics(local)
    for minute in (0, 2, 1, 3):
        plain.quote("VAC", f"{minute + 1}00", OPEN + minute * 60_000, partition=1)
    plain.send("quotes", b"junk", partition=2)
    command = ["replay", "--memos", SAMPLES, "--format", "jsonl", *flags(local)]

    def marks(*more):
        return [price["legs"]["VAC"] for price in json_lines(underlier(*command, *more))]

    assert marks("--from", "2018-09-05T09:31", "--to", "2018-09-05T13:32Z") == ["200", "300"]
    assert marks("--offsets", "1=1:2") == ["200", "300"]
    assert f"{local.topics.quotes}/2@0" in underlier(*command).stderr
    assert "no partition 9" in underlier(*command, "--offsets", "9=0:", status=1).stderr


async def test_publishing_disturbs_no_live_topic_or_group(local, plain):
    async def ends():
        async with open_reader(local, *(spec.name for spec in local.topics.specs())) as log:
            return await log.ends()

    def groups():
        listed = admin.list_consumer_groups().result(30).valid
        return {group.group_id for group in listed}

    admin = AdminClient({"bootstrap.servers": local.address})
    live, spare = local.settings.prefix, f"{local.settings.prefix}replay."
    elsewhere = ["replay", "--broker", local.address, "--prefix", "other.", "--publish", live]
    with worker(local, "--role", "parser"):
        eventually(lambda: f"{live}parser" in groups())
        assert "a pipeline uses" in underlier(*elsewhere, status=1).stderr
        underlier("send", "memos", SAMPLES, *flags(local))
        eventually(lambda: len(plain.read("outcomes")) == len(memo_paths()))
    plain.quote("VAC", "100", OPEN)
    before = await ends(), groups()

    command = ["replay", "--hindsight", *flags(local)]
    assert "a pipeline uses" in underlier(*command, "--publish", live, status=1).stderr
    underlier(*command, "--publish", spare)
    reader = Plain(Cluster(local.address, local.settings.model_copy(update={"prefix": spare})))
    try:
        assert reader.expect("VAC1", price="31.25")["ts"] == OPEN
    finally:
        reader.close()
    assert "holds an earlier replay" in underlier(*command, "--publish", spare).stderr

    # These memos arrived today, so without hindsight nothing was known of them in 2018.
    unknown = underlier("replay", *flags(local))
    assert unknown.stdout == ""
    assert (await ends(), groups()) == before

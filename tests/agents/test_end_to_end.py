"""Real worker processes on Apache Kafka, driven by a plain client."""

import json
import signal
from collections import Counter
from decimal import Decimal

from confluent_kafka import OFFSET_END, TopicPartition
from confluent_kafka.admin import AdminClient

from tests.builders import terms
from tests.support import Worker, eventually, flags, json_lines, now, underlier, worker
from underlier.demo.feed import CLOSES
from underlier.kafka.admin import ensure_topics
from underlier.kafka.admin.describe import describe_layout
from underlier.samples import memo_paths

COMPLETE = ["43142", "43592", "47265", "40397", "worldpay-2019-07-10"]
FIRM = {
    "WYND1": ("110.11", "final"),
    "WYN2D": ("110.11", "final"),
    "VAC1": ("34.2662", "provisional"),
    "HLT1": ("27.898314", "provisional"),
    "HLT2D": ("27.8983314", "provisional"),
    "WCC1": ("97.3668", "final"),
}
PAIR = terms("AB1", "2020-01-02", {"A": "1", "B": "0.5"})


def send_samples(plain):
    plain.send("memos", *(path.read_bytes() for path in memo_paths()))


def test_real_memos_and_closes_give_the_exact_prices(local, plain, shared):
    with worker(local):
        # Quotes first, and every root's legs on different partitions.
        for number, (symbol, last) in enumerate(CLOSES.items()):
            plain.quote(symbol, last, partition=number % 4)
        texts = [(shared / "memos" / f"{name}.txt").read_text() for name in COMPLETE]
        plain.send("memos", *texts[:3], *({"text": text, "source": "desk"} for text in texts[3:]))
        for root, (price, status) in FIRM.items():
            plain.expect(root, price=price, terms=status, state="live")
        for root in ("FIS1", "WP2D"):
            plain.expect(root, "prices.indicative", price="134.749275", terms="anticipated")
        assert {price["root"] for price in plain.read("prices")} == set(FIRM)
        watched = json_lines(underlier("watch", "wynd1", "--once", "--json", *flags(local)))
        assert [price["price"] for price in watched] == ["110.11"]


async def test_topics_are_created_with_their_retention(local):
    await ensure_topics(local)
    layout, topics = await describe_layout(local), local.topics
    configs = {name: state.config for name, state in layout.topics.items()}
    for kept in (topics.memos, topics.adjustments, topics.decisions, topics.review):
        assert (configs[kept]["cleanup.policy"], configs[kept]["retention.ms"]) == ("delete", "-1")
    for compacted in (topics.prices, topics.indicative, topics.checkpoints):
        assert configs[compacted]["cleanup.policy"] == "compact"


def test_marks_outlive_a_crash_and_the_quotes_topic(local, plain):
    with worker(local, "--checkpoint-every", "0.2") as first:
        plain.send("adjustments", PAIR.encode())
        plain.quote("A", "10", partition=0)
        plain.quote("B", "4", partition=0)
        plain.quote("LATER", "7", partition=0)
        plain.expect("AB1", price="12")
        assert first.stop() == 0
    admin = AdminClient({"bootstrap.servers": local.address})
    topics = (local.topics.quotes, local.topics.routed)
    everything = [TopicPartition(topic, n, OFFSET_END) for topic in topics for n in range(4)]
    for deleted in admin.delete_records(everything).values():
        deleted.result()
    with worker(local, "--session-timeout", "2") as second:
        plain.quote("A", "11")
        plain.expect("AB1", price="13")
        second.stop(signal.SIGKILL)
    with worker(local):
        plain.send("adjustments", terms("LATER1", "2020-01-02", {"LATER": "2"}).encode())
        plain.expect("LATER1", price="14")
        plain.quote("A", "12")
        plain.expect("AB1", price="14")


def test_bad_records_are_set_aside_and_the_stream_goes_on(local, plain):
    with worker(local, "--checkpoint-every", "0.2") as running:
        tomorrow = terms("AB1", "2199-01-02", {"A": "100"})
        plain.send("adjustments", PAIR.encode(), tomorrow.encode())
        plain.send("memos", b"\x00\x01\x02" * 3000, None)
        plain.quote("B", "4")
        plain.quote("A", "999", ts=7_500_000_000_000)
        plain.send("quotes", b"not json", None, {"symbol": "A", "bid": "2", "ask": "1"}, key="A")
        plain.quote("A", "10")
        send_samples(plain)
        plain.expect("AB1", price="12", adjustment_id=PAIR.id)
        plain.expect("WYND1", state="waiting")
        eventually(
            lambda: len(plain.read("dead-letters")) == 6 and len(plain.read("outcomes")) == 7
        )
        assert Counter(r["outcome"] for r in plain.read("outcomes")) == {
            "accepted": 5,
            "rejected": 2,
        }

        letters = json_lines(underlier("dead-letters", "--json", *flags(local)))
        from_quotes = [d["code"] for d in letters if d["topic"] == local.topics.quotes]
        assert from_quotes == ["future", "not-json", "not-json", "crossed"]
        large = next(d for d in letters if d["value_base64"] is None)
        underlier("dead-letters", "--resend", large["id"], *flags(local))
        eventually(lambda: len(plain.read("outcomes")) == 8)
        eventually(lambda: 'dead_letters_total{code="crossed"} 1.0' in running.get("/metrics")[1])
        assert 'underlier_memos_total{outcome="accepted"} 5.0' in running.get("/metrics")[1]
        assert all(json.loads(line)["level"] for line in running.output().splitlines())


def test_a_record_from_a_newer_schema_is_held_and_its_root_says_so(local, plain):
    with worker(local, "--role", "pricer"):
        newer = json.loads(terms("AB1", "2020-02-03", {"A": "9"}).encode()) | {"schema": 2}
        plain.send("adjustments", PAIR.encode(), newer, key="AB1")
        eventually(lambda: plain.latest("AB1").get("held"))
        assert plain.latest("AB1")["adjustment_id"] == PAIR.id
    [held] = json_lines(underlier("review", "--json", *flags(local)))
    assert "upgrade Underlier" in held["problems"][0]["message"]


def test_a_price_goes_stale_with_no_quote(local, plain):
    with worker(local, "--role", "pricer", "--stale-after", "0.5"):
        plain.send("adjustments", PAIR.encode())
        plain.quote("A", "10")
        plain.quote("B", "4", ts=now() + 50_000)
        plain.expect("AB1", price="12", state="stale", stale=["A"])


def test_conflation_publishes_less_and_ends_on_the_same_price(local, plain):
    with worker(local, "--role", "pricer", "--conflate-ms", "200"):
        plain.send("adjustments", terms("A1", "2020-01-02", {"A": "2"}).encode())
        plain.expect("A1", state="waiting")
        start = now() - 5000
        ticks = ({"symbol": "A", "ts": start + n, "last": n} for n in range(1, 2001))
        plain.send("quotes", *ticks, key="A")
        plain.expect("A1", price="4000")
        assert len(plain.read("prices")) < 1000


def test_workers_join_and_leave_under_load_with_one_owner_a_root(local, plain):
    roots = [
        terms(f"R{n}X1", "2020-01-02", {f"S{n}": "1", f"S{(n + 1) % 20}": "2"}) for n in range(20)
    ]
    start, rounds = now() - 200_000, iter(range(1, 100_000))

    def load():
        n = next(rounds)
        for s in range(20):
            plain.quote(f"S{s}", str(n), ts=start + 20 * n + s)
        return n

    def owned(running):
        lines = [json.loads(line) for line in running.output().splitlines()]
        return next((line["partitions"] for line in lines[::-1] if "partitions" in line), [])

    def shared_out():
        load()
        shares = [owned(running) for running in workers]
        everything = sorted(partition for share in shares for partition in share)
        return all(shares) and len(everything) == len(set(everything)) == 8

    workers = [Worker(local, "--role", "pricer").ready()]
    try:
        plain.send("adjustments", *(root.encode() for root in roots))
        for change in "++--":
            if change == "+":
                workers.append(Worker(local, "--role", "pricer"))
            else:
                assert workers.pop(0).stop() == 0
            eventually(shared_out)
            last = load()
            for root in roots:
                plain.expect(root.root, price=str(3 * last))
    finally:
        for running in workers:
            running.stop()
    for root in roots:
        seen = [
            Decimal(p["price"])
            for p in plain.read("prices")
            if p["root"] == root.root and p["price"]
        ]
        assert seen == sorted(seen), "an orderly handover never goes back"


def test_people_in_the_loop(local, plain, tmp_path):
    def review(*arguments):
        return underlier("review", *arguments, *flags(local))

    why = ("--why", "checked with OCC", "--who", "ops")
    ilg = next(path for path in memo_paths() if "ilg" in path.name).read_text()
    damaged = ilg.replace("43592", "43999").replace("0.165 (VAC)", "0.185 (VAC)")
    assert "0.185" in damaged
    with worker(local):
        send_samples(plain)
        plain.quote("VAC", "118.28")
        plain.quote("FIS", "133.25")
        plain.send("memos", damaged)
        eventually(lambda: plain.latest("VAC1").get("held"))
        assert "43999" in review("list").stdout
        assert "0.185" in review("show", "43999").stdout

        corrected = json.loads(review("show", "43999", "--terms").stdout)
        corrected[0] |= {"formula": None, "deliverable": [{"type": "cash", "amount": "3400"}]}
        (tmp_path / "terms.json").write_text(json.dumps(corrected))
        review("accept", "43999", "--terms", tmp_path / "terms.json", *why)
        plain.expect("VAC1", price="34", held=None)
        review("confirm", "FIS1", "--date", "2019-07-31", *why)
        plain.expect("FIS1", price="134.749275", terms="provisional")
        plain.expect("FIS1", "prices.indicative", state="retired")
        review("withdraw", "43142", *why)
        plain.expect("WYND1", state="retired")
    with worker(local):
        plain.send("memos", damaged)
        send_samples(plain)
        plain.quote("FIS", "100")
        plain.expect("FIS1", price="103.87")
        eventually(lambda: len(plain.read("outcomes")) >= 12)
        assert plain.latest("WYND1")["state"] == "retired"
    assert review("list", "--json").stdout == ""
    log = json_lines(review("log", "--json"))
    assert [(d["action"], d["who"]) for d in log] == [
        (a, "ops") for a in ("accept", "confirm", "withdraw")
    ]


def test_doctor_says_what_is_wrong_and_what_to_do(local, plain):
    from confluent_kafka.admin import NewTopic

    assert "Start a worker" in underlier("doctor", *flags(local), status=3).stdout
    admin = AdminClient({"bootstrap.servers": local.address})
    admin.create_topics([NewTopic(local.topics.memos, 1)])[local.topics.memos].result()
    with worker(local):
        send_samples(plain)
        plain.quote("WCCpA", "26.40")
        plain.quote("WCC", "32.18", ts=1594152000)
        plain.expect("WCC1", near={"WCC PR A": "WCCpA"})
        said = underlier("doctor", *flags(local), status=3).stdout
    for words in (
        "retention.ms=-1",
        "WCCpA for WCC PR A",
        "--symbols",
        "milliseconds",
        "WCC1 for WCC",
    ):
        assert words in said
    assert "1 running the pricer" in said
    with worker(local, "--symbols", "cqs"):
        plain.quote("WCC", "32.18")
        plain.expect("WCC1", price="97.3668")

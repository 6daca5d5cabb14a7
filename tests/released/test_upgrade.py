"""A deployment that a release has run, taken over by today's code, and handed back."""

import json
from datetime import date

from tests.book.papers import report
from tests.deployment.fleet import on, stored
from tests.released.test_files import samples_of
from tests.released.test_records import OURS, RECORDS, holds
from tests.support import Plain, Process, Worker, eventually, flags, json_lines, underlier, worker
from underlier.model.news import News

WHY = "--why", "checked"


def fill(cluster, plain, release):
    """Has the release's worker write terms, a held memo, a decision, prices and a dead letter."""
    memos = [path.read_text() for path in samples_of(release)]
    damaged = next(memo for memo in memos if "#43592" in memo).replace("#43592", "#43999")
    plain.send("memos", *memos, damaged.replace("14.75", "41.75"))
    plain.send("quotes", b"not a quote")
    for symbol, last in {"WYND": "48.71", "WH": "61.40", "FIS": "100"}.items():
        plain.quote(symbol, last)
    plain.expect("WYND1", price="110.11")
    plain.expect("FIS1", "prices.indicative", price="103.87")
    confirm = "review", "confirm", "FIS1", "--date", "2019-07-31"
    underlier(*confirm, *WHY, *flags(cluster), program=release)
    plain.expect("FIS1", price="103.87")
    eventually(lambda: plain.read("review") and plain.read("dead-letters"))


def assert_opens_whole(plain, topic, model):
    records = eventually(lambda: plain.read(topic), context=lambda: f"{topic} is empty")
    for record in records:
        assert holds(json.loads(model.decode(json.dumps(record).encode()).encode()), record)


def test_a_rolling_upgrade_and_the_way_back(each_release, local, plain):
    def moves(last, price):
        plain.quote("WH", last)
        plain.expect("WYND1", price=price, state="live")
        subscriber.wait_for(lambda: f'"price":"{price}"' in subscriber.output())

    running = [first := Worker(local, program=each_release)]
    try:
        first.ready()
        fill(local, plain, each_release)
        for topic in OURS.keys() - {"heartbeats", "closes"}:
            assert_opens_whole(plain, topic, RECORDS[OURS[topic]])
        subscriber = Process("watch", "WYND1", "--json", *flags(local), program=each_release)
        running.append(subscriber)
        with worker(local):
            moves("62", "110.71")
            first.stop()
            moves("63", "111.71")
            plain.quote("FIS", "200")
            plain.expect("FIS1", price="196.74")
        with worker(local, program=each_release):
            moves("64", "112.71")
    finally:
        for process in running:
            process.stop()


async def test_the_second_releases_backup_is_restored_whole(
    second_release, kafka, local, plain, tmp_path
):
    async def book_of(cluster):
        records = await stored(cluster, *set(cluster.topics.for_ever) - {cluster.topics.closes})
        prefix = cluster.settings.prefix
        return sorted((r.topic.removeprefix(prefix), r.offset, r.key, r.value) for r in records)

    with worker(local, program=second_release):
        fill(local, plain, second_release)
        plain.send("memos", report(str(date.today()), {"AB1": {"AB": 10, "USD": 5}}))
        plain.quote("AB", "8")
        plain.expect("AB1", "prices.indicative", price="0.85")
        # Its checkpoint must keep these: the trade to be cancelled, and the halt.
        bad_print = {"symbol": "WH", "last": "6.14", "id": "bad"}
        plain.send("quotes", bad_print, {"symbol": "WH", "halted": True}, key="WH")
        plain.expect("WYND1", price="54.85", halted=["WH"])
        assert_opens_whole(plain, "news", News)
        assert_opens_whole(plain, "heartbeats", RECORDS["heartbeat"])
        assert_opens_whole(plain, "prices", RECORDS["price"])
    file, target = tmp_path / "backup.jsonl.gz", on(kafka)
    underlier("backup", file, *flags(local), program=second_release)
    underlier("restore", file, *flags(target))
    assert await book_of(target) == await book_of(local)

    # A backup has no quotes, so these prices come from the release's checkpoints.
    restored = Plain(target)
    try:
        with worker(target):
            restored.expect("WYND1", price="54.85", halted=["WH"])
            restored.expect("AB1", "prices.indicative", price="0.85")
            restored.send("quotes", {"symbol": "WH", "cancels": "bad"}, key="WH")
            restored.expect("WYND1", price="110.11")
    finally:
        restored.close()
    [terms] = json_lines(underlier("terms", "FIS1", "--json", *flags(target)))
    assert terms["status"] == "provisional"

"""Closes on their topic: published once, restated when they must be, and never taken back."""

import asyncio
import json
from datetime import date, timedelta
from decimal import Decimal

import pytest

from tests.builders import at, terms
from tests.closes.test_closes import EARLIER, FRIDAY, MONDAY, PRINT, quote
from tests.quote_topics.test_workers import Firm
from tests.support import eventually, flags, in_process, json_lines, underlier, worker
from underlier import Book
from underlier.agents.closer.closer import open_closer
from underlier.book.book import TermsBook
from underlier.closes.ledger import Ledger
from underlier.closes.stocks import hours_of
from underlier.kafka.admin import ensure_topics
from underlier.kafka.closes import key_of, published_closes
from underlier.kafka.cluster import Cluster
from underlier.kafka.writer import open_writer
from underlier.model.calendar import previous_business_day
from underlier.model.quote import tick_of
from underlier.quote_topics import choice
from underlier.samples import memo_paths

VAC1 = terms("VAC1", "2018-09-04", {"VAC": "0.165"}, "14.75", memo=1)
LATER = at("2019-01-02")


class Desk:
    """A ledger, and a list for the closes topic that it may share with others."""

    def __init__(self, topic, *quotes, facts=(VAC1,)):
        self.topic, self.book, self.read = topic, TermsBook(facts), len(topic)
        self.ledger = Ledger(self.book)
        self.ledger.reopen(sorted({close.day for close in topic}))
        self.take(*quotes)

    def take(self, *quotes):
        self.ledger.stocks.take(tick_of(fields, 0) for fields in quotes)

    def due(self, now=LATER):
        self.ledger.take_published(self.topic[self.read :])
        self.read = len(self.topic)
        days = self.ledger.days_to_open()
        self.ledger.open(days, [close for close in self.topic if close.day in days], now)
        return self.ledger.take_due(now, self.book.take_touched())

    def settle(self, now=LATER):
        for _ in range(4):
            self.topic += self.due(now)
        return [(close.revision, close.price and str(close.price)) for close in self.topic]


def test_a_close_waits_for_the_cutoff_and_for_a_delayed_feed():
    desk = Desk([], EARLIER | {"delay_ms": 900_000})
    assert desk.settle(at(FRIDAY, 16.2)) == []
    desk.take(PRINT | {"delay_ms": 900_000})
    assert desk.settle(at(FRIDAY, 16.3)) == [(0, "30.02075")]


def test_a_correction_a_cancel_and_a_late_memo_each_restate_once():
    desk = Desk([], EARLIER, PRINT)
    desk.settle()
    desk.take(quote("16:20", "93", cancels="b", id="c"), quote("17:00", "80"))
    desk.settle()
    desk.take(quote("16:30", cancels="c"))
    desk.settle()
    desk.book.file(terms("VAC1", "2018-09-20", {"VAC": "0.16"}, "15", memo=2))
    assert desk.settle() == [(0, "30.02075"), (1, "30.095"), (2, "29.996"), (3, "29.784")]
    desk.book.file(terms("VAC2", FRIDAY, {"VAC": "1"}, memo=3, previous_root="VAC1"))
    desk.settle()
    assert [(c.root, c.terms) for c in desk.topic[4:]] == [("VAC1", "retired"), ("VAC2", "final")]


@pytest.mark.parametrize("left", [(), (EARLIER,), (quote("18:00", bid="1", ask="2"),)])
@pytest.mark.parametrize(
    "quotes",
    [
        (EARLIER, PRINT),
        (EARLIER, PRINT, quote("16:00:30", "91")),
        (EARLIER, quote("15:59:59", halted=True), quote("16:00", "1", MONDAY, "X")),
        (EARLIER, quote("11:00", "92", MONDAY), quote("10:00", "1", "2018-09-25", "X")),
    ],
)
def test_quotes_that_have_aged_out_change_no_close(quotes, left):
    topic = []
    published = Desk(topic, *quotes).settle()
    assert published
    assert Desk(topic, *left).settle() == published


def test_a_late_memo_restates_a_close_whose_quotes_are_gone():
    topic = []
    Desk(topic, PRINT).settle()
    facts = VAC1, terms("VAC1", "2018-09-20", {"VAC": "0.16"}, "15", memo=2)
    assert Desk(topic, facts=facts).settle() == [(0, "30.02075"), (1, "29.808")]


def test_a_day_that_retention_has_cut_into_is_not_published():
    desk = Desk([], EARLIER, quote("16:00", "93", MONDAY))
    desk.ledger.note_cut(EARLIER["ts"])
    assert desk.settle() == [(0, "30.095")]


@pytest.mark.parametrize("slow_first", [True, False])
def test_a_slow_writer_never_has_the_last_word(slow_first):
    topic = []
    slow, quick = Desk(topic, EARLIER), Desk(topic, EARLIER, PRINT)
    writes = [slow.due() + slow.due(), quick.due() + quick.due()]
    topic += [close for write in writes[:: 1 if slow_first else -1] for close in write]
    standing = max(quick.settle(), key=lambda close: close[0])
    assert standing == (int(slow_first), "30.02075")


def test_writers_that_disagree_do_not_take_turns():
    topic, other_terms = [], terms("VAC1", "2018-09-04", {"VAC": "1"})
    desks = Desk(topic, PRINT), Desk(topic, PRINT, facts=[other_terms])
    for desk in desks * 5:
        desk.settle()
    assert len(topic) == 2


QUOTES = [EARLIER, PRINT, quote("18:00", "91"), quote("16:00", "93", MONDAY)]


def test_the_topic_gives_what_the_files_give(memory, tmp_path):
    memo, path = next(p for p in memo_paths() if "ilg" in p.name), tmp_path / "quotes.jsonl"
    path.write_text("".join(json.dumps(fields) + "\n" for fields in QUOTES))
    expected = json_lines(in_process("closes", "--memos", memo, "--quotes", path, "--json"))
    assert [(c["root"], c["day"], c["price"]) for c in expected] == [
        ("VAC1", FRIDAY, "30.02075"),
        ("VAC1", MONDAY, "30.095"),
    ]
    asyncio.run(ensure_topics(memory))
    in_process("send", "memos", memo, *flags(memory))
    in_process("send", "quotes", path, *flags(memory))
    with worker(memory, "--role", "parser"):
        eventually(lambda: len(asyncio.run(published_closes(memory))) == 2)
    assert json_lines(in_process("closes", "--json", *flags(memory))) == expected
    assert json_lines(in_process("closes", "--json", "--memos", memo, *flags(memory))) == expected
    (tmp_path / "book.csv").write_text("Symbol,Qty\nVAC1180921C00030000,1\n")
    value = "value", tmp_path / "book.csv", "--expiring", "--as-of", FRIDAY, "--json"
    (row,) = json_lines(in_process(*value, *flags(memory)))
    assert (row["underlying_price"], row["exercised"]) == ("30.02075", True)
    valued = Book.live(memory.address).value(tmp_path / "book.csv", expiring=True, as_of=FRIDAY)
    assert valued.totals.shares == {"VAC": 16}


async def run_rounds(cluster):
    async with open_closer(cluster) as closer:
        for _ in range(3):
            await closer.run_round()
    return await published_closes(cluster)


def test_closes_outlive_their_quotes_junk_and_a_restore(local, plain, tmp_path):
    asyncio.run(ensure_topics(local))
    plain.send("adjustments", VAC1.encode(), key=b"VAC1")
    plain.send("quotes", *(json.dumps(fields).encode() for fields in QUOTES))
    plain.send("closes", b"junk", key=f"VAC1/{FRIDAY}".encode())
    closes = asyncio.run(run_rounds(local))
    assert [(key_of(c), c.price) for c in closes[:1]] == [(b"VAC1/2018-09-21", Decimal("30.02075"))]
    underlier("backup", tmp_path / "backup", *flags(local))
    settings = local.settings.model_copy(update={"prefix": f"{local.settings.prefix}new."})
    restored = Cluster(local.address, settings)
    underlier("restore", tmp_path / "backup", *flags(restored))
    assert asyncio.run(run_rounds(restored)) == closes
    monday = date.fromisoformat(MONDAY)
    assert asyncio.run(published_closes(restored, ["vac1"], monday)) == closes[1:]


def latest_days(count):
    """Trading days before yesterday, oldest first, so that retention spares their records."""
    days = [previous_business_day(date.today() - timedelta(1))]
    while len(days) < count:
        days.insert(0, previous_business_day(days[0]))
    return days


def restart(cluster):
    """Run a new closer until it rests. Returns the prices, and the time it read quotes from."""

    async def run():
        async with open_closer(cluster) as closer:
            for _ in range(5):
                await closer.run_round()
        closes = await published_closes(cluster)
        return [
            (close.revision, close.price and str(close.price)) for close in closes
        ], closer.since

    return asyncio.run(run())


def test_published_days_are_passed_over_until_their_quotes_are_needed(local, plain, tmp_path):
    def send(day, minutes, symbol="A", **fields):
        ts = hours_of(day).bell + minutes * 60_000
        plain.send("quotes", {"symbol": symbol, "ts": ts, **fields}, key=symbol, timestamp=ts)

    first, second, third = latest_days(3)
    asyncio.run(ensure_topics(local))
    plain.send("adjustments", terms("A1", "2018-09-04", {"A": "1"}, "1", memo=1).encode())
    send(first, -60, "B", last="100")
    for day in (first, second):
        send(day, -30, last="10", id="1")
        send(day, -1, last="11", id="2")
    assert restart(local) == ([(0, "12"), (0, "12")], 0)

    (tmp_path / "book.csv").write_text("Symbol,Qty\nA,1\nB,1\n")
    value = "value", tmp_path / "book.csv", "--close", "--as-of", str(first), "--json"
    rows = json_lines(in_process(*value, *flags(local)))
    assert [row["underlying_price"] for row in rows] == ["11", "100"]

    # The cancel is of the new day's trade, whose id is also that of the published closes.
    send(third, -100, last="50", id="2")
    send(third, -90, cancels="2")
    send(third, -20, last="20", id="3")
    send(third, -1, last="21", id="4")
    place = hours_of(second).bell - 300_000
    assert restart(local) == ([(0, "12"), (0, "12"), (0, "22")], place)

    send(third, 30, cancels="4")
    assert restart(local) == ([(0, "12"), (0, "12"), (1, "21")], at(str(third), 0))

    late = terms("A1", "2018-09-20", {"A": "1", "B": "1"}, memo=2)
    plain.send("adjustments", late.encode())
    assert restart(local) == ([(1, "111"), (1, None), (2, None)], at(str(first), 0))


def test_a_late_memo_restates_every_published_day_that_it_changes(memory):
    days, topic = latest_days(35), []
    Desk(topic, *(quote("16:00", "100", str(day)) for day in days)).settle(at("2100-01-04"))
    facts = VAC1, terms("VAC1", str(days[2]), {"VAC": "0.16"}, "15", memo=2)

    async def write():
        async with open_writer(memory) as writer:
            await writer.write_to("occ.closes", 0, [(key_of(c), c.encode()) for c in topic])
            await writer.write_to("occ.adjustments", 0, [(b"VAC1", f.encode()) for f in facts])

    asyncio.run(write())
    assert restart(memory)[0] == [(0, "31.25")] * 2 + [(1, "31")] * 33


def test_closes_come_from_a_users_own_topic(local, plain, tmp_path):
    firm, (first, second) = Firm(local), latest_days(2)
    topic = firm.topic()

    def send(day, seconds, price):
        micros = (hours_of(day).bell + seconds * 1000) * 1000
        firm.send(topic, {"instrument": {"ticker": "VAC"}, "trade": {"px": price}, "at": micros})

    async def record_choice():
        fields = {topic: "symbol=instrument.ticker,last=trade.px,ts=at:us"}
        await ensure_topics(local)
        async with open_writer(local) as writer:
            await choice.record(local, writer, choice.QuoteTopics(fields=fields))

    asyncio.run(record_choice())
    plain.send("adjustments", VAC1.encode(), key=b"VAC1")
    send(first, 1, 92.55)
    send(first, 7200, 91)
    assert restart(local)[0] == [(0, "30.02075")]
    send(second, -5, 93)
    assert restart(local)[0] == [(0, "30.02075"), (0, "30.095")]
    (tmp_path / "book.csv").write_text("Symbol,Qty\nVAC,10\n")
    value = "value", tmp_path / "book.csv", "--close", "--as-of", str(first), "--json"
    (row,) = json_lines(in_process(*value, *flags(local)))
    assert Decimal(row["market_value"]) == Decimal("925.5")

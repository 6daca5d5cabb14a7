"""Whole commands on files as users have them."""

import gzip
import json
import runpy
from decimal import Decimal
from pathlib import Path

import pytest

from tests.builders import at
from tests.support import flags, in_process, json_lines, underlier
from underlier import UnderlierError, replay_prices
from underlier.samples import memo_paths

SAMPLES = memo_paths()[0].parent
NOON = at("2018-06-04", 12)
FEED = [
    {"symbol": "WYND", "last": "49"},
    {"last": "63", "id": 1},
    {"last": "6.3", "id": 2},
    {"cancels": 2},
    {"last": "70", "conditions": "I"},
    {"last": "64", "conditions": [12]},
    {"bid": "60", "ask": "70"},
    {"halted": True},
]


@pytest.mark.parametrize("folder", ["cases", "cases-more"])
def test_the_shared_cases(shared, monkeypatch, folder):
    judge = runpy.run_path(str(shared / "check-cases"))["judge"]
    monkeypatch.chdir(shared / folder)
    cases = json.loads(Path("cases.json").read_text())
    assert cases
    verdicts = {case["id"]: judge(case, in_process(*case["args"], status=None)) for case in cases}
    faults = {f"{fault[0]} {name}: {fault[1]}" for name, fault in verdicts.items() if fault}
    assert not faults, "\n".join(sorted(faults))


def test_the_real_closes_give_the_prices_that_were_released(shared, released):
    inputs = ["--memos", SAMPLES, "--quotes", shared / "quotes", "--format", "jsonl"]
    before, after = (underlier("replay", *inputs, **how) for how in ({"program": released}, {}))
    old, new = (
        [
            (row["root"], row["ts"], row["price"])
            for row in json_lines(done)
            if row["state"] == "live"
        ]
        for done in (before, after)
    )
    assert old
    assert new == old
    assert "Warning" not in after.stderr


@pytest.fixture
def feed(tmp_path):
    records = ({"symbol": "WH", "ts": NOON + n, **record} for n, record in enumerate(FEED))
    (path := tmp_path / "feed.jsonl").write_text("\n".join(map(json.dumps, records)))
    return path


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, ["112", "55.3", "112", "113"]),
        ({"skip_extended_hours": True}, ["112", "55.3", "112"]),
        ({"max_spread": 20}, ["112", "55.3", "112", "113", "114"]),
    ],
)
def test_a_real_feeds_rules_hold_from_python(feed, options, expected):
    rows = [row for row in replay_prices(SAMPLES, feed, roots="WYND1", **options) if row.price]
    prices = [row.price for row in rows]
    changes = [now for was, now in zip([None, *prices], prices, strict=False) if now != was]
    assert changes == list(map(Decimal, expected))
    assert list(rows[-1].halted) == ["WH"]


def test_a_real_feed_gives_the_same_prices_by_way_of_the_topic(feed, memory):
    replay = "replay", "--memos", SAMPLES, "--root", "WYND1", "--format", "jsonl"
    underlier("send", "quotes", feed, *flags(memory))
    rows = json_lines(underlier(*replay, *flags(memory)))
    assert rows == json_lines(underlier(*replay, "--quotes", feed))
    assert rows[-1]["halted"] == ["WH"]


def test_the_summary_counts_by_cause(feed):
    done = underlier("replay", "--memos", SAMPLES, "--quotes", feed, "--skip-extended-hours")
    counted = done.stderr.partition("Passed over, as setting no price: ")[2].partition("\n")[0]
    assert sorted(counted.split(", ")) == ["1 extended-hours", "1 odd-lot", "1 wide-book"]


@pytest.mark.parametrize(
    ("text", "why"),
    [
        ("symbol,date,close\nTNL,2018-06-04,1\n", "none is of a leg. The symbols are TNL"),
        ("symbol,date,close\nWH,2018-06-04,1\nWH,2018-06-04,2\n", "no close that day"),
        (f"symbol,ts,last,conditions\nWH,{NOON},1,I\n", "1 odd-lot"),
    ],
)
@pytest.mark.filterwarnings("ignore:Skipped")
def test_a_replay_that_can_use_no_quote_fails(tmp_path, text, why):
    (path := tmp_path / "export.csv").write_text(text)
    with pytest.raises(UnderlierError, match=f"no quote could be used: .*{why}"):
        list(replay_prices(SAMPLES, path))


@pytest.mark.parametrize(
    ("start", "filler", "why"),
    [
        (b"", b"x", "line of over 4 MB"),
        (b"Date,Close\n", b"\xff", "4 MB"),
        (b"", b"\n", "no header"),
    ],
)
def test_an_endless_file_is_refused_from_its_start(tmp_path, start, filler, why):
    # Cut short, so that reading to its end would give another error.
    (path := tmp_path / "WH.csv.gz").write_bytes(gzip.compress(start + filler * 2**24)[:-9])
    with pytest.raises(UnderlierError, match=why):
        list(replay_prices(SAMPLES, path))

"""The command's formats, pace and summary."""

import csv
import io
from decimal import Decimal

import orjson
import pyarrow.parquet
import pytest

from tests.builders import at
from tests.support import json_lines, underlier
from underlier.replay import output
from underlier.samples import memo_paths

MEMOS = ["--memos", memo_paths()[0].parent]
OPEN = at("2020-07-08", 9.5)


@pytest.fixture
def ticks(tmp_path):
    path = tmp_path / "ticks.csv"
    path.write_text(
        "symbol,ts,last,bid,ask\n"
        f"WCC,{OPEN},40.00,39.99,40.01\n"
        f"WCC-PA,{OPEN + 250},26.000000000000000000000001,25.9,26.1\n"
        f"WCC,{OPEN + 500},-1,,\n"
    )
    return path


def test_every_format_holds_the_same_prices(ticks, tmp_path):
    ticks.write_text(f"{ticks.read_text()}WCC,{OPEN + 600_000},,41.01,41.02\n")
    command = ["replay", *MEMOS, "--quotes", ticks, "--symbols", "yahoo"]
    prices = json_lines(underlier(*command, "--format", "jsonl"))
    assert [price["state"] for price in prices] == ["waiting", "live", "stale"]

    underlier(*command, "--output", tmp_path / "out.csv")
    rows = list(csv.DictReader(io.StringIO((tmp_path / "out.csv").read_text())))
    assert [(r["root"], int(r["ts"]), r["price"] or None, r["bid"] or None) for r in rows] == [
        (p["root"], p["ts"], p["price"], p["bid"]) for p in prices
    ]
    assert rows[1]["time"] == "2020-07-08T09:30:00.250-04:00"
    assert (rows[0]["legs"], rows[0]["waiting"]) == ("WCC=40.00", "WCC PR A")

    for name in ("a.parquet", "b.parquet"):
        underlier(*command, "--output", tmp_path / name)
    assert (tmp_path / "a.parquet").read_bytes() == (tmp_path / "b.parquet").read_bytes()
    stored = pyarrow.parquet.read_table(tmp_path / "a.parquet").to_pylist()
    for row, price in zip(stored, prices, strict=True):
        assert tuple(row) == output.COLUMNS
        assert row["price"] == (price["price"] and Decimal(price["price"]))
        assert dict(row["legs"]) == {leg: Decimal(mark) for leg, mark in price["legs"].items()}
        assert (row["waiting"], row["stale"]) == (price.get("waiting", []), price.get("stale", []))
        assert round(row["time"].timestamp() * 1000) == price["ts"]

    heading, *lines = underlier(*command).stdout.splitlines()
    assert heading.startswith("New York time")
    assert [line.split()[3] for line in lines] == [price["price"] or "-" for price in prices]


def test_the_summary_names_a_near_match_and_an_alias_settles_it(ticks, tmp_path):
    (empty := tmp_path / "empty.txt").touch()
    command = ["replay", *MEMOS, "--memos", empty, "--quotes", ticks, "--format", "jsonl"]
    done = underlier(*command)
    assert "Memos: 5 accepted, 1 rejected" in done.stderr
    assert f"Skipped 1 (bad-price):\n  {ticks} line 4" in done.stderr
    assert "WCC1 is left waiting for WCC PR A (the quotes have WCC-PA" in done.stderr
    assert {price["price"] for price in json_lines(done)} == {None}

    (aliases := tmp_path / "aliases").write_text("WCC-PA,WCC PR A\n")
    done = underlier(*command, "--aliases", aliases, "--from", "2020-07-08T09:30:00.250")
    assert [price["price"] for price in json_lines(done)] == ["98.9134"]
    assert "left waiting" not in done.stderr


@pytest.mark.parametrize(
    ("arguments", "why"),
    [
        (["--output", "ticks.csv"], "is an input"),
        (["--output", "out.xlsx"], "give --format"),
        (["--speed", "0"], "--speed must be"),
        (["--offsets", "1:2"], "cannot go with --quotes"),
    ],
)
def test_flags_that_cannot_work_are_refused_before_anything_is_written(ticks, arguments, why):
    before = ticks.read_bytes()
    done = underlier("replay", *MEMOS, "--quotes", ticks, *arguments, status=1, cwd=ticks.parent)
    assert why in done.stderr
    assert ticks.read_bytes() == before


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "@A", "MAR1", "JUNE1", "1E5", "TRUE"])
def test_text_stays_text_in_a_spreadsheet(text):
    price = dict.fromkeys(("price", "bid", "ask", "state", "terms", "memo_number"))
    price |= {"root": text, "ts": OPEN, "adjustment_id": text, "waiting": [text]}
    price |= {"legs": {"=A": "1"}, "near": {"A": text}}
    file = io.BytesIO()
    output.write_prices_csv([[(b"", orjson.dumps(price))]], file)
    [row] = csv.DictReader(io.StringIO(file.getvalue().decode()))
    assert row["root"] == row["adjustment_id"] == row["waiting"] == f"'{text}"
    assert (row["legs"], row["near"]) == ("'=A=1", f"A={text}")


def test_speed_keeps_to_the_pace_of_history(monkeypatch):
    class Clock:
        now = 0.0

        def monotonic(self):
            return self.now

        def sleep(self, seconds):
            self.now += seconds

    monkeypatch.setattr(output, "time", clock := Clock())
    prices = [(b"A1", orjson.dumps({"ts": OPEN + ms})) for ms in (0, 0, 10_000, 60_000)]
    given = []
    for batch in output.paced([prices[:3], prices[3:]], 10):
        given.append((clock.now, len(batch)))
        clock.now += 0.5  # A slow reader must not make the replay drift.
    assert given == [(0, 2), (1, 1), (6, 1)]


def test_speed_changes_no_byte_of_quotes_from_a_pipe(ticks):
    command = ["replay", *MEMOS, "--symbols", "yahoo", "--format", "jsonl", "--quotes"]
    paced = underlier(*command, "-", "--speed", "10", input=ticks.read_text())
    assert paced.stdout == underlier(*command, ticks).stdout != ""

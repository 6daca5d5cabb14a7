"""Folders, archives, compression, pipes, and sorting more quotes than memory is given."""

import bz2
import gzip
import json
import lzma
import os
import random
import shutil
from concurrent.futures import ThreadPoolExecutor

import pyarrow as pa
import pytest

from tests.builders import tick
from tests.sources.reading import CLOSE, close, quotes, read
from underlier.model.errors import UnderlierError
from underlier.model.quote import NO_DETAIL, Detail, make_tick
from underlier.sources.memo_files import memo_files
from underlier.sources.quotes import history
from underlier.sources.quotes.options import QuoteOptions, QuotePath
from underlier.sources.quotes.reader import QuoteReader
from underlier.sources.quotes.schema import table_of
from underlier.sources.quotes.skips import Skips

DAILY = b"Date,Close\n2018-06-01,61.40\n"
WH = close("WH", "2018-06-01", "61.40")
PACKERS = {
    "gz": gzip.compress,
    "bz2": bz2.compress,
    "xz": lzma.compress,
    "zst": lambda data: pa.compress(data, "zstd", asbytes=True),
}


@pytest.mark.parametrize("suffix", PACKERS)
def test_compression(saved, suffix):
    assert quotes(saved(PACKERS[suffix](DAILY), f"WH.csv.{suffix}")) == [WH]
    message = json.dumps([{"ev": "T", "sym": "WH", "p": "61.40", "t": CLOSE}]).encode()
    assert quotes(saved(PACKERS[suffix](message), "capture")) == [WH]


def test_a_file_that_is_cut_short_is_an_error(saved):
    with pytest.raises(UnderlierError, match="damaged or cut short"):
        read(saved(gzip.compress(DAILY)[:-9], "WH.csv.gz"))


@pytest.mark.parametrize("kind", [None, "zip", "tar", "gztar"])
def test_folders_and_archives_tell_what_they_pass_over(saved, tmp_path, kind):
    saved(DAILY, "in/WH.csv")
    saved(gzip.compress(DAILY), "in/more/VAC.csv.gz")
    saved("x", "in/HLT.docx")
    saved("x", "in/.DS_Store")
    path = tmp_path / "in"
    found, skips = read(shutil.make_archive(path, kind, path) if kind else path)
    assert sorted(found) == [close("VAC", "2018-06-01", "61.40"), WH]
    assert skips.counts == {"other-file": 1}
    assert "HLT.docx" in skips.examples["other-file"][0]


def test_memos_in_an_archive(saved, tmp_path):
    saved("one", "in/a.txt")
    saved(gzip.compress(b"two"), "in/b.TXT.gz")
    saved("three", "in/c.docx")
    packed = tmp_path / shutil.make_archive(tmp_path / "in", "zip", tmp_path / "in")
    others = []
    assert [memo.data for memo in memo_files([packed], others.append)] == [b"one", b"two"]
    assert others == [f"{packed}/c.docx"]


def test_nothing_to_read_is_an_error(tmp_path):
    with pytest.raises(UnderlierError, match="no such file"):
        read(tmp_path / "absent.csv")
    with pytest.raises(UnderlierError, match="holds no quote files"):
        read(tmp_path)
    with pytest.raises(UnderlierError, match="holds no memos"):
        list(memo_files([tmp_path]))


@pytest.mark.parametrize(
    ("opening", "row"),
    [
        ("symbol,ts,last\n", "WH,%d,61.40\n"),
        ("", '{"symbol":"WH","ts":%d,"last":"61.40"}\n'),
        ("Connected\n", '[{"ev":"T","sym":"WH","t":%d,"p":61.40}]\r\n'),
        ("", '[\n  {\n    "T": "t",\n    "S": "WH",\n    "t": %d,\n    "p": 61.40\n  }\n]\n'),
    ],
)
def test_a_pipe_gives_each_quote_before_the_next_is_written(tmp_path, opening, row):
    os.mkfifo(pipe := tmp_path / "pipe")
    tables = QuoteReader(QuoteOptions(), Skips()).read([QuotePath(pipe)])
    with ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(next, tables)
        with pipe.open("wb", buffering=0) as feed:
            feed.write(opening.encode())
            for ts in range(CLOSE, CLOSE + 3):
                feed.writelines((row % ts).encode().splitlines(keepends=True))
                assert waiting.result(60)["ts"].to_pylist() == [ts]
                waiting = pool.submit(next, tables, None)
        assert waiting.result(60) is None


def test_the_upper_row_is_the_newer_in_a_file_that_runs_newest_first(saved):
    found = quotes(saved(f"ts,last\n{CLOSE + 1},3\n{CLOSE + 1},2\n{CLOSE},1\n"))
    assert [quote[2] for quote in found] == ["1", "2", "3"]


def test_the_sort_keeps_order_and_never_splits_a_timestamp(monkeypatch):
    monkeypatch.setattr(history, "RUN_ROWS", 64)
    monkeypatch.setattr(history, "BLOCK_ROWS", 8)
    monkeypatch.setattr(history, "_ROWS_AT_ONCE", 5)
    chance = random.Random(1)
    ticks = [
        tick(chance.choice("ABC"), CLOSE + chance.randrange(150), str(n), order=n)
        for n in range(2000)
    ]
    with history.History(CLOSE + 99, lambda symbol: symbol != "C") as stored:
        for start in range(0, len(ticks), 50):
            stored.add(table_of(ticks[start : start + 50]))
        batches = list(stored.ticks())
    in_range = sorted((t for t in ticks if t.ts <= CLOSE + 99), key=lambda t: t.ts)
    assert stored.count == len(in_range)
    assert [t[:3] for batch in batches for t in batch] == [
        t[:3] for t in in_range if t.symbol != "C"
    ]
    assert sum(len({t.ts for t in batch}) for batch in batches) == 100


def test_details_survive_the_sort_of_runs_that_have_different_ones(monkeypatch):
    monkeypatch.setattr(history, "RUN_ROWS", 4)
    details = [NO_DETAIL, Detail(id="1"), Detail(halted=False), Detail(no_bid_ask=True, delay_ms=5)]
    runs = [
        [make_tick("A", CLOSE + 4 * n + at, "1", detail=detail) for n in range(5)]
        for at, detail in enumerate(details)
    ]
    with history.History() as stored:
        for run in runs:
            stored.add(table_of(run))
        found = [each for batch in stored.ticks() for each in batch]
    assert found == sorted((each for run in runs for each in run), key=lambda each: each[1])


def test_an_array_on_one_line_may_be_of_any_length(saved, monkeypatch):
    for name, size in (("_READ_BYTES", 200), ("MAX_LINE", 300), ("MAX_JSON_LINE", 900)):
        monkeypatch.setattr(f"underlier.sources.decoding.{name}", size)
    records = [{"symbol": "WH", "ts": CLOSE + n, "last": "1"} for n in range(100)]
    assert len(quotes(saved(json.dumps(records)))) == 100

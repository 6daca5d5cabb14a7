"""What is priced when: on the real memos and closes, and on the samples."""

import shutil
from datetime import date, datetime
from decimal import Decimal

import pytest

from tests.builders import at, terms, tick
from tests.support import json_lines, underlier
from underlier import replay_prices as replay
from underlier.book.archive import Archive
from underlier.model.errors import UnderlierError
from underlier.model.price import Price
from underlier.pricing.rules import Rules
from underlier.replay.engine import Replay, ReplayScope
from underlier.samples import memo_paths
from underlier.sources.quotes.history import History
from underlier.sources.quotes.schema import table_of

SAMPLES = memo_paths()[0].parent


def by_moment(prices):
    found = {(price["root"], price["ts"]): price for price in prices}
    assert len(found) == len(prices), "one timestamp makes one price"
    assert [p["ts"] for p in prices] == sorted(p["ts"] for p in prices)
    return found


@pytest.fixture
def real(shared):
    inputs = ["--memos", shared / "memos", "--quotes", shared / "quotes", "--format", "jsonl"]
    return lambda *more: underlier("replay", *inputs, *more)


def test_the_real_closes(real):
    done = real()
    prices = by_moment(json_lines(done))
    for root, day, price in [
        ("WYND1", "2018-06-01", "110.11"),
        ("VAC1", "2018-09-04", "34.2662"),
        ("HLT1", "2017-01-04", "27.898314"),
        ("WCC1", "2020-07-07", "97.6003"),
    ]:
        assert prices[root, at(day, 16)]["price"] == price
    assert min(ts for root, ts in prices if root == "WYND1") == at("2018-06-01")
    assert min(ts for root, ts in prices if root == "WCC1") == at("2020-07-07")
    assert "108.44" not in done.stdout
    assert "FIS1" not in done.stdout
    assert "see --hindsight: WCC1" in done.stderr
    assert "expected.json" in done.stderr


def test_hindsight_uses_the_terms_that_a_later_memo_recites(real):
    prices = by_moment(json_lines(real("--hindsight")))
    first = prices["WCC1", at("2020-06-22", 16)]
    assert (first["price"], first["waiting"]) == (None, ["WCC PR A"])
    assert prices["WCC1", at("2020-07-02", 16)]["price"] == "97.313386"
    assert prices["WCC1", at("2020-07-07", 16)]["price"] == "97.6003"


def test_the_order_and_packing_of_the_input_change_no_byte(real, shared, tmp_path):
    memos = shutil.make_archive(tmp_path / "memos", "zip", shared / "memos")
    files = sorted((shared / "quotes").iterdir(), reverse=True)
    quotes = [part for file in files for part in ("--quotes", file)]
    again = underlier("replay", "--memos", memos, *quotes, "--format", "jsonl")
    assert again.stdout == real().stdout


@pytest.fixture
def closes(tmp_path):
    for symbol, figures in {"WYND": (108, 48, 49, 50), "WH": (60, 61, 63, 65)}.items():
        days = ("2018-05-31", "2018-06-01", "2018-06-04", "2018-06-05")
        rows = "".join(f"{day},{figure}\n" for day, figure in zip(days, figures, strict=True))
        (tmp_path / f"{symbol}.csv").write_text(f"Date,Close\n{rows}")
    return tmp_path


def test_closes_of_one_day_make_one_price_and_none_precedes_the_event(closes):
    assert [(p.ts, p.price) for p in replay(SAMPLES, closes, roots=["wynd1"])] == [
        (at("2018-06-01"), None),
        (at("2018-06-01", 16), 109),
        (at("2018-06-04", 16), 112),
        (at("2018-06-05", 16), 115),
    ]


@pytest.mark.parametrize(
    ("start", "end", "count"),
    [
        (date(2018, 6, 4), date(2018, 6, 4), 1),
        (datetime(2018, 6, 4, 16), None, 2),
        (datetime(2018, 6, 4, 16, 0, 1), None, 1),
        (None, datetime(2018, 6, 1, 16), 2),
    ],
)
def test_a_range_and_a_root_only_leave_rows_out(closes, start, end, count):
    whole = list(replay(SAMPLES, closes))
    part = list(replay(SAMPLES, closes, start=start, end=end, roots=["WYND1"]))
    assert len(part) == count
    assert all(price in whole and price.root == "WYND1" for price in part)


def test_anticipated_terms_are_priced_only_when_asked_for(tmp_path):
    (tmp_path / "FIS.csv").write_text("Date,Close\n2019-07-09,90\n2019-07-11,100\n")
    assert list(replay(SAMPLES, tmp_path, roots=["FIS1"])) == []
    prices = list(replay(SAMPLES, tmp_path, roots=["FIS1"], indicative=True))
    assert prices[0].ts == at("2019-07-10")
    assert (prices[-1].price, prices[-1].terms) == (Decimal("103.87"), "anticipated")


@pytest.mark.parametrize(
    ("options", "why"),
    [
        ({"roots": ["XYZ1"]}, "no accepted memo gives terms for XYZ1"),
        ({"roots": ["WYN"]}, "it became WYND1"),
        ({"start": date(2019, 1, 1)}, "starts after the last quote"),
        ({"end": date(2017, 1, 1)}, "no quotes up to"),
        ({"start": date(2018, 6, 5), "end": date(2018, 6, 4)}, "end before it starts"),
    ],
)
def test_a_replay_that_can_give_nothing_says_why(closes, options, why):
    with pytest.raises(UnderlierError, match=why):
        list(replay(SAMPLES, closes, **options))


def test_skipped_rows_are_a_warning(closes):
    (closes / "VAC.csv").write_text("Date,Close\n2018-06-01,oops\n")
    with pytest.warns(UserWarning, match="VAC.csv line 2"):
        list(replay(SAMPLES, closes))


def priced(facts, ticks, **scope):
    with History() as history:
        history.add(table_of(ticks))
        batches = Replay(Archive(facts), history, Rules(), ReplayScope(**scope))
        prices = [Price.decode(value) for batch in batches for _, value in batch]
    return [(price.ts, price.price) for price in prices if price.price is not None]


def test_a_memo_is_known_from_when_it_was_received():
    eleven, noon, one = (at("2020-03-02", hour) for hour in (11, 12, 13))
    facts = [terms("A1", "2020-03-02", {"A": "2"}, received_ts=noon)]
    ticks = [tick("A", eleven, "10"), tick("A", one, "11")]
    assert priced(facts, ticks) == [(noon, 20), (one, 22)]
    assert priced(facts, ticks, hindsight=True) == [(eleven, 20), (one, 22)]


def test_a_correction_counts_from_its_own_date_and_shares_a_price_with_a_quote():
    facts = [
        terms("A1", "2020-03-02", {"A": "2"}, memo=1),
        terms("A1", "2020-03-02", {"A": "3"}, memo=2, dated="2020-03-03"),
    ]
    before, then = at("2020-03-02", 16), at("2020-03-03")
    ticks = [tick("A", before, "10"), tick("A", then, "11")]
    assert priced(facts, ticks) == [(before, 20), (then, 33)]
    assert priced(facts, ticks, hindsight=True) == [(before, 30), (then, 33)]

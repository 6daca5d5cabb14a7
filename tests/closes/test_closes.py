"""Which trade is a stock's close, from ticks and from files alike, and the roots' closes."""

import json
import random
from datetime import date, datetime
from decimal import Decimal

import pytest

from tests.builders import terms
from underlier.book.book import TermsBook
from underlier.closes.roots import close_of_root
from underlier.closes.stocks import StockCloses
from underlier.model.quote import tick_of
from underlier.model.times import NEW_YORK, millis
from underlier.sources import closes as from_files
from underlier.sources.quotes.options import QuoteOptions, QuotePath
from underlier.sources.quotes.reader import QuoteReader
from underlier.sources.quotes.skips import Skips

FRIDAY, MONDAY, HALF_DAY = "2018-09-21", "2018-09-24", "2018-11-23"


def quote(time, last=None, day=FRIDAY, symbol="VAC", **fields):
    ts = millis(datetime.fromisoformat(f"{day}T{time}").replace(tzinfo=NEW_YORK))
    return {"symbol": symbol, "ts": ts, **({"last": last} if last else {}), **fields}


def from_ticks(quotes):
    return StockCloses(tick_of(fields, 0, order) for order, fields in enumerate(quotes))


def read(path):
    return from_files.read_stock_closes(QuoteReader(QuoteOptions(), Skips(), {}), [QuotePath(path)])


@pytest.fixture(params=["ticks", "file"])
def closes_of(request, tmp_path):
    def from_file(quotes):
        (tmp_path / "q.jsonl").write_text("".join(json.dumps(q) + "\n" for q in quotes))
        return read(tmp_path / "q.jsonl")

    return from_ticks if request.param == "ticks" else from_file


EARLIER, PRINT = quote("15:59:58", "92.40", id="a"), quote("16:00:02", "92.55", id="b")
CASES = {
    "the closing print": ([EARLIER, PRINT], "92.55"),
    "not a midpoint": ([PRINT, quote("16:00:30", bid="91", ask="91.02")], "92.55"),
    "not a marked after-hours trade": ([PRINT, quote("16:00:30", "91", conditions="T")], "92.55"),
    "not an odd lot": ([PRINT, quote("16:00:30", "91", conditions="I")], "92.55"),
    "the last moment": ([PRINT, quote("16:01:30", "93"), quote("16:01:30.001", "91")], "93"),
    "not before the open": ([quote("09:29:59", "91"), quote("17:00", "90")], None),
    "out of order": ([PRINT, EARLIER], "92.55"),
    "not the minute bar after the bell": ([quote("16:00", "92"), quote("16:01", "91")], "92"),
    "cancelled": ([EARLIER, PRINT, quote("16:20", cancels="b")], "92.40"),
    "all cancelled": ([PRINT, quote("16:20", cancels="b")], None),
    "corrected": ([PRINT, quote("16:20", "92.60", cancels="b", id="c")], "92.60"),
    "an earlier trade corrected": ([EARLIER, PRINT, quote("16:01", "9", cancels="a")], "92.55"),
    "corrected days later": (
        [PRINT, quote("10:00", "95", MONDAY, id="x"), quote("11:00", "92.6", MONDAY, cancels="b")],
        "92.6",
    ),
    "a later day's trade with the same id": (
        [
            PRINT,
            *(quote(f"10:{n:02}", "95", MONDAY, id=str(n or "b")) for n in range(30)),
            quote("11:00", day=MONDAY, cancels="b"),
        ],
        "92.55",
    ),
    "quotes that end at noon": ([quote("12:00", "92")], None),
}


@pytest.mark.parametrize(("quotes", "price"), CASES.values(), ids=CASES)
def test_a_stocks_close(closes_of, quotes, price):
    close = closes_of(quotes).close("VAC", date.fromisoformat(FRIDAY))
    assert (close and close.price) == (price and Decimal(price))


def test_an_early_close_takes_no_afternoon_trade_but_takes_a_daily_bar(closes_of, tmp_path):
    day, bell = date.fromisoformat(HALF_DAY), quote("13:00", day=HALF_DAY)["ts"]
    times = {"13:00:01": "80", "13:30": "81", "16:00": "82"}
    closes = closes_of([quote(time, last, HALF_DAY) for time, last in times.items()])
    assert closes.close("VAC", day).price == 80
    (tmp_path / "bars.csv").write_text(f"symbol,date,close\nVAC,{HALF_DAY},79.5\n")
    for closes in (read(tmp_path / "bars.csv"), closes_of([quote("16:00", "79.5", HALF_DAY)])):
        close = closes.close("VAC", day)
        assert (close.price, close.ts) == (Decimal("79.5"), bell)


def test_a_roots_close_names_its_trades_and_the_legs_that_lack_one(closes_of):
    book = TermsBook([terms("VAC1", "2018-09-04", {"VAC": "0.165", "WH": "1"}, "14.75")])
    halt = quote("14:00", symbol="WH", halted=True)
    monday = quote("16:00", "93", MONDAY)
    closes = closes_of([quote("13:59", "60", symbol="WH"), halt, PRINT, monday])
    first, second = (close_of_root(book, closes, "VAC1", day) for day in closes.days())
    assert (first.price, first.halted, first.doubts) == (Decimal("90.02075"), ("WH",), ())
    assert json.loads(first.encode())["legs"]["VAC"] == {
        "price": "92.55",
        "ts": PRINT["ts"],
        "id": "b",
    }
    assert (second.price, second.not_traded, second.halted) == (None, ("WH",), ("WH",))


def test_a_feed_that_stopped_in_the_session_leaves_a_doubt(closes_of):
    book = TermsBook([terms("VAC1", "2018-09-04", {"VAC": "0.165"}, "14.75")])
    closes = closes_of([quote("14:00", "92"), quote("10:00", "93", MONDAY)])
    (day,) = closes.days()
    assert [d.code for d in close_of_root(book, closes, "VAC1", day).doubts] == ["quotes-end-early"]


@pytest.mark.parametrize(
    ("more", "other"),
    [
        ([quote("16:00:30", "91"), quote("16:00:31", "91"), quote("16:00:32", "91")], "92.55"),
        ([quote("16:00:30", "92.550")], None),
        ([quote("16:00:30", "91"), quote("16:20", cancels="b")], None),
        ([quote("16:00:30", "91"), quote("18:00", "5", symbol="X", conditions="T")], None),
    ],
)
def test_two_prices_after_the_bell_leave_a_doubt_unless_conditions_are_sent(closes_of, more, other):
    book = TermsBook([terms("VAC1", "2018-09-04", {"VAC": "0.165"}, "14.75")])
    close = close_of_root(book, closes_of([EARLIER, PRINT, *more]), "VAC1", date(2018, 9, 21))
    assert close.legs["VAC"].other_price == (other and Decimal(other))
    assert [doubt.code for doubt in close.doubts] == ["trades-after-bell"] * bool(other)


def test_cutting_a_file_down_changes_no_close(tmp_path, monkeypatch):
    monkeypatch.setattr(from_files, "_ROWS_AT_ONCE", 50)
    pick, quotes = random.Random(1), []
    for day in (FRIDAY, MONDAY):
        for second in sorted(pick.sample(range(600), 400)):
            time = f"{15 + (second >= 420)}:{(53 + second // 60) % 60:02}:{second % 60:02}"
            extra = pick.choice([{}, {}, {"conditions": "T"}, {"cancels": str(second - 9)}])
            fields = {"symbol": pick.choice("ABC"), "id": str(second), **extra}
            quotes.append(quote(time, str(second + 1), day, **fields))
    (tmp_path / "q.jsonl").write_text("".join(json.dumps(q) + "\n" for q in quotes))
    cut, whole = read(tmp_path / "q.jsonl"), from_ticks(quotes)
    keys = [(symbol, day) for symbol in "ABC" for day in whole.days()]
    assert len(keys) == 6
    assert all(cut.close(*key) == whole.close(*key) is not None for key in keys)

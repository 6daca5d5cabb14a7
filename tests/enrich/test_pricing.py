"""Each row on its own day's terms and at its own time, what it became, and the market's checks."""

import random
from datetime import date
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest

from tests.builders import at, held, terms
from tests.enrich.chains import CALL, DAY, VAC1, closes, column, doubts, enriched
from underlier.enrich.chain import BATCH_ROWS
from underlier.model.errors import UnderlierError
from underlier.model.quote import Detail, Tick
from underlier.sources.quotes.schema import table_of

PUT = CALL.replace("C0", "P0")
WYND1 = terms("WYND1", "2018-06-01", {"WYND": "1", "WH": "1"}, previous_root="WYN")


def timed(symbol, *hours):
    return [{"symbol": symbol, "timestamp": at(DAY, hour)} for hour in hours]


def test_each_day_has_its_own_terms_in_any_order():
    settled = terms("VAC1", "2018-09-06", {"VAC": "0.16"}, "15.34", kinds=["settlement"])
    days = ["2018-09-06", DAY, "2018-09-07", "2018-09-05", "2018-09-06"]
    quotes = [closes(day, VAC="100") for day in sorted(set(days))]
    rows = enriched({"symbol": [CALL] * 5, "date": days}, quotes, [VAC1, settled])
    assert list(map(float, column(rows, "price"))) == [31.34, 31.25, 31.34, 31.25, 31.34]


def test_an_ordinary_root_takes_its_stock_however_that_is_spelled():
    symbols = ["BRKB181019P00210000", "SPXW181019C02900000", "2VAC181019C00118280"]
    quotes = [closes(**{"BRK.B": "209.5", "SPX": "2896.72", "VAC": "118.28"})]
    rows = enriched({"symbol": symbols}, quotes, as_of=DAY, floats=True)
    assert column(rows, "price") == [209.5, 2896.72, 118.28]
    assert column(rows, "in_the_money") == [True, False, False]
    assert column(rows, "intrinsic") == [0.5, 0, 0]
    assert set(column(rows, "terms")) == {"ordinary"}


def test_floats_are_the_nearest_to_the_exact_figures():
    chain = {"symbol": [f"VAC181019C{strike:08d}" for strike in range(500, 118_000, 500)]}
    quotes = [closes(VAC="117.47")]
    exact, floats = (enriched(chain, quotes, as_of=DAY, floats=f) for f in (False, True))
    assert list(map(float, column(exact, "intrinsic"))) == column(floats, "intrinsic")


def test_no_quote_from_after_a_row_or_from_the_day_before_is_used():
    ticks = [Tick("VAC", at("2018-08-31", 15), "90")]
    ticks += [Tick("VAC", at(DAY, hour), p) for hour, p in [(10, "100"), (11, "110"), (16, "120")]]
    chain = [*timed(CALL, 9.75, 10, 10.99, 11.01), {"symbol": CALL, "timestamp": at(DAY)}]
    rows = enriched(chain, [table_of(ticks)], floats=True)
    assert column(rows, "price") == [None, 31.25, 31.25, 32.9, 34.55]
    assert column(rows, "priced_at") == [None, "time", "time", "time", "close"]
    assert rows[0]["problem"] == "no quote yet for VAC on 2018-09-04"
    assert doubts(rows) == [[], [], ["stale-quote"], [], []]


def test_the_search_by_time_agrees_with_a_plain_one():
    chance = random.Random(1)
    counts = {"A": 1, "B": 2, "C": 64, "D": 300}
    ticks = [
        Tick(symbol, at(DAY, 10) + 1000 * second, str(1 + second))
        for symbol, count in counts.items()
        for second in chance.sample(range(600), count)
    ]
    ticks.sort(key=lambda tick: tick.ts)
    asked = [(chance.choice("ABCDE"), at(DAY, 10) + 1000 * s) for s in range(-5, 605)]
    chain = [{"symbol": f"{stock}181019C00030000", "timestamp": ts} for stock, ts in asked]
    expected = [
        next((Decimal(t.last) for t in reversed(ticks) if t.symbol == stock and t.ts <= ts), None)
        for stock, ts in asked
    ]
    assert column(enriched(chain, [table_of(ticks)]), "price") == expected


def test_intraday_marks_follow_the_pricer_and_a_close_is_a_trade():
    ticks = [
        Tick("VAC", at(DAY, 10), None, "99.9", "100.1"),
        Tick("VAC", at(DAY, 11), "50", detail=Detail(id="7")),
        Tick("VAC", at(DAY, 11.01), detail=Detail(cancels="7")),
        Tick("VAC", at(DAY, 15.99), "101"),
        Tick("VAC", at(DAY, 17), "130"),
    ]
    rows = enriched(timed("VAC181019C00100000", 10.01, 11.005, 11.02, 0), [table_of(ticks)])
    assert column(rows, "price") == [100, 50, 100, 101]


def test_a_timed_row_takes_the_close_only_if_no_leg_has_intraday_quotes():
    chain, daily = timed("WYND1181019C00100000", 10), closes(WYND="44", WH="56")
    (row,) = enriched(chain, [daily], [WYND1])
    assert (row["price"], row["priced_at"]) == (100, "close")
    (row,) = enriched(chain, [table_of([Tick("WH", at(DAY, 10), "55")]), daily], [WYND1])
    assert row["price"] is None and "no intraday quotes for WYND" in row["problem"]


def test_a_time_with_no_zone_is_not_guessed():
    chain = [{"symbol": CALL, "date": DAY, "time": "14:30:00"}]
    quotes = [table_of([Tick("VAC", at(DAY, 10.5), "100"), Tick("VAC", at(DAY, 14.5), "200")])]
    with pytest.raises(UnderlierError, match="--timezone"):
        enriched(chain, quotes)
    for zone, price in (("UTC", 31.25), ("America/New_York", 47.75)):
        assert enriched(chain, quotes, timezone=ZoneInfo(zone))[0]["price"] == price


def test_a_held_memo_is_a_doubt_and_cash_needs_no_quote():
    cash = terms("ABC", "2018-08-01", {}, "41.5")
    rows = enriched(
        {"symbol": [CALL, "ABC181019C00040000"]}, None, [VAC1, cash, held("m", "VAC1")], as_of=DAY
    )
    assert doubts(rows)[0] == ["held-memo"]
    assert column(rows, "intrinsic") == [Decimal("4.2662"), Decimal("1.5")]


def test_a_contract_is_followed_through_its_adjustments_with_no_jump():
    split = terms("XYZ", "2018-09-05", {"XYZ": "1"}, strike_divisor=4, contract_multiplier=4)
    merger = terms("ABC1", "2018-09-06", {"ABC": "0.5"}, previous_root="XYZ")
    quotes = [closes(XYZ="120"), closes("2018-09-05", XYZ="30"), closes("2018-09-06", ABC="60")]
    last = "ABC1181019C00025000"
    chain = {
        "symbol": ["XYZ181019C00100000", "XYZ181019C00025000", last, "XYZ180904C00100000"],
        "date": [DAY, "2018-09-05", "2018-09-06", DAY],
    }
    rows = enriched(chain, quotes, [split, merger])
    assert column(rows, "became") == [last, last, None, None]
    assert column(rows, "became_on") == [date(2018, 9, 6)] * 2 + [None] * 2
    assert [row["intrinsic"] / (row["became_contracts"] or 1) for row in rows[:3]] == [5, 5, 5]


def test_an_ask_below_intrinsic_is_flagged_but_for_noise_and_no_ask():
    chain = {"symbol": [CALL] * 4, "bid": [3.0, 4.1, 0.0, 4.4], "ask": [3.2, 4.25, 0.0, 4.6]}
    assert doubts(enriched(chain, as_of=DAY)) == [["ask-below-intrinsic"], [], [], []]


@pytest.mark.parametrize(("put", "broken"), [(0.15, False), (1.5, True)])
@pytest.mark.parametrize("between", [0, BATCH_ROWS])
def test_parity_pairs_a_call_and_a_put_across_batches(put, broken, between):
    chain = {
        "symbol": [CALL, *["VAC181019C00120000"] * between, PUT],
        "bid": [4.4, *[3.8] * between, put - 0.05],
        "ask": [4.6, *[4.0] * between, put + 0.05],
    }
    rows = enriched(chain, as_of=DAY, floats=True)
    assert doubts([rows[0], rows[-1]]) == [["outside-parity"] * broken] * 2
    assert not any(column(rows[1:-1], "doubts"))


def test_parity_finds_a_price_that_is_too_low_within_one_row():
    row = {"cOpra": CALL, "pOpra": PUT, "cBidPx": 6.4, "cAskPx": 6.6, "pBidPx": 0, "pAskPx": 0.1}
    (added,) = enriched([row], as_of=DAY)
    assert doubts([added]) == [["outside-parity"]]
    assert (added["call_intrinsic"], added["put_intrinsic"]) == (Decimal("4.2662"), 0)

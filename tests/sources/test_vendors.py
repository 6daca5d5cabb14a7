"""Each vendor's files and messages."""

import json
from datetime import UTC, date, datetime
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet
import pytest

from tests.sources.reading import CLOSE, close, quotes, read
from underlier.model.errors import UnderlierError

YAHOO = "Date,Open,High,Low,Close,Adj Close,Volume\n"
STOOQ = "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<HIGH>,<LOW>,<CLOSE>,<VOL>,<OPENINT>\n"
DATABENTO = "ts_recv,ts_event,rtype,instrument_id,action,price,bid_px_00,ask_px_00,symbol\n"
NANOS = CLOSE * 10**6
TRADE = ("WH", CLOSE, "61.40", None, None)
BOOK = ("WH", CLOSE + 1, None, "61.39", "61.41")


@pytest.mark.parametrize(
    "text",
    [
        YAHOO + "2018-06-01,60.099998,62.000000,59.000000,61.400002,55.123456,1000\n",
        'Date,Close,Volume,Open,High,Low\n06/01/2018,$61.40,"1,000",$60.10,$62.00,$59.00\n',
        "Date,Close/Last,Volume,Open,High,Low\n06/01/2018,$61.40,1000,$60.10,$62.00,$59.00\n",
        "timestamp,open,high,low,close,adjusted_close,volume\n2018-06-01,60,62,59,61.4,55.1,9\n",
        STOOQ + "WH.US,D,20180601,000000,60.1,62,59,61.4,1000,0\n",
        STOOQ + "WH.US,D,20180601.0,0,60.1,62,59,61.4,1000,0\n",
        "Date,Open,Close,Adj Close\n2018-06-01 00:00:00-04:00,60,61.400001525878906,55\n",
        f"ticker,volume,open,close,window_start\nWH,9,60,61.4,{NANOS - 16 * 3600 * 10**9}\n",
    ],
)
def test_a_daily_bar_is_its_close_as_traded_at_four_in_new_york(saved, text):
    assert quotes(saved(text)) == [TRADE]


def test_the_close_follows_daylight_saving(saved):
    found = quotes(saved("Date,Close\n2018-01-16,1\n2018-07-16,2\n"))
    assert [datetime.fromtimestamp(quote[1] / 1000, UTC).hour for quote in found] == [21, 20]


def test_only_binary_noise_is_undone(saved):
    found = quotes(saved("Date,Close\n2018-06-01,57.564999\n2018-06-04,0.123456\n"))
    assert [quote[2] for quote in found] == ["57.565", "0.123456"]


def test_real_vendors_agree_on_every_close(shared):
    folder = shared / "quotes"
    assert quotes(folder / "yahoo_WH.csv") == quotes(folder / "nasdaq_WH.csv")
    assert quotes(folder / "yahoo_WYND.csv") == quotes(f"WYND={folder / 'nasdaq_TNL.csv'}")
    assert quotes(folder / "alphavantage_WCC.csv") == quotes(folder / "nasdaq_WCC.csv")
    assert close("WCC PR A", "2020-07-02", "26.40") in quotes(folder / "stooq_WCC_A.csv")


@pytest.mark.parametrize(
    ("text", "why"),
    [
        ("Date,Adj Close\n2018-06-01,55\n", "only an adjusted close"),
        ("Date,Close,Dividends,Stock Splits\n2018-06-01,55,0,0\n", "auto_adjust=False"),
        ("Date,Close,High,Low,Open,Volume\n2018-06-01,58.8123741,60,56,57,9\n", "auto_adjust"),
        ("Price,Close\nTicker,WH\nDate,\n2018-06-01,58.812374114990234\n", "auto_adjust"),
        ("Index,WH.Adjusted\n2018-06-01,58.81\n", "only an adjusted close"),
    ],
)
def test_closes_that_were_not_that_days_price_are_refused(saved, text, why):
    with pytest.raises(UnderlierError, match=why):
        read(saved(text))


def test_our_json_keeps_every_digit(saved):
    text = (
        f'{{"symbol":"WH","ts":{CLOSE},"last":61.40}}\n'
        '{"symbol":"WH","ts":"2018-06-01T16:00:00.001-04:00","bid":"61.39","ask":"61.41"}\n'
        f'{{"symbol":"WH","ts":{CLOSE + 2},"last":0.12345678901234567891}}\n'
    )
    exact = ("WH", CLOSE + 2, "0.12345678901234567891", None, None)
    assert quotes(saved(text, "feed.jsonl")) == [TRADE, BOOK, exact]


def test_polygon(saved):
    text = (
        '[{"ev":"status","status":"connected"}]\n'
        f'[{{"ev":"T","sym":"WH","p":61.40,"c":[12],"t":{CLOSE}}},'
        f'{{"ev":"Q","sym":"WH","bp":61.39,"ap":61.41,"c":0,"t":{CLOSE + 1}}}]\n'
        '[{"ev":"NOI","T":"WH","p":99},{"ev":"status","status":"auth_failed","message":"no"}]\n'
    )
    found, skips = read(saved(text, "feed.json"))
    assert found == [TRADE, BOOK]
    assert skips.counts == {"feed-error": 1}
    assert skips.passed == {"Polygon 'status'": 1, "Polygon 'NOI'": 1}


def test_a_polygon_minute_bar_is_known_at_its_end(saved):
    text = f"ticker,open,close,window_start\nWH,60,61.4,{NANOS - 60 * 10**9}\n"
    assert quotes(saved(text)) == [TRADE]


def test_alpaca(saved):
    text = (
        '[{"T":"t","S":"WH","s":100,"p":61.40,"t":"2018-06-01T20:00:00.000999999Z"},'
        '{"T":"q","S":"WH","bp":61.39,"ap":61.41,"t":"2018-06-01T20:00:00.001Z"},'
        '{"T":"i","S":"WH","p":1,"t":"2018-06-01T20:00:01Z"}]\n'
    )
    found, skips = read(saved(text, "feed.json"))
    assert found == [TRADE, BOOK]
    assert skips.passed == {"Alpaca 'i'": 1}


def test_databento_json_names_instruments_by_mapping(saved):
    def record(rtype, late=0, **fields):
        header = {"ts_event": str(NANOS + late), "rtype": rtype, "instrument_id": 7}
        return json.dumps({"hd": header, **fields}) + "\n"

    none = {"bid_px": str(2**63 - 1), "ask_px": str(2**63 - 1)}
    book = {"bid_px": "61.390000000", "ask_px": 61_410_000_000}
    text = (
        record(22, stype_out_symbol="WH")
        + record(1, action="T", price="61400000000", levels=[none])
        + record(1, 10**6, action="A", price="1000000000", levels=[book])
    )
    assert quotes(saved(text, "feed.json")) == [TRADE, BOOK]


@pytest.mark.parametrize("price", ["61400000000", "61.400000000", "61400000000.0", " 61.4"])
def test_databento_csv(saved, price):
    text = (
        f"{DATABENTO}{NANOS},{NANOS},1,7,T,{price},,,WH\n"
        f"{NANOS + 10**6},{NANOS},1,7,A,1000000000,61390000000,61410000000,WH\n"
    )
    assert quotes(saved(text)) == [TRADE, BOOK]


@pytest.mark.parametrize("price", ["6.14E+10", "61"])
def test_a_databento_price_in_neither_unit_is_no_price(saved, price):
    with pytest.raises(UnderlierError, match="billionths"):
        read(saved(f"{DATABENTO}{NANOS},{NANOS},1,7,T,{price},,,WH\n"))


def test_databento_without_symbols_takes_the_files_for_one_instrument(saved):
    rows = [f"{NANOS},{NANOS},0,{instrument},T,61400000000,,,\n" for instrument in (7, 8)]
    assert quotes(saved(DATABENTO + rows[0])) == [TRADE]
    with pytest.raises(UnderlierError, match="map_symbols"):
        read(saved(DATABENTO + "".join(rows)))


def test_the_later_quote_of_a_line_stays_the_later(saved):
    line = [
        {"symbol": "WH", "ts": CLOSE, "last": "1", "bid": "0", "ask": "0"},
        {"symbol": "WH", "ts": CLOSE, "last": "2"},
    ]
    assert [quote[2] for quote in quotes(saved(json.dumps(line), "feed.json"))] == ["1", "2"]


@pytest.mark.parametrize(
    ("time", "price"),
    [
        (pa.array([CLOSE]), pa.array([61.4])),
        (pa.array([CLOSE / 1]), pa.array([61.4], pa.float32())),
        (pa.array([date(2018, 6, 1)]), pa.array([61.400001525878906])),
        (pa.array([NANOS], pa.timestamp("ns", "UTC")), pa.array([Decimal("61.4000")])),
        (pa.array([CLOSE], pa.timestamp("ms", "America/New_York")), pa.array(["61.40"])),
    ],
)
def test_parquet(tmp_path, time, price):
    table = pa.table({"Ticker": pa.array(["WH"]).dictionary_encode(), "ts": time, "last": price})
    pyarrow.parquet.write_table(table, tmp_path / "ticks.parquet")
    [(symbol, ts, last, *_)] = quotes(tmp_path / "ticks.parquet")
    assert (symbol, ts, Decimal(last)) == ("WH", CLOSE, Decimal("61.4"))


def test_a_named_format_is_held_to(saved):
    with pytest.raises(UnderlierError, match="not a Polygon message"):
        read(saved(f'{{"symbol":"WH","ts":{CLOSE},"last":"1"}}\n'), format="polygon")

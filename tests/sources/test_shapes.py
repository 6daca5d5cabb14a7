"""One pair of closes, in the shapes that people's tools save it in."""

import json
from datetime import date, datetime

import openpyxl
import pandas as pd
import pytest

from tests.builders import at
from tests.sources.reading import close, quotes, read
from underlier.model.errors import UnderlierError
from underlier.sources.quotes.options import column_map

DAYS = ["2018-06-01", "2018-06-14"]
WH = [close("WH", DAYS[0], "61.40"), close("WH", DAYS[1], "63.16")]
BOTH = [WH[0], close("WYND", DAYS[0], "48.71"), WH[1]]
OPENS = [at(day, 9.5) // 1000 for day in DAYS]
MIDNIGHTS = [at(day) for day in DAYS]
PRICES = [61.4, 63.16]


def rows(template, days=DAYS):
    return "".join(template.format(*pair) + "\n" for pair in zip(days, PRICES, strict=True))


def records(time, price, days=DAYS, **more):
    return [{time: day, price: p, **more} for day, p in zip(days, PRICES, strict=True)]


ONE_SYMBOL = {
    "Sharadar": "ticker,date,close,closeadj,closeunadj\n" + rows("WH,{},9,8,{}"),
    "IEX Cloud": "date,symbol,close,uClose\n" + rows("{},WH,9,{}"),
    "bracketed": "symbol,date,Close (adjusted),Close (unadjusted)\n" + rows("WH,{},9,{}"),
    "CRSP": "PERMNO,date,TICKER,PRC\n" + rows("1,{},WH,-{}"),
    "CRSP's newer names": "PERMNO,DlyCalDt,Ticker,DlyPrc\n" + rows("1,{},WH,{}"),
    "Compustat": "gvkey,datadate,tic,prccd\n" + rows("1,{},WH,{}"),
    "Bloomberg's title": "Security,WH US Equity,\nPeriod,D,\n,,\nDate,PX_LAST,PX_VOLUME\n"
    + rows("{},{},9"),
    "Bloomberg's column": "security,date,PX_LAST\n" + rows("WH UN Equity,{},{}"),
    "quantmod": '"Index","WH.Open","WH.Close","WH.Adjusted"\n' + rows("{},9,{},8"),
    "R's row names": '"","WH.Close"\n' + rows('"{}",{}'),
    "Reuters": "#RIC,Date,TRDPRC_1\n" + rows("WH.N,{},{}"),
    "EODHD's whole market": "Code,Ex,Date,Close,Adjusted_close\n" + rows("WH,US,{},{},8"),
    "R's spaces": '"Index" "WH.Open" "WH.Close"\n' + rows("{} 9 {}"),
    "Bloomberg's add-in": ",WH US Equity\n,Last Price\nDates,PX_LAST\n" + rows("{},{}"),
    "Kaggle": "date,open,close,Name\n" + rows("{},9,{},WH"),
    "IBKR Flex": "ClientAccountID,Symbol,ReportDate,MarkPrice\n" + rows("U1,WH,{},{}"),
    "yfinance": "Price,Adj Close,Close\nTicker,WH,WH\nDate,,\n" + rows("{},9,{}"),
    "one column": "Date,WH\n" + rows("{},{}"),
    "market and symbol": "symbol,date,close\n" + rows("NYSE:WH,{},{}"),
}
TWO_SYMBOLS = {
    "a column each": "Date,WH,WYND\n{},61.4,48.71\n{},63.16,\n",
    "no name for the dates": ",WH,WYND\n{},61.4,48.71\n{},63.16,\n",
    "fields over symbols": "Price,Adj Close,Adj Close,Close,Close\nTicker,WH,WYND,WH,WYND\n"
    "Date,,,,\n{},9,9,61.4,48.71\n{},9,,63.16,\n",
    "symbols over fields": "Ticker,WH,WH,WYND,WYND\nPrice,Close,Adj Close,Close,Adj Close\n"
    "Date,,,,\n{},61.4,9,48.71,9\n{},63.16,9,,\n",
    "merged headings": ",WH US Equity,,WYND US Equity,\nDates,PX_LAST,PX_VOLUME,PX_LAST,PX_VOLUME\n"
    "{},61.4,9,48.71,9\n{},63.16,9,,\n",
    "dates for each": "WH US Equity,,WYND US Equity,\nDate,PX_LAST,Date,PX_LAST\n"
    "{0},61.4,{0},48.71\n{1},63.16,,\n",
    "flattened": "Date,Close_WH,Close_WYND,Volume_WH\n{},61.4,48.71,9\n{},63.16,,9\n",
    "semicolons": "Date;WH;WYND\n{};61,4;48,71\n{};63,16;\n",
}
BARS = records("t", "c", MIDNIGHTS, o=9)
ANSWERS = {
    "Massive": {"ticker": "WH", "adjusted": False, "results": BARS},
    "Massive's whole market": {"results": records("t", "c", MIDNIGHTS, T="WH", o=9)},
    "Alpaca": {"bars": {"WH": BARS}, "next_page_token": None},
    "Alpaca's one symbol": {"bars": BARS, "symbol": "WH"},
    "Alpha Vantage": {
        "Meta Data": {"2. Symbol": "WH", "5. Time Zone": "US/Eastern"},
        "Time Series (Daily)": {d: {"4. close": str(p)} for d, p in zip(DAYS, PRICES, strict=True)},
    },
    "Yahoo's chart": {
        "chart": {
            "result": [
                {
                    "meta": {"symbol": "WH", "dataGranularity": "1d", "validRanges": ["1d", "5d"]},
                    "timestamp": OPENS,
                    "indicators": {
                        "quote": [{"close": PRICES}],
                        "adjclose": [{"adjclose": [8, 9]}],
                    },
                }
            ]
        }
    },
    "Twelve Data": {
        "meta": {"symbol": "WH", "interval": "1day"},
        "values": records("datetime", "close"),
    },
    "FMP": {"symbol": "WH", "historical": records("date", "close")},
    "Schwab": {
        "symbol": "WH",
        "candles": records("datetime", "close", [m + 3_600_000 for m in MIDNIGHTS]),
    },
    "Nasdaq Data Link": {
        "datatable": {
            "columns": [{"name": name} for name in ("ticker", "date", "close")],
            "data": [["WH", *pair] for pair in zip(DAYS, PRICES, strict=True)],
        }
    },
    "records": records("date", "close", symbol="WH"),
}


@pytest.mark.parametrize("shape", ONE_SYMBOL)
def test_tables(saved, shape):
    found, skips = read(saved(ONE_SYMBOL[shape], "export.csv"))
    assert (found, skips.counts, skips.warnings) == (WH, {}, {})


@pytest.mark.parametrize("shape", TWO_SYMBOLS)
def test_symbols_side_by_side(saved, shape):
    assert quotes(saved(TWO_SYMBOLS[shape].format(*DAYS), "export.csv")) == BOTH


@pytest.mark.parametrize(
    "head",
    [
        "Symbol,TNL\nDate,Close,Volume\n",
        "Daily prices,NYSE,EOD\nDate,Close,Volume\n",
        "Date,Close,Volume\n,USD,USD\n",
    ],
)
def test_titles_and_units_are_no_symbols(saved, head):
    found, skips = read(saved(head + rows("{},{},9")))
    assert (found, skips.warnings) == (WH, {})


def test_a_workbook_of_something_else_stops_only_if_it_is_named(saved, tmp_path):
    saved("Date,Close\n" + rows("{},{}"))
    pd.DataFrame({"gain": [1]}).to_excel(tmp_path / "sums.xlsx")
    found, skips = read(tmp_path)
    assert (found, skips.counts) == (WH, {"other-file": 1})
    with pytest.raises(UnderlierError, match="no header"):
        read(tmp_path / "sums.xlsx")


def test_joined_tables_with_other_symbols_are_refused(saved):
    first = "Date,WH,WYND\n2018-06-01,61.4,48.71\n"
    assert quotes(saved(first + "Date,WH,WYND\n2018-06-14,63.16,\n")) == BOTH
    with pytest.raises(UnderlierError, match="second header"):
        read(saved(first + "Date,WYND,WH\n2018-06-14,48,63\n"))


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize("shape", ANSWERS)
def test_rest_answers(saved, shape, indent):
    found, skips = read(saved(json.dumps(ANSWERS[shape], indent=indent), "export.json"))
    assert (found, skips.counts, skips.warnings) == (WH, {}, {})


@pytest.mark.parametrize(
    "answer",
    [
        {"c": PRICES, "o": [9, 9], "s": "ok", "t": OPENS},
        {
            "header": {"format": ["ms_of_day", "ms_of_day2", "close", "date"]},
            "response": [[62_100_000, 1, 61.4, 20180601], [62_100_000, 1, 63.16, 20180614]],
        },
    ],
)
def test_answers_that_name_no_symbol(saved, answer):
    assert quotes(saved(json.dumps(answer), "WH.json")) == WH


@pytest.fixture
def frame():
    return pd.DataFrame({"Open": [9.0, 9.0], "Close": PRICES}, pd.to_datetime(DAYS))


@pytest.mark.parametrize("dates", ["iso", "epoch"])
@pytest.mark.parametrize("orient", ["columns", "index", "split", "table"])
@pytest.mark.filterwarnings("ignore:.*epoch")
def test_what_pandas_saves_as_json(saved, frame, orient, dates):
    text = frame.to_json(orient=orient, date_format="iso" if orient == "table" else dates)
    assert quotes(saved(text, "WH.json")) == WH


@pytest.mark.parametrize(
    ("write", "suffix"), [("csv", "csv"), ("parquet", "pq"), ("excel", "xlsx")]
)
def test_what_pandas_saves_as_a_table(tmp_path, frame, write, suffix):
    path = tmp_path / f"WH.{suffix}"
    getattr(frame, f"to_{write}")(path)
    assert quotes(path) == WH
    closes = pd.DataFrame({"WH": PRICES, "WYND": [48.71, None]}, frame.index.rename("Date"))
    getattr(closes, f"to_{write}")(path)
    assert quotes(path) == BOTH
    levels = pd.concat(
        {"Adj Close": closes / 2, "Close": closes}, axis=1, names=["Price", "Ticker"]
    )
    for either in (levels, levels.swaplevel(axis=1).sort_index(axis=1)):
        getattr(either, f"to_{write}")(path)
        assert quotes(path) == BOTH


@pytest.mark.parametrize("keys", [["symbol"], ["date"], ["symbol", "date"], ["date", "symbol"]])
def test_partitioned_parquet(tmp_path, saved, keys):
    symbols = ["WH", "WCC PR A"]
    table = pd.DataFrame({"symbol": symbols, "date": DAYS, "close": PRICES})
    table.to_parquet(tmp_path / "lake", partition_cols=keys)
    saved("", "lake/_SUCCESS")
    assert quotes(tmp_path / "lake") == [WH[0], close("WCC PR A", DAYS[1], "63.16")]


def test_a_workbook_with_a_sheet_for_each_symbol(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Closes, from our vendor"])
    for name, closes in (("WH", PRICES), ("WYND", [48.71]), ("OLD", [1])):
        sheet = book.create_sheet(name)
        for row in (
            ["Prices"],
            [],
            ["Date", "Close"],
            *zip(map(date.fromisoformat, DAYS), closes, strict=False),
        ):
            sheet.append(row)
    book["OLD"].sheet_state = "hidden"
    book["WH"].append([datetime(2018, 6, 15), "soon"])
    book.save(tmp_path / "closes.xlsx")
    found, skips = read(tmp_path / "closes.xlsx")
    assert found == BOTH
    assert skips.counts == {"other-file": 1, "bad-price": 1}
    assert "closes.xlsx [WH] line 6" in skips.examples["bad-price"][0]


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("Wann,Papier,Kurs\n" + rows("{},WH,{}"), "date=Wann,symbol=papier,close=Kurs"),
        ("date,close,settle\n" + rows("{},9,{}"), "last=settle"),
        ("Wann,Kurs\n" + rows("{},{}"), "time=1,price=2"),
        (rows("{},9,9,9,{},100"), "date=1,close=5"),
        ("d,hour,px\n" + rows("{},16:00-04:00,{:.2f}"), {"date": "d", "time": "hour", "last": 3}),
    ],
)
def test_any_other_table_can_be_mapped(saved, text, columns):
    usual = saved("Date,Close\n2018-06-01,48.71\n", "WYND.csv")
    found, skips = read(saved(text), usual, columns=column_map(columns))
    assert (found, skips.counts, skips.warnings) == (BOTH, {}, {})


def test_a_mapping_that_fits_nothing_is_told(saved):
    _, skips = read(saved("date,close\n" + rows("{},{}")), columns=column_map("last=setle"))
    assert "no table has all of setle" in skips.warnings["columns"][0]
    for wrong in ("settle", "cost=settle", "last=0", "last=a,price=b"):
        with pytest.raises(UnderlierError, match="PART=COLUMN"):
            column_map(wrong)


def test_each_shape_has_one_line_that_says_what_was_used(saved):
    text = "Date,Open,Close,Adj Close\n" + rows("{},9,{},8")
    paths = saved(text), saved(text, "VAC.csv"), saved(ONE_SYMBOL["CRSP"], "crsp.csv")
    assert list(read(*paths)[1].shape_lines()) == [
        f"Read {paths[0]} and 1 more as Yahoo: symbol from the file's name, time from Date, "
        "last from Close; daily closes, at 16:00 in New York; not used: Adj Close",
        f"Read {paths[2]} as CRSP: symbol from TICKER, time from date, last from PRC; "
        "daily closes, at 16:00 in New York; not used: PERMNO",
    ]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("date,open,low,high,close,volume", "{},9,9,9,61.4,9"),
        ("time,timestamp,price,open,close,vwap", "x,{},9,9,61.4,9"),
        ("timestamp,open,high,low,close,volume,count,vwap", "{},9,9,9,61.4,9,9,9"),
        ("#RIC,Domain,Date-Time,Open,Last", "WH.N,Market Price,{},9,61.4"),
        ("Date,Open,Last,BidVolume,AskVolume", "{},9,61.4,9,9"),
    ],
    ids=["FMP", "Tradier", "ThetaData", "Refinitiv", "Sierra Chart"],
)
def test_bars_that_are_stamped_at_their_start(saved, header, row):
    lines = [header, *(row.format(f"2018-06-01T10:{minute}:00-04:00") for minute in ("00", "30"))]
    found = quotes(saved("\n".join(lines), "WH.csv"))
    assert [quote[1] for quote in found] == [at("2018-06-01", 10.5), at("2018-06-01", 11)]


@pytest.mark.parametrize(
    ("junk", "count"),
    [("a,b,c", 10_001), ("2018-06-04," + "y" * 20, 170_000)],
    ids=["words", "prices"],
)
def test_junk_on_end_is_refused_after_a_quote_too(saved, junk, count):
    with pytest.raises(UnderlierError, match="on end"):
        read(saved("Date,Close\n2018-06-01,1\n" + f"{junk}\n" * count, "WH.csv"))

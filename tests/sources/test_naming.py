"""Which security a file or a row is about."""

import pytest

from tests.sources.reading import CLOSE, quotes, read
from underlier.model.errors import UnderlierError
from underlier.sources.aliases import read_aliases

DAILY = "Date,Close\n2018-06-01,1\n"


def symbols(*paths, **options):
    return [quote[0] for quote in quotes(*paths, **options)]


@pytest.mark.parametrize(
    ("name", "symbol"),
    [
        ("wh.csv", "WH"),
        ("WH (1).csv", "WH"),
        ("daily_adjusted_WH.csv", "WH"),
        ("WH_full_1min_UNADJUSTED.txt", "WH"),
        ("wh_daily_historical-data-06-06-2018.csv", "WH"),
        ("Download Data - STOCK_US_XNYS_WH.csv", "WH"),
        ("WH Stock Price History.csv", "WH"),
        ("WH_Daily_201806010000_201806140000.csv", "WH"),
        ("WH.Last.txt", "WH"),
        ("BRK.B.csv", "BRK.B"),
        ("WCC PR A.csv", "WCC PR A"),
        ("WCC_PR_A.csv", "WCC PR A"),
        ("yahoo_WCC-PA.csv", "WCC PR A"),
        ("wcc_a_us_d.csv", "WCC PR A"),
    ],
)
def test_the_symbol_in_a_files_name(saved, name, symbol):
    assert symbols(saved(DAILY, name)) == [symbol]


@pytest.mark.parametrize("name", ["data.csv", "HistoricalData_1700000000.csv"])
def test_a_name_that_is_no_symbol_asks_for_one(saved, name):
    path = saved(DAILY, name)
    with pytest.raises(UnderlierError, match="give it as SYM="):
        read(path)
    assert symbols(f"WH={path}") == ["WH"]


def test_reuters_codes_lose_their_market_and_keep_their_class(saved):
    rows = "".join(f"{ric},2018-06-01,1\n" for ric in ("WH.N", "BRKb.N", "TIVO.O^F20"))
    path = saved(f"Instrument,Date,Price Close\n{rows}", "data.csv")
    assert symbols(path) == ["WH", "BRK.B", "TIVO"]


def test_a_name_that_says_adjusted_is_warned_of(saved):
    assert "adjusted" in read(saved(DAILY, "WH_1day_adjsplitdiv.txt"))[1].warnings["restated"][0]
    assert not read(saved(DAILY, "WH_1day_unadjusted.txt"))[1].warnings


def test_a_given_symbol_renames_one_security_only(saved, tmp_path):
    text = f"symbol,ts,last\nTNL,{CLOSE},1\n"
    assert symbols(f"WYND={saved(text)}") == ["WYND"]
    two = saved(f"{text}WH,{CLOSE},1\n", "two.csv")
    with pytest.raises(UnderlierError, match="holds TNL and WH"):
        read(f"WYND={two}")
    with pytest.raises(UnderlierError, match="names one file"):
        read(f"WYND={tmp_path}")


@pytest.mark.parametrize(
    ("convention", "theirs", "ours"),
    [
        ("cqs", "WCCpA", "WCC PR A"),
        ("cms", "WCC PRA", "WCC PR A"),
        ("alpaca", "WCC.PRA", "WCC PR A"),
        ("yahoo", "WCC-PA", "WCC PR A"),
        ("stooq", "wcc_a.us", "WCC PR A"),
        ("nasdaq", "WCC-B", "WCC PR B"),
        ("yahoo", "WCC-B", "WCC.B"),
        (None, "WCC-B", "WCC-B"),
        (None, "CpK", "CpK"),
    ],
)
def test_conventions(saved, convention, theirs, ours):
    assert symbols(saved(f"symbol,ts,last\n{theirs},{CLOSE},1\n"), symbols=convention) == [ours]


def test_a_vendors_format_implies_its_convention_and_an_alias_comes_first(saved):
    path = saved(f'[{{"ev":"T","sym":"WCCpA","p":1,"t":{CLOSE}}}]\n', "feed.json")
    assert symbols(path) == ["WCC PR A"]
    assert symbols(path, aliases={"WCCpA": "WCC PR B"}) == ["WCC PR B"]


@pytest.mark.parametrize(
    "content",
    [
        "# renamed in 2021\nTNL,WYND\n\n",
        '"TNL";"WYND";\r\n'.encode("utf-16"),
        "Our exceptions\nOCC symbol,Note,Feed symbol\nWYND,renamed,TNL\n",
    ],
)
def test_alias_files(saved, content):
    assert read_aliases(saved(content)) == {"TNL": "WYND"}


@pytest.mark.parametrize(
    ("text", "why"), [("A,B\nC\n", "line 2: expected"), ("A,B\nA,C\n", "line 2: A is already B")]
)
def test_a_bad_alias_names_its_line(saved, text, why):
    with pytest.raises(UnderlierError, match=why):
        read_aliases(saved(text))


def test_a_row_of_totals_does_not_hide_the_column_of_symbols(saved):
    path = saved("Name,Date,Close\nWH,2018-06-01,1\nWH,2018-06-04,1\nTotal,,2\n", "data.csv")
    assert [quote[0] for quote in read(path)[0]] == ["WH", "WH"]

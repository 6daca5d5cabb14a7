"""What is known of each vendor's tables: how to tell one, and what its rows mean."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from underlier.model.symbols import Convention
from underlier.sources.quotes.options import BarStamp, DateOrder

Codes = Literal["massive", "tape", "theta"]


@dataclass(frozen=True)
class Shape:
    """None means that we do not know."""

    name: str
    # Any one of these tells it. Each lists column names; after ^, the first ones in their order;
    # after =, the same but spelled exactly so. A name with @ is a key of the JSON around the rows.
    marks: tuple[str, ...] = ()
    # The --quote-format that names it.
    format: str | None = None
    # What it calls the parts of a quote, where that differs from the usual names.
    names: Mapping[str, str] = field(default_factory=dict)
    symbols: Convention | None = None
    # Its symbols are Reuters codes, which end in a market: WH.N.
    rics: bool = False
    dates: DateOrder | None = None
    new_york: bool = False
    stamp: BarStamp | None = None
    # The length of every intraday bar.
    bar_ms: int | None = None
    codes: Codes | None = None
    # A negative price is the midpoint on a day with no trade.
    signed: bool = False
    as_traded: bool = False
    # How to get closes as traded.
    remedy: str = "Get unadjusted closes, from a vendor that keeps them"
    # Its close is adjusted for dividends too, unless an adjusted one stands beside it.
    adjusts: bool = False


UNKNOWN = Shape("a table")
DATABENTO = Shape("Databento", ("tsevent rtype",))
STOOQ = Shape("Stooq", ("per ticker",), "stooq", symbols="stooq", stamp="end")
YFINANCE = Shape(
    "yfinance",
    (
        "stocksplits",
        "=Date Close High Low Open Volume",
        "=Datetime Close High Low Open Volume",
        "=Date Ticker Close High Low Open Volume",
        "@levels close",
    ),
    symbols="yahoo",
    stamp="start",
    remedy="Fetch it with auto_adjust=False. Yahoo has no closes as traded from before a split",
    adjusts=True,
)

# The first that fits is taken.
SHAPES = (
    DATABENTO,
    Shape(
        "Massive",
        ("siptimestamp", "windowstart"),
        symbols="polygon",
        stamp="start",
        bar_ms=60_000,
        codes="massive",
        as_traded=True,
    ),
    STOOQ,
    YFINANCE,
    Shape("Tiingo or Quandl", ("adjopen adjvolume",), symbols="yahoo", as_traded=True),
    Shape("Yahoo", ("adjclose", "@datagranularity"), "yahoo", symbols="yahoo", stamp="start"),
    Shape("quantmod", ("adjusted close",), symbols="yahoo"),
    Shape(
        "Nasdaq.com",
        ("closelast", "^date close volume open high low"),
        "nasdaq",
        symbols="nasdaq",
        dates="mdy",
    ),
    Shape(
        "Alpha Vantage",
        ("splitcoefficient", "dividendamount", "@metadata close"),
        "alphavantage",
        stamp="start",
        as_traded=True,
    ),
    Shape(
        "EODHD",
        ("code ex adjustedclose", "code exchangeshortname"),
        names={"symbol": "code"},
        symbols="yahoo",
        as_traded=True,
    ),
    Shape("EODHD", ("adjustedclose close",), as_traded=True),
    Shape("EODHD", ("gmtoffset timestamp close",), stamp="start"),
    Shape("CRSP", ("prc", "dlyprc", "dlycaldt", "mthprc"), signed=True, as_traded=True),
    Shape("Compustat", ("prccd",), as_traded=True),
    Shape(
        "TAQ",
        ("symroot", "timem", "corr cond"),
        names={
            "conditions": "trscond qucond cond",
            "correction": "trcorr corr",
            "id": "trid",
            "tape": "trsource",
        },
        symbols="cms",
        new_york=True,
        codes="tape",
    ),
    Shape("ThetaData", ("msofday2",), names={"time_of_day": ""}, as_traded=True),
    Shape(
        "ThetaData",
        (
            "msofday",
            "extcondition1",
            "bidcondition bidexchange",
            "created lasttrade",
            "^timestamp open high low close volume count vwap",
        ),
        names={"conditions": "condition extcondition1 extcondition2 extcondition3 extcondition4"},
        new_york=True,
        stamp="start",
        codes="theta",
        as_traded=True,
    ),
    Shape(
        "Bloomberg",
        ("pxlast", "pxbid", "numevents"),
        stamp="start",
        remedy="Ask for it with CapChg, CshAdjNormal, CshAdjAbnormal and UseDPDF set to N",
    ),
    Shape("Refinitiv's Tick History", ("ric domain", "ric gmtoffset"), rics=True, stamp="start"),
    Shape("Refinitiv", ("ric", "trdprc1", "trpriceclose", "instrument priceclose"), rics=True),
    Shape("IBKR", ("barcount",), stamp="start"),
    Shape("IBKR Flex", ("markprice reportdate", "clientaccountid"), new_york=True, as_traded=True),
    Shape(
        "Alpaca",
        ("tradecount vwap", "@bars t c"),
        "alpaca",
        symbols="alpaca",
        stamp="start",
        remedy="Fetch it with adjustment=raw",
    ),
    Shape(
        "Alpaca",
        ("t p x", "t bp ap bx"),
        names={
            "last": "p",
            "conditions": "c",
            "id": "i",
            "venue": "x",
            "tape": "z",
            "correction": "u",
        },
        symbols="alpaca",
        codes="tape",
    ),
    Shape("Alpaca", ("timestamp conditions tape",), symbols="alpaca"),
    Shape("Finnhub", ("t c o s",), stamp="start"),
    Shape(
        "Massive",
        ("t c o", "vwap transactions"),
        "polygon",
        symbols="polygon",
        stamp="start",
        remedy="Fetch it with adjusted=false",
    ),
    Shape("TradingView", ("=time open high low close Volume",), stamp="start"),
    Shape("Investing.com", ("^date price open high low",), stamp="start"),
    Shape("MetaTrader", ("tickvol", "tickvolume"), stamp="start"),
    Shape("Schwab", ("@candles",), stamp="start"),
    Shape("Twelve Data", ("@values @interval",), stamp="start"),
    Shape("Barchart", ("^time open high low last change",), stamp="start"),
    Shape("FMP", ("=date open low high close volume",), stamp="start"),
    Shape("Tradier", ("time timestamp price close vwap",), stamp="start"),
    Shape("Sierra Chart", ("bidvolume askvolume open last",), stamp="start"),
    Shape("Robinhood", ("beginsat",), stamp="start"),
    Shape("Dukascopy", ("gmttime",), stamp="start"),
    Shape("TradeStation", ("^date time open high low close up down",), stamp="end"),
)


def shape_of(titles: Sequence[str], names: Sequence[str], around: Sequence[str]) -> Shape:
    """`around` has the keys of the JSON that holds the rows."""
    present = {*names, *(f"@{key}" for key in around)}
    for shape in SHAPES:
        for mark in shape.marks:
            words = mark.lstrip("^=").split()
            if mark[0] in "^=":
                if list((titles if mark[0] == "=" else names)[: len(words)]) == words:
                    return shape
            elif present.issuperset(words):
                return shape
    return UNKNOWN


def shape_named(format: str | None) -> Shape:
    return next((shape for shape in SHAPES if format and shape.format == format), UNKNOWN)

"""Each vendor's tables: how to recognise one, and what its rows mean."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from underlier.model.symbols import Convention
from underlier.sources.quotes.options import BarStamp, DateOrder

ConditionCodes = Literal["massive", "tape", "theta"]


@dataclass(frozen=True)
class VendorProfile:
    """How one vendor's tables are recognised and read. A field that is None is unknown."""

    name: str
    # Any one of these identifies it. Each lists column names; after ^, the first ones in order;
    # after =, the same but spelled exactly so. A name with @ is a key of the JSON around the rows.
    signatures: tuple[str, ...] = ()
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
    codes: ConditionCodes | None = None
    # A negative price is the midpoint on a day with no trade.
    signed: bool = False
    as_traded: bool = False
    # How to get closes as traded.
    remedy: str = "Get unadjusted closes, from a vendor that keeps them"
    # Its close is adjusted for dividends too, unless an adjusted one stands beside it.
    adjusts: bool = False


UNKNOWN = VendorProfile("a table")
DATABENTO = VendorProfile("Databento", ("tsevent rtype",))
STOOQ = VendorProfile("Stooq", ("per ticker",), "stooq", symbols="stooq", stamp="end")
YFINANCE = VendorProfile(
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

_THETA_QUOTES = {"bid_condition": "bidcondition", "ask_condition": "askcondition"}

# The first that fits is taken.
PROFILES = (
    DATABENTO,
    VendorProfile(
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
    VendorProfile("Tiingo or Quandl", ("adjopen adjvolume",), symbols="yahoo", as_traded=True),
    VendorProfile(
        "Yahoo", ("adjclose", "@datagranularity"), "yahoo", symbols="yahoo", stamp="start"
    ),
    VendorProfile("quantmod", ("adjusted close",), symbols="yahoo"),
    VendorProfile(
        "Nasdaq.com",
        ("closelast", "^date close volume open high low"),
        "nasdaq",
        symbols="nasdaq",
        dates="mdy",
    ),
    VendorProfile(
        "Alpha Vantage",
        ("splitcoefficient", "dividendamount", "@metadata close"),
        "alphavantage",
        stamp="start",
        as_traded=True,
    ),
    VendorProfile(
        "EODHD",
        ("code ex adjustedclose", "code exchangeshortname"),
        names={"symbol": "code"},
        symbols="yahoo",
        as_traded=True,
    ),
    VendorProfile("EODHD", ("adjustedclose close",), as_traded=True),
    VendorProfile("EODHD", ("gmtoffset timestamp close",), stamp="start"),
    VendorProfile("CRSP", ("prc", "dlyprc", "dlycaldt", "mthprc"), signed=True, as_traded=True),
    VendorProfile("Compustat", ("prccd",), as_traded=True),
    VendorProfile(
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
    VendorProfile(
        "ThetaData", ("msofday2",), names={"time_of_day": "", **_THETA_QUOTES}, as_traded=True
    ),
    VendorProfile(
        "ThetaData",
        (
            "msofday",
            "extcondition1",
            "bidcondition bidexchange",
            "created lasttrade",
            "^timestamp open high low close volume count vwap",
        ),
        names={
            "conditions": "condition extcondition1 extcondition2 extcondition3 extcondition4",
            **_THETA_QUOTES,
        },
        new_york=True,
        stamp="start",
        codes="theta",
        as_traded=True,
    ),
    VendorProfile(
        "Bloomberg",
        ("pxlast", "pxbid", "numevents"),
        stamp="start",
        remedy="Ask for it with CapChg, CshAdjNormal, CshAdjAbnormal and UseDPDF set to N",
    ),
    VendorProfile(
        "Refinitiv's Tick History", ("ric domain", "ric gmtoffset"), rics=True, stamp="start"
    ),
    VendorProfile(
        "Refinitiv", ("ric", "trdprc1", "trpriceclose", "instrument priceclose"), rics=True
    ),
    VendorProfile("IBKR", ("barcount",), stamp="start"),
    VendorProfile(
        "IBKR Flex", ("markprice reportdate", "clientaccountid"), new_york=True, as_traded=True
    ),
    VendorProfile(
        "Alpaca",
        ("tradecount vwap", "@bars t c"),
        "alpaca",
        symbols="alpaca",
        stamp="start",
        remedy="Fetch it with adjustment=raw",
    ),
    VendorProfile(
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
    VendorProfile("Alpaca", ("timestamp conditions tape",), symbols="alpaca"),
    VendorProfile("Finnhub", ("t c o s",), stamp="start"),
    VendorProfile(
        "Massive",
        ("t c o", "vwap transactions"),
        "polygon",
        symbols="polygon",
        stamp="start",
        remedy="Fetch it with adjusted=false",
    ),
    VendorProfile("TradingView", ("=time open high low close Volume",), stamp="start"),
    VendorProfile("Investing.com", ("^date price open high low",), stamp="start"),
    VendorProfile("MetaTrader", ("tickvol", "tickvolume"), stamp="start"),
    VendorProfile("Schwab", ("@candles",), stamp="start"),
    VendorProfile("Twelve Data", ("@values @interval",), stamp="start"),
    VendorProfile("Barchart", ("^time open high low last change",), stamp="start"),
    VendorProfile("FMP", ("=date open low high close volume",), stamp="start"),
    VendorProfile("Tradier", ("time timestamp price close vwap",), stamp="start"),
    VendorProfile("Sierra Chart", ("bidvolume askvolume open last",), stamp="start"),
    VendorProfile("Robinhood", ("beginsat",), stamp="start"),
    VendorProfile("Dukascopy", ("gmttime",), stamp="start"),
    VendorProfile("TradeStation", ("^date time open high low close up down",), stamp="end"),
)


def profile_of(
    titles: Sequence[str], names: Sequence[str], outer_keys: Sequence[str]
) -> VendorProfile:
    """The profile that a header matches. `outer_keys` has the keys of the JSON around the rows."""
    present = {*names, *(f"@{key}" for key in outer_keys)}
    for profile in PROFILES:
        for signature in profile.signatures:
            words = signature.lstrip("^=").split()
            if signature[0] in "^=":
                if list((titles if signature[0] == "=" else names)[: len(words)]) == words:
                    return profile
            elif present.issuperset(words):
                return profile
    return UNKNOWN


def profile_named(format: str | None) -> VendorProfile:
    return next((profile for profile in PROFILES if format and profile.format == format), UNKNOWN)

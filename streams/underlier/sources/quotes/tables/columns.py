"""What the names in a header mean."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from underlier.model.errors import UnderlierError
from underlier.sources.quotes.options import ColumnMap
from underlier.sources.quotes.tables.shapes import DATABENTO, Shape, shape_of

_AS_TRADED = (
    "closeunadj closeunadjusted unadjclose unadjustedclose uclose rawclose closeraw "
    "unadjustedprice priceunadjusted"
)
# For each part of a quote, the names that it goes by, the most telling first.
_NAMES = {
    "symbol": "symbol ticker sym tickersymbol symroot tic actsymbol stocksymbol",
    "suffix": "symsuffix",
    # Each of these may as well hold a company's name or a number of the vendor's own.
    "label": "ric code security instrument stock name",
    "time": "ts tsrecv tsevent siptimestamp timestamp datetime date tradedate day time "
    "windowstart t dates dlycaldt mthcaldt datadate reportdate pricedate quotedatetime "
    "quotedate asofdate exchangedate tradingday tradetimestamp timestamputc datetimeutc created "
    "gmttime beginsat starttime",
    "time_of_day": "time timem msofday minute tradetime timeofday starttime",
    "last": f"{_AS_TRADED} last lastprice tradeprice close closelast closeprice closingprice price "
    "pxlast prc dlyprc dlyclose mthprc prccd markprice priceclose trpriceclose trdprc1 lastsale",
    "bid": "bid bidprice bidpx bidpx00 bp bestbid nbb pxbid",
    "ask": "ask askprice askpx askpx00 ap offer bestask bestoffer nbo pxask ofr",
    "conditions": "conditions salecondition saleconditions tradeconditions cond",
    "tape": "tape",
    "id": "id tradeid",
    "venue": "exchange ex",
    "correction": "correction trcorr tradecorrectionindicator",
    "cancels": "cancels",
    "halted": "halted",
    "firm": "firm",
    "delay_ms": "delayms",
    "split": "stocksplits splits split splitratio splitfactor",
    "period": "per",
}
# What pandas and R call the row labels, which are the dates if nothing else is.
_INDEX = ("", "unnamed0", "index", "indexlevel0")
_DAYS = ("date", "tradedate", "day", "dates", "quotedate")
_ADJUSTED = frozenset({"adjclose", "adjustedclose", "closeadj", "closeadjusted", "adjprice"})
_RANGE = frozenset({"open", "high", "low", "o", "h", "l", "pxopen", "openprice"})
# Left out without a word, because no price could come of them.
_IDLE = _RANGE | {"volume", "vol", "v", "size", "s", "", "pxvolume", "pxhigh", "pxlow"}
FIELDS = _IDLE | _ADJUSTED | {*" ".join(_NAMES.values()).split(), "adjusted", "dividends", "vwap"}


class Columns(NamedTuple):
    """`at` has each part's position in the header, of those parts that the header has."""

    titles: tuple[str, ...]
    names: tuple[str, ...]
    at: Mapping[str, int]
    conditions: tuple[int, ...]
    shape: Shape
    is_bars: bool
    # The user has said what some column is.
    mapped: bool = False

    def name(self, part: str) -> str | None:
        return self.names[self.at[part]] if part in self.at else None

    @property
    def has_range(self) -> bool:
        return not _RANGE.isdisjoint(self.names)

    @property
    def has_adjusted(self) -> bool:
        return not _ADJUSTED.isdisjoint(self.names)

    @property
    def as_traded(self) -> bool:
        return self.shape.as_traded or self.name("last") in _AS_TRADED.split()

    @property
    def figures(self) -> list[int]:
        """The columns that show how the file writes a price."""
        others = [at for at, name in enumerate(self.names) if name in ("open", "high", "low")]
        return [self.at[part] for part in ("last", "bid", "ask") if part in self.at] + others

    @property
    def wanted(self) -> list[int]:
        if self.shape is DATABENTO:
            return [at for at, name in enumerate(self.names) if name in DATABENTO_FIELDS]
        return sorted({*self.at.values(), *self.conditions, *self.figures})

    @property
    def unused(self) -> list[str]:
        used = {*self.at.values(), *self.conditions}
        named = enumerate(zip(self.titles, self.names, strict=True))
        return [title for at, (title, name) in named if at not in used and name not in _IDLE]


DATABENTO_FIELDS = {
    "tsrecv": "ts_recv",
    "tsevent": "ts_event",
    "instrumentid": "instrument_id",
    "bidpx00": "bid_px",
    "askpx00": "ask_px",
    "istrading": "is_trading",
    **{name: name for name in ("rtype", "action", "flags", "price", "close", "symbol")},
}


def name_of(title: str) -> str:
    """Without case, punctuation, a unit in brackets, or Alpha Vantage's numbering."""
    return re.sub(r"^\s*\d[a-z]?\. |\((?![^)]*adj).*\)|[^a-z0-9]", "", title.lower())


def recognise(
    header: Sequence[str], file: str, given: ColumnMap, around: Sequence[str] = ()
) -> Columns | None:
    """None if this is not a header of quotes."""
    titles = tuple(title.strip() for title in header)
    names = tuple(map(name_of, titles))
    shape = shape_of(titles, names, around)
    known = {part: known.split() for part, known in {**_NAMES, **shape.names}.items()}
    known["time"] += (name for name in _INDEX if name in names[:1] or name == _INDEX[-1])
    if {"o", "t"} <= set(names):
        known["last"].append("c")
    at = {
        part: names.index(name)
        for part, some in known.items()
        if (name := next((name for name in some if name in names), None)) is not None
    }
    if "time" in at and names[at["time"]] not in _DAYS:
        at.pop("time_of_day", None)
    chosen = _chosen(given, titles, names)
    if "time" in chosen and "date" not in chosen and "time_of_day" in at:
        # The time of day beside the date, unless it is the date's own column that is meant.
        chosen["date"] = at["time"]
    if "date" in chosen:
        if chosen.get("time", chosen["date"]) != chosen["date"]:
            chosen["time_of_day"] = chosen["time"]
        chosen["time"] = chosen.pop("date")
    closes = "close" in chosen
    if closes:
        chosen["last"] = chosen.pop("close")
    at = {part: place for part, place in at.items() if place not in chosen.values()} | chosen
    if shape is DATABENTO:
        return Columns(titles, names, at, (), shape, False)
    if "time" not in at:
        return None
    if not {"bid", "ask"} <= at.keys():
        at = {part: place for part, place in at.items() if part not in ("bid", "ask")}
    if at.keys().isdisjoint(("last", "bid", "cancels", "halted")):
        if not _ADJUSTED.isdisjoint(names) or "adjusted" in names:
            raise UnderlierError(
                f"{file} has only an adjusted close: the close as traded is needed"
            )
        return None
    for part in ("symbol", "time", "last", "bid", "ask"):
        if part in at.keys() - chosen and names[at[part]] and names.count(names[at[part]]) > 1:
            raise UnderlierError(f"{file} has two columns named {titles[at[part]]}: remove one")
    is_bars = "last" in at and (
        closes or "clos" in names[at["last"]] or not {"open", "o", "pxopen"}.isdisjoint(names)
    )
    conditions = [chosen["conditions"]] if "conditions" in chosen else []
    conditions = conditions or [at for at, name in enumerate(names) if name in known["conditions"]]
    at = _that_apply(at, is_bars)
    return Columns(titles, names, at, tuple(conditions), shape, is_bars, bool(chosen))


def unrecognised(file: str, found: str) -> UnderlierError:
    return UnderlierError(
        f"{file} has no header with a time (ts, timestamp, date) and a price "
        f"(last, close, price, or bid and ask). It starts {found!r:.80}. "
        "Say which is which with --columns, by name or number: date=1,close=5"
    )


def _chosen(given: ColumnMap, titles: Sequence[str], names: Sequence[str]) -> dict[str, int]:
    """Nothing, unless this header has every column that is named: it may be for another file."""
    chosen = {}
    for part, title in given.items():
        name = name_of(title)
        if title not in titles and not (name and name in names):
            return {}
        chosen[part] = titles.index(title) if title in titles else names.index(name)
    return chosen


def _that_apply(at: dict[str, int], is_bars: bool) -> dict[str, int]:
    idle = {"conditions"}
    if is_bars or "last" not in at:
        idle |= {"id", "venue", "correction"}
    if "id" not in at or "cancels" in at:
        # A cancel in a table names its trade by the id alone.
        idle.add("venue")
    if "conditions" not in at:
        idle.add("tape")
    if "symbol" in at:
        idle.add("label")
    if not is_bars:
        idle |= {"split", "period"}
    return {part: place for part, place in at.items() if part not in idle}

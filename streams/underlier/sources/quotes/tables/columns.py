"""What the names in a header mean."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from underlier.model.errors import UnderlierError
from underlier.sources.quotes.options import ColumnMap
from underlier.sources.quotes.tables.vendor_profiles import DATABENTO, VendorProfile, profile_of

_AS_TRADED = (
    "closeunadj closeunadjusted unadjclose unadjustedclose uclose rawclose closeraw "
    "unadjustedprice priceunadjusted"
)
# For each part of a quote, the names that it goes by, the most telling first.
_NAMES = {
    "symbol": "symbol ticker sym tickersymbol symroot tic actsymbol stocksymbol root",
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
    "strike": "strike strikeprice strikepx exerciseprice",
    "contract": "contractsymbol optionsymbol optionticker osisymbol occsymbol",
}
# What pandas and R call the row labels, which are the dates if nothing else is.
_INDEX = ("", "unnamed0", "index", "indexlevel0")
_DAYS = ("date", "tradedate", "day", "dates", "quotedate")
_ADJUSTED = frozenset({"adjclose", "adjustedclose", "closeadj", "closeadjusted", "adjprice"})
_RANGE = frozenset({"open", "high", "low", "o", "h", "l", "pxopen", "openprice"})
# Left out without a word, because no price could come of them.
_IGNORED = _RANGE | {"volume", "vol", "v", "size", "s", "", "pxvolume", "pxhigh", "pxlow"}
FIELDS = (
    _IGNORED | _ADJUSTED | {*" ".join(_NAMES.values()).split(), "adjusted", "dividends", "vwap"}
)


class QuoteColumns(NamedTuple):
    """What a header's columns hold. `index_of` gives the column of each part of a quote.

    `titles` are as written, and `names` are the same through `name_of`.
    """

    titles: tuple[str, ...]
    names: tuple[str, ...]
    index_of: Mapping[str, int]
    conditions: tuple[int, ...]
    profile: VendorProfile
    is_bars: bool
    # The user has said what some column is.
    mapped: bool = False

    def name(self, part: str) -> str | None:
        return self.names[self.index_of[part]] if part in self.index_of else None

    @property
    def has_range(self) -> bool:
        return not _RANGE.isdisjoint(self.names)

    @property
    def has_adjusted(self) -> bool:
        return not _ADJUSTED.isdisjoint(self.names)

    @property
    def as_traded(self) -> bool:
        return self.profile.as_traded or self.name("last") in _AS_TRADED.split()

    @property
    def price_columns(self) -> list[int]:
        """The columns that show how the file writes a price."""
        others = [at for at, name in enumerate(self.names) if name in ("open", "high", "low")]
        return [
            self.index_of[part] for part in ("last", "bid", "ask") if part in self.index_of
        ] + others

    @property
    def wanted(self) -> list[int]:
        if self.profile is DATABENTO:
            return [at for at, name in enumerate(self.names) if name in DATABENTO_FIELDS]
        return sorted({*self.index_of.values(), *self.conditions, *self.price_columns})

    @property
    def unused(self) -> list[str]:
        used = {*self.index_of.values(), *self.conditions}
        named = enumerate(zip(self.titles, self.names, strict=True))
        return [title for at, (title, name) in named if at not in used and name not in _IGNORED]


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
    """A title without case, punctuation, a unit in brackets, or Alpha Vantage's numbering."""
    return re.sub(r"^\s*\d[a-z]?\. |\((?![^)]*adj).*\)|[^a-z0-9]", "", title.lower())


def recognise(
    header: Sequence[str], file: str, user_columns: ColumnMap, outer_keys: Sequence[str] = ()
) -> QuoteColumns | None:
    """What each column holds, or None if this is not a header of quotes."""
    titles = tuple(title.strip() for title in header)
    names = tuple(map(name_of, titles))
    profile = profile_of(titles, names, outer_keys)
    names_by_part = {part: words.split() for part, words in {**_NAMES, **profile.names}.items()}
    names_by_part["time"] += (name for name in _INDEX if name in names[:1] or name == _INDEX[-1])
    if {"o", "t"} <= set(names):
        names_by_part["last"].append("c")
    index_of = {
        part: names.index(name)
        for part, candidates in names_by_part.items()
        if (name := next((name for name in candidates if name in names), None)) is not None
    }
    if "time" in index_of and names[index_of["time"]] not in _DAYS:
        index_of.pop("time_of_day", None)
    chosen = _user_chosen(user_columns, titles, names)
    if "time" in chosen and "date" not in chosen and "time_of_day" in index_of:
        # The time of day beside the date, unless it is the date's own column that is meant.
        chosen["date"] = index_of["time"]
    if "date" in chosen:
        if chosen.get("time", chosen["date"]) != chosen["date"]:
            chosen["time_of_day"] = chosen["time"]
        chosen["time"] = chosen.pop("date")
    closes = "close" in chosen
    if closes:
        chosen["last"] = chosen.pop("close")
    index_of = {
        part: place for part, place in index_of.items() if place not in chosen.values()
    } | chosen
    if profile is DATABENTO:
        return QuoteColumns(titles, names, index_of, (), profile, False)
    if "time" not in index_of:
        return None
    if not {"bid", "ask"} <= index_of.keys():
        index_of = {part: place for part, place in index_of.items() if part not in ("bid", "ask")}
    if index_of.keys().isdisjoint(("last", "bid", "cancels", "halted")):
        if not _ADJUSTED.isdisjoint(names) or "adjusted" in names:
            raise UnderlierError(
                f"{file} has only an adjusted close: the close as traded is needed"
            )
        return None
    for part in ("symbol", "time", "last", "bid", "ask"):
        if (
            part in index_of.keys() - chosen
            and names[index_of[part]]
            and names.count(names[index_of[part]]) > 1
        ):
            raise UnderlierError(
                f"{file} has two columns named {titles[index_of[part]]}: remove one"
            )
    is_bars = "last" in index_of and (
        closes or "clos" in names[index_of["last"]] or not {"open", "o", "pxopen"}.isdisjoint(names)
    )
    conditions = [chosen["conditions"]] if "conditions" in chosen else []
    conditions = conditions or [
        at for at, name in enumerate(names) if name in names_by_part["conditions"]
    ]
    index_of = _relevant_parts(index_of, is_bars)
    return QuoteColumns(titles, names, index_of, tuple(conditions), profile, is_bars, bool(chosen))


def unrecognised(file: str, first_line: str) -> UnderlierError:
    return UnderlierError(
        f"{file} has no header with a time (ts, timestamp, date) and a price "
        f"(last, close, price, or bid and ask). It starts {first_line!r:.80}. "
        "Say which is which with --columns, by name or number: date=1,close=5"
    )


def _user_chosen(
    user_columns: ColumnMap, titles: Sequence[str], names: Sequence[str]
) -> dict[str, int]:
    """The column of each part that the user named with --columns.

    Empty unless this header has every one of them, since they may be meant for another file.
    """
    chosen = {}
    for part, title in user_columns.items():
        name = name_of(title)
        if title not in titles and not (name and name in names):
            return {}
        chosen[part] = titles.index(title) if title in titles else names.index(name)
    return chosen


def _relevant_parts(index_of: dict[str, int], is_bars: bool) -> dict[str, int]:
    """Without the parts that mean nothing in this kind of table."""
    ignored = {"conditions"}
    if is_bars or "last" not in index_of:
        ignored |= {"id", "venue", "correction"}
    if "id" not in index_of or "cancels" in index_of:
        # A cancel in a table names its trade by the id alone.
        ignored.add("venue")
    if "conditions" not in index_of:
        ignored.add("tape")
    if "symbol" in index_of:
        ignored.add("label")
    if not is_bars:
        ignored |= {"split", "period"}
    return {part: place for part, place in index_of.items() if part not in ignored}

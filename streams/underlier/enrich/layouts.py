"""Which column of a chain holds what. A new layout is a row in these tables, not a branch."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import pyarrow as pa

from underlier.enrich.cells import as_numbers, as_text, plain_column
from underlier.model.errors import UnderlierError
from underlier.model.osi import Contract
from underlier.sources.quotes.numbers import decimal_mark
from underlier.sources.quotes.options import DateOrder, DecimalMark
from underlier.sources.quotes.timestamps import date_orders

# Each part's titles, best first, in small letters and with no punctuation. A nested field matches
# by any ending of its path, so `details.strike_price` is "detailsstrikeprice" and "strikeprice".
_TITLES = {
    "contract": "contractsymbol optionsymbol optionticker occsymbol osisymbol osi opra oprasymbol "
    "optioncode",
    "root": "root optionroot rootsymbol tradingclass",
    # Taken for the root only where nothing else gives it.
    "stock": "symbol ticker underlyingsymbol underlyingticker underlying actsymbol stocksymbol",
    "expiration": "expiration expirationdate exdate expirdate expiry expirydate expiredate expdate",
    "right": "right optiontype cpflag putcall callput contracttype optionright cp type side",
    "strike": "strike strikeprice exerciseprice",
    "strike_thousandths": "",
    "date": "quotedate date tradedate datadate asof asofdate tdate day",
    "time": "quotedatetime timestamp datetime quotetime siptimestamp tsrecv tsevent windowstart "
    "ts time",
    "ms_of_day": "msofday",
    # When a snapshot's quote last changed. Unlike a row's own date, it gives way to --as-of.
    "updated": "quotetimeinlong lastquotelastupdated latestquotet",
    "bid": "bideod bid bestbid bidprice bidpx bidpx00 latestquotebp closebid bid1545",
    "ask": "askeod ask bestoffer bestask askprice askpx askpx00 offer latestquoteap closeask "
    "ask1545",
    # Taken only where there is no bid and ask.
    "premium": "mark mid midpoint premium close price last lastprice",
    "multiplier": "contractsize sharespercontract multiplier",
    "adjusted": "ssflag nonstandard isnonstandard",
    "call_contract": "copra callsymbol callcontract calls",
    "call_bid": "cbidpx callbidprice callbid cbid",
    "call_ask": "caskpx callaskprice callask cask",
    "put_contract": "popra putsymbol putcontract puts",
    "put_bid": "pbidpx putbidprice putbid pbid",
    "put_ask": "paskpx putaskprice putask pask",
}
PARTS = tuple(_TITLES)
_SAME_PARTS = {"symbol": "contract", "expiry": "expiration", "type": "right", "timestamp": "time"}
_SAMPLE_ROWS = 200

# As --columns gives them, or for some parts the title or the number of the column.
NamedColumns = str | Mapping[str, str | int] | None


class _Vendor(NamedTuple):
    """A vendor whose titles alone would mislead. A file is its if it has all of `marks`."""

    name: str
    marks: str
    titles: Mapping[str, str] = {}
    thousandths: bool = False
    new_york: bool = False


_VENDORS = (
    # Its `root` is from before 2010, when a root had nothing to do with its stock's ticker.
    _Vendor("OptionMetrics", "cpflag strikeprice", {"root": "", "stock": "ticker"}, True),
    # Its times are those of the evening's report and of the last trade.
    _Vendor("ThetaData", "msofday2", {"ms_of_day": "", "root": "root symbol"}, True),
    _Vendor("ThetaData", "msofday", {"root": "root symbol"}, True),
    _Vendor("ThetaData", "created lasttrade right", {"date": "created", "root": "symbol"}),
    _Vendor("ThetaData", "root right bidexchange", {}, True, True),
    _Vendor("ThetaData", "symbol right timestamp", {"root": "symbol"}, new_york=True),
    _Vendor("Cboe", "underlyingsymbol root optiontype", new_york=True),
    _Vendor("ORATS", "expirdate tradedate", {"date": "tradedate", "time": "snapshotdate"}),
    # In these two, `tradeDate` is the last trade's.
    _Vendor("Schwab", "putcall daystoexpiration", {"date": "quotedate date"}),
    _Vendor("Tradier", "biddate askdate", {"date": "quotedate date", "updated": "askdate"}),
    # Its only other times are those of the last trade and of the last day that had one.
    _Vendor(
        "Massive",
        "detailsticker",
        {"contract": "detailsticker", "time": "timestamp", "premium": ""},
    ),
)


class Layout(NamedTuple):
    """The column that holds each part of a chain, and how its cells are written."""

    vendor: str
    columns: Mapping[str, int]
    thousandths: bool
    new_york: bool
    decimal: DecimalMark
    date_order: DateOrder

    @property
    def sides(self) -> tuple[str, ...]:
        """The prefixes of a row's contracts: one empty one, or those of a call and a put."""
        sides = ("call_", "put_")
        has_both = all(any(part.startswith(side) for part in self.columns) for side in sides)
        return sides if has_both else ("",)

    def cells(self, batch: pa.RecordBatch, part: str) -> pa.Array | None:
        return plain_column(batch.column(self.columns[part])) if part in self.columns else None

    def numbers(self, batch: pa.RecordBatch, part: str) -> pa.Array | None:
        cells = self.cells(batch, part)
        return None if cells is None else as_numbers(cells, self.decimal)


def find_layout(
    first: pa.RecordBatch,
    named: NamedColumns = None,
    decimal: DecimalMark | None = None,
    date_order: DateOrder | None = None,
) -> Layout:
    """The layout of a chain, from its first batch and the columns that the user has named."""
    names = first.schema.names
    usable = [i for i, field in enumerate(first.schema) if not pa.types.is_nested(field.type)]
    places: dict[str, list[int]] = {}
    for index in sorted(usable, key=lambda index: names[index].count(".")):
        for title in _titles_of(names[index]):
            places.setdefault(title, []).append(index)
    vendor = next((v for v in _VENDORS if set(v.marks.split()) <= places.keys()), _Vendor("", ""))
    given = _named_columns(named, names)

    def sample(index: int) -> list[str]:
        cells = as_text(plain_column(first.column(index)).drop_null()[:_SAMPLE_ROWS]).to_pylist()
        return [cell for cell in cells if cell.strip()]

    columns = dict(given)
    for part, titles in {**_TITLES, **vendor.titles}.items():
        matches = (i for title in titles.split() for i in places.get(title, ()))
        free = [i for i in matches if i not in columns.values() and _fits(part, sample(i))]
        if part not in columns and free:
            # Of two columns that could hold it, an empty one does not.
            columns[part] = next(filter(sample, free), free[0])
    _find_unnamed_sides(columns, places)
    if not columns.keys() & {"contract", "call_contract"}:
        taken = {*given.values()}
        spelled = (i for i in usable if i not in taken and _holds_contracts(sample(i)))
        # A description may name only the stock, so a root of the file's own comes before it.
        if (best := min(spelled, key=lambda i: len(sample(i)[0]), default=None)) is not None and (
            columns.get("root") in (None, best) or _is_symbol(sample(best)[0])
        ):
            columns = {part: i for part, i in columns.items() if i != best} | {"contract": best}
    _drop_outranked(columns, given)

    texts = {part: sample(index) for part, index in columns.items()}
    figures = (t for p in texts if p.endswith(("strike", "bid", "ask")) for t in texts[p])
    decimal = decimal or decimal_mark(figures) or "point"
    orders = date_orders(t for part in ("date", "time", "expiration") for t in texts.get(part, ()))
    thousandths = "strike_thousandths" in columns
    if thousandths:
        columns["strike"] = columns.pop("strike_thousandths")
    elif vendor.thousandths and "strike" in columns:
        thousandths = _look_like_thousandths(as_numbers(first.column(columns["strike"]), decimal))
    # Every vendor of these American contracts puts the month first.
    date_order = date_order or ("dmy" if "dmy" in orders else "mdy")
    layout = Layout(vendor.name, columns, thousandths, vendor.new_york, decimal, date_order)
    _require_contracts(layout, names)
    return layout


def header_score(named: NamedColumns = None) -> Callable[[Sequence[str]], int]:
    """A test of whether some titles are a chain's header, for finding it in a file."""
    wanted = {title.strip().casefold() for _, title in _pairs(named) if not title.isdecimal()}

    def score(names: Sequence[str]) -> int:
        titles = {title for name in names for title in _titles_of(name)}
        parts = {part for part, known in _TITLES.items() if not titles.isdisjoint(known.split())}
        if wanted:
            return len(wanted) * (wanted <= {name.strip().casefold() for name in names})
        # In JSON, the stock's own quote often stands beside its options, and is no row.
        is_keyed = titles & {"key", "option"} and "ask" in parts
        return len(parts) if is_keyed or parts & {"contract", "strike", "call_contract"} else 0

    return score


def _pairs(named: NamedColumns) -> list[tuple[str, str]]:
    if isinstance(named, str):
        return [pair.partition("=")[::2] for pair in re.split(r",(?=[^,]*=)", named)]
    return [(part, str(title)) for part, title in (named or {}).items()]


def _titles_of(name: str) -> Iterator[str]:
    # pandas writes a second `Bid` as `Bid.1`.
    path = re.sub(r"\.\d+$", "", name).lower().split(".")
    # A last trade's time and price are not the row's.
    own = len(path) == 1 or not re.search(r"trade|^day$|bar$|^underlying", path[-2])
    for start in range(len(path) if own else 1):
        yield re.sub(r"[^a-z0-9]", "", "".join(path[start:]))


def _named_columns(named: NamedColumns, names: list[str]) -> dict[str, int]:
    """The columns of --columns, each given by its title or its number."""
    folded = [name.strip().casefold() for name in names]
    columns: dict[str, int] = {}
    for text, title in _pairs(named):
        part, title = _SAME_PARTS.get(part := text.strip().lower(), part), title.strip()
        if part not in PARTS or part in columns or not title:
            raise UnderlierError(
                f"--columns: {text.strip()!r} does not fit PART=COLUMN, as in contract=Option,"
                f"date=2. Each part is given once, and is one of {', '.join(PARTS)}"
            )
        if title in names or title.casefold() in folded:
            columns[part] = names.index(title) if title in names else folded.index(title.casefold())
        elif title.isdecimal() and 1 <= int(title) <= len(names):
            columns[part] = int(title) - 1
        else:
            raise UnderlierError(f"--columns: there is no column {title!r}, only {_listed(names)}")
    return columns


def _fits(part: str, sample: list[str]) -> bool:
    """Whether a column with a title that has other uses holds this part."""
    if part == "right":
        return not sample or any(cell.strip()[0] in "CcPp" for cell in sample)
    return part != "multiplier" or not sample or any(c.strip()[0].isdigit() for c in sample)


def _find_unnamed_sides(columns: dict[str, int], places: Mapping[str, list[int]]) -> None:
    """Cboe's quote table has `Bid` and `Ask` twice, each after the contract that it is for."""
    for side in ("call_", "put_"):
        if (start := columns.get(f"{side}contract")) is not None:
            for part in ("bid", "ask"):
                if after := [index for index in places.get(part, ()) if index > start]:
                    columns.setdefault(side + part, min(after))


def _drop_outranked(columns: dict[str, int], given: Mapping[str, int]) -> None:
    """Remove the parts that better ones make needless. One that the user named is the better."""
    when = ("date", "time", "ms_of_day", "updated")
    for better, worse in (
        (("root",), ("stock",)),
        (("strike_thousandths",), ("strike",)),
        (("bid", "ask", "call_bid"), ("premium",)),
        (("call_bid", "call_contract"), ("bid", "ask", "right")),
        (when[:3], ("updated",)),
        (("time",), ("ms_of_day",)),
    ):
        if columns.keys() & set(better):
            for part in set(worse) - given.keys():
                columns.pop(part, None)
    if given.keys() & set(when):
        for part in {"time", "ms_of_day", "updated"} - given.keys():
            columns.pop(part, None)


def _holds_contracts(sample: list[str]) -> bool:
    def is_contract(text: str) -> bool:
        try:
            return _is_symbol(text) or Contract.find(text) is not None
        except UnderlierError:
            return False

    return any(map(is_contract, sample[:20]))


def _is_symbol(text: str) -> bool:
    return bool(re.fullmatch(r"(O:|[.-])?\w{1,6}[ _]*\d{6}[CP][\d.]+", text.strip()))


def _look_like_thousandths(strikes: pa.Array) -> bool:
    """Whether a vendor's strikes are still as it wrote them. Users often divide them by 1,000."""
    values = strikes.drop_null().unique().to_pylist()
    listed = sum(value % 250 == 0 or (value > 10_000 and value % 10 == 0) for value in values)
    return all(value % 1 == 0 for value in values) and 2 * listed >= len(values)


def _require_contracts(layout: Layout, names: list[str]) -> None:
    if all(f"{side}contract" in layout.columns for side in layout.sides):
        return
    has = {*layout.columns, *(["root"] if "stock" in layout.columns else [])}
    needed = ["root", "expiration", "strike", *(["right"] if len(layout.sides) == 1 else [])]
    if missing := [part for part in needed if part not in has]:
        raise UnderlierError(
            f"no column holds contracts' symbols, and none their {' or '.join(missing)}. If this "
            "is an option chain, give --columns contract=COLUMN, or --columns "
            f"{','.join(f'{part}=COLUMN' for part in missing)}. It has {_listed(names)}"
        )


def _listed(names: list[str]) -> str:
    return ", ".join(name[:30] for name in names[:40]) + ", ..." * (len(names) > 40)

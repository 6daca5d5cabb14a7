"""Where the quotes stand in a table: a row for each, or side by side with a symbol's columns."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from underlier.sources.quotes.batch import numbered
from underlier.sources.quotes.options import ColumnMap
from underlier.sources.quotes.symbol_resolver import looks_like_symbol
from underlier.sources.quotes.tables.columns import FIELDS, QuoteColumns, name_of, recognise

# What a title or the JSON around a table says of it, by name_of each key.
TableMetadata = Mapping[str, str]

_PAIR = re.compile(r"\('(.*)', ?'(.*)'\)")
_GAP = re.compile(r"[._ -]+")
_is_time = re.compile(r"\W*(?:\d{8}|\d+[-/. ]\w+[-/. ]|[A-Za-z]{3,9}\W+\d)").match
_PRICES = {"open", "high", "low", "close", "last", "bid", "ask"}


class Cells(NamedTuple):
    """Some rows as text, by position in `columns`. Only CSV has a `delimiter`."""

    columns: QuoteColumns
    metadata: TableMetadata
    delimiter: str | None
    lines: pa.Array
    text: dict[int, pa.Array]

    def part(self, name: str) -> pa.Array:
        return self.text[self.columns.index_of[name]]


class TableLayout(NamedTuple):
    """Where a table keeps its quotes: one a row, or several symbols side by side.

    `series` has, for each symbol, where the table keeps each of `columns`, or None.

    It is empty where a row is one quote. Otherwise the symbol is the last of `columns`.
    """

    columns: QuoteColumns
    width: int
    series: Mapping[str, Sequence[int | None]]

    def places(self, positions: Sequence[int]) -> list[int]:
        """Where the table keeps these of `columns`."""
        if not self.series:
            return list(positions)
        indexes = {places[at] for places in self.series.values() for at in positions}
        return sorted(place for place in indexes if place is not None)

    @property
    def wanted(self) -> list[int]:
        return self.places(self.columns.wanted)

    @property
    def time(self) -> int:
        return self.places([self.columns.index_of["time"]])[0]

    def cells(
        self,
        lines: pa.Array,
        text: dict[int, pa.Array],
        metadata: TableMetadata,
        delimiter: str | None = None,
    ) -> Cells:
        columns = self.columns
        if not self.series:
            return Cells(columns, metadata, delimiter, lines, text)
        blank, symbol_at = pa.repeat("", len(lines)), len(columns.names) - 1

        def column(symbol: str, at: int) -> pa.Array:
            place = self.series[symbol][at]
            if at == symbol_at:
                return pa.repeat(symbol, len(lines))
            return blank if place is None else text[place]

        stacked = {
            at: pa.concat_arrays([column(symbol, at) for symbol in self.series])
            for at in columns.wanted
        }
        # A blank under a symbol is a day on which only the others traded.
        price = stacked[columns.price_columns[0]]
        filled = pc.not_equal(pc.utf8_trim_whitespace(price), "")
        rows = pa.concat_arrays([numbered(0, len(lines))] * len(self.series)).filter(filled)
        by_row = pc.sort_indices(rows)
        stacked = {at: cells.filter(filled).take(by_row) for at, cells in stacked.items()}
        return Cells(columns, metadata, delimiter, lines.take(rows.take(by_row)), stacked)


def layout_of(
    header: Sequence[str], file: str, user_columns: ColumnMap, outer_keys: Sequence[str] = ()
) -> TableLayout | None:
    """The layout under a header of one row."""
    pairs = [_PAIR.fullmatch(title) for title in header]
    if any(pairs):
        # This is how pandas flattens a header of two levels.
        levels = [(p[1], p[2]) if p else (t, "") for p, t in zip(pairs, header, strict=True)]
        if any(name_of(lower) in _PRICES for _, lower in levels if not lower.isupper()):
            levels = [(lower, upper) if lower else (upper, "") for upper, lower in levels]
        return _stacked(
            levels, file, user_columns, _yfinance_signature([field for field, _ in levels])
        )
    if columns := recognise(header, file, user_columns, outer_keys):
        return TableLayout(columns, len(header), {})
    return None


def side_by_side(header: Sequence[str], file: str, user_columns: ColumnMap) -> TableLayout | None:
    """The layout under a header such as Date,WH,WYND or Index,WH.Open,WH.Close."""
    named = [_field_and_symbol(title.strip()) for title in header]
    if any(symbol for _, symbol in named):
        return _stacked(named, file, user_columns, ())
    titles = [title.strip() for title in header]
    symbols = [t for t in titles if looks_like_symbol(t) and name_of(t) not in ("date", "time")]
    if 2 * len(symbols) < len(titles) or len(_PRICES.intersection(map(name_of, symbols))) > 2:
        return None
    named = [
        ("Close (under each symbol)", title) if title in symbols else (title, "")
        for title in titles
    ]
    return _stacked(named, file, user_columns, ())


def two_levels(
    upper: Sequence[str], lower: Sequence[str], file: str, user_columns: ColumnMap
) -> TableLayout | None:
    """The layout under a row of fields and a row of symbols, as pandas and Bloomberg write."""
    width = max(len(upper), len(lower))
    # A heading over several columns stands only in the first of them.
    spread = [*(title.strip() for title in upper), *[""] * (width - len(upper))]
    for at in range(2, width):
        spread[at] = spread[at] or spread[at - 1]
    under = [*(title.strip() for title in lower), *[""] * (width - len(lower))]
    for fields, symbols in ((spread, under), (under, spread)):
        is_field = [name_of(field) in FIELDS - {""} for field in fields[1:]]
        is_symbol = [looks_like_symbol(symbol) for symbol in symbols[1:]]
        if not any(map(min, is_field, is_symbol)) or 2 * sum(is_symbol) < len(is_symbol):
            continue
        pairs = list(zip(fields, symbols, strict=True))
        if not looks_like_symbol(symbols[0]):
            # The corner names the levels, and not the dates beneath it.
            pairs[0] = "Date", ""
        return _stacked(pairs, file, user_columns, _yfinance_signature(fields))
    return None


def is_row_of_data(cells: Sequence[str]) -> bool:
    return any(map(_is_time, cells[:3]))


def _yfinance_signature(fields: Sequence[str]) -> list[str]:
    """["levels"] if a header of two levels is named as yfinance names it, to match its profile."""
    return ["levels"] * (fields[0] == "Price" or {"Close", "High", "Low", "Open"} <= set(fields))


def _stacked(
    named: Sequence[tuple[str, str]], file: str, user_columns: ColumnMap, outer_keys: Sequence[str]
) -> TableLayout | None:
    """The layout from each column's field and symbol. A column with no symbol is shared by all."""
    fields = list(dict.fromkeys(field for field, _ in named))
    columns = recognise([*fields, "Symbol"], file, user_columns, outer_keys)
    if columns is None or not columns.price_columns:
        return None
    place = {pair: at for at, pair in enumerate(named)}
    series = {
        symbol: [*(place.get((field, symbol), place.get((field, ""))) for field in fields), None]
        for _, symbol in named
        if symbol
    }
    needed = (
        places[at]
        for places in series.values()
        for at in (columns.index_of["time"], columns.price_columns[0])
    )
    if not series or None in needed:
        return None
    return TableLayout(columns._replace(titles=(*fields, "the headings")), len(named), series)


def _field_and_symbol(title: str) -> tuple[str, str]:
    if name_of(title) not in FIELDS:
        for gap in _GAP.finditer(title):
            before, after = title[: gap.start()], title[gap.end() :]
            for field, symbol in ((after, before), (before, after)):
                if len(name := name_of(field)) > 2 and name in FIELDS and looks_like_symbol(symbol):
                    return field, symbol
    return title, ""

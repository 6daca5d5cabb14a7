"""Columns of text as quotes, once it is settled how the file writes dates and numbers."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from decimal import Decimal
from functools import lru_cache, partial

import pyarrow as pa
import pyarrow.compute as pc

from underlier.model.errors import UnderlierError
from underlier.sources.quotes.batch import Batch, blanks_as_null, spelled
from underlier.sources.quotes.clock import Clock
from underlier.sources.quotes.naming import Naming, looks_like_symbol, without_market
from underlier.sources.quotes.numbers import in_cents, read_price, without_noise
from underlier.sources.quotes.options import DecimalMark, QuoteOptions
from underlier.sources.quotes.skips import Skips
from underlier.sources.quotes.splits import Splits
from underlier.sources.quotes.tables.bars import Bars
from underlier.sources.quotes.tables.details import details_of
from underlier.sources.quotes.tables.layout import Cells
from underlier.sources.quotes.tables.restated import Restatement, Void
from underlier.sources.quotes.tables.shapes import UNKNOWN, shape_named
from underlier.sources.quotes.tables.spelling import (
    date_order_in,
    decimal_mark_in,
    sample_of,
    stamps_of,
    zone_in,
)

_LABELS = 200
_PRICES = ("last", "bid", "ask")


class TableReader:
    """`again` reads the table once more, for when its first rows do not settle a question."""

    def __init__(
        self,
        name: str,
        first: Cells,
        again: Callable[[], Iterable[Cells]],
        naming: Naming,
        options: QuoteOptions,
        splits: Splits,
        skips: Skips,
    ) -> None:
        def whole() -> Iterator[Cells]:
            yield first
            yield from again()

        columns = first.columns
        if columns.shape is UNKNOWN:
            columns = columns._replace(shape=shape_named(options.format))
        self._name, self._naming, self._skips = name, naming, skips
        self._shape = shape = columns.shape
        self._symbol = lru_cache(maxsize=2**17)(partial(naming.of_row, vendor=shape.symbols))
        self._stated = naming.stated(first.about, titled=first.delimiter is not None)
        self._symbol_part = self._find_symbols(first)
        order = options.date_order or date_order_in(name, whole(), shape.dates)
        self._mark = options.decimal or decimal_mark_in(name, whole())
        clock = Clock(order, options.timezone or zone_in(first))
        stamps = sample_of(whole(), order)
        interval = first.about.get("interval") or first.about.get("datagranularity", "")
        if "period" in columns.at:
            interval = first.part("period")[0].as_py()
        self._timing = Bars(name, columns, stamps, clock, options.bar_stamp, interval).timing()
        if self._timing.doubt:
            skips.warn("bars", self._timing.doubt)
        daily = self._timing.clock.daily
        self._bars = columns.is_bars or daily
        self._restatement = None
        if self._bars and "last" in columns.at:
            first = first._replace(columns=columns)
            self._restatement = Restatement(name, first, daily, splits)
        skips.read_as(name, self._account(first))

    def quotes(self, cells: Cells) -> pa.Table:
        at, timing = cells.columns.at, self._timing
        batch = Batch(
            cells.lines, f"{self._name} {'line' if cells.delimiter else 'row'}", self._skips
        )
        symbols = self._symbols(cells)
        times = stamped = batch.times(stamps_of(cells), timing.clock)
        if timing.ends:
            times = timing.ends(stamped)
            batch.drop(pc.and_(stamped.is_valid(), times.is_null()), "unfinished bars")
        last, bid, ask = (
            self._prices(batch, cells.part(part))
            if part in at
            else pa.nulls(len(times), pa.string())
            for part in _PRICES
        )
        details = details_of(cells, batch, bid, ask)
        table = batch.quotes((symbols, times, last, bid, ask), details, close=timing.clock.daily)
        if self._restatement:
            self._restatement.watch(table, _listed_splits(cells, symbols, stamped))
        return table

    def voids(self) -> Iterable[Void]:
        return self._restatement.voids() if self._restatement else ()

    def warn(self) -> None:
        """Once every row is read."""
        for why in self._restatement.warnings() if self._restatement else ():
            self._skips.warn("restated", f"{self._name} {why}. {self._shape.remedy}")

    def _find_symbols(self, first: Cells) -> str | None:
        if "label" not in first.columns.at:
            return "symbol" if "symbol" in first.columns.at else None
        # By rows, so that one row of totals does not outweigh a file's one symbol.
        labels = first.part("label").value_counts()[:_LABELS].to_pylist()
        bare = without_market if self._shape.rics else str.strip
        rows = [each["counts"] for each in labels if looks_like_symbol(bare(each["values"]))]
        if 2 * sum(rows) <= sum(each["counts"] for each in labels):
            return None
        if len(rows) == 1:
            with suppress(UnderlierError):
                self._naming.of_file(self._shape.symbols)
                return None
        return "label"

    def _symbols(self, cells: Cells) -> pa.Array:
        if self._symbol_part is None:
            stated, convention = self._stated, self._shape.symbols
            symbol = self._symbol(stated) if stated else self._naming.of_file(convention)
            return pa.repeat(symbol, len(cells.lines))
        symbols = cells.part(self._symbol_part)
        if self._shape.rics and self._symbol_part == "label":
            symbols = spelled(symbols, without_market, False)
        if "suffix" in cells.columns.at:
            parts = map(pc.utf8_trim_whitespace, (symbols, cells.part("suffix")))
            symbols = pc.binary_join_element_wise(*parts, " ")
        return spelled(symbols, self._symbol, self._naming.renames)

    def _prices(self, batch: Batch, column: pa.Array) -> pa.Array:
        if self._shape.signed:
            column = pc.utf8_ltrim(column, " -")
        column = blanks_as_null(column)
        if self._mark == "point" and not self._bars and batch.are_plain(column):
            return column
        read = partial(_price, mark=self._mark, bars=self._bars)
        return batch.convert(column, read, pa.string())

    def _account(self, first: Cells) -> str:
        """Which column was used as what."""
        columns = first.columns
        at = {part: [place] for part, place in columns.at.items()}
        at["symbol"] = [*at.pop(self._symbol_part or "symbol", []), *at.pop("suffix", [])]
        at["time"] += at.pop("time_of_day", [])
        at["conditions"] = list(columns.conditions)
        unused = [*columns.unused, *(columns.titles[place] for place in at.pop("label", []))]
        said = {
            part: " and ".join(columns.titles[place] or "the index" for place in places)
            for part, places in {"symbol": [], **at}.items()
        }
        said["symbol"] = said["symbol"] or (
            "SYM" if self._naming.given else "its heading" if self._stated else "the file's name"
        )
        used = ", ".join(f"{part} from {title}" for part, title in said.items() if title)
        left = ", ".join(unused[:8]) + f" and {len(unused) - 8} more" * (len(unused) > 8)
        parts = (f"{self._shape.name}: {used}", self._timing.says, left and f"not used: {left}")
        return "; ".join(filter(None, parts))


def _listed_splits(cells: Cells, symbols: pa.Array, times: pa.Array) -> list[tuple[str, int, str]]:
    if "split" not in cells.columns.at:
        return []
    ratios = pc.replace_substring(cells.part("split"), ",", ".")
    rows = pa.table([symbols, times, ratios], ["symbol", "ts", "ratio"]).drop_null()
    rows = rows.filter(pc.invert(pc.is_in(rows["ratio"], pa.array(["", "0", "0.0", "1", "1.0"]))))
    return list(zip(*(column.to_pylist() for column in rows.columns), strict=True))


@lru_cache(maxsize=2**16)
def _price(text: str, mark: DecimalMark, bars: bool) -> str | None:
    price = read_price(text, mark)
    if price is None:
        return None
    if "e" in price.lower() and len(price.lower().partition("e")[2]) < 4 and price[0].isdigit():
        price = f"{Decimal(price):f}"
    if bars:
        return in_cents(without_noise(price))
    # A trade can really be at 61.400002, but not at 61.400001525878906.
    return without_noise(price) if len(price.partition(".")[2]) > 9 else price

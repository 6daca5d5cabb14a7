"""Columns of text as quotes, once it is settled how the file writes dates and numbers."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from decimal import Decimal
from functools import lru_cache, partial

import pyarrow as pa
import pyarrow.compute as pc

from underlier.model.errors import UnderlierError
from underlier.model.osi import Contract
from underlier.sources.files import plain_name
from underlier.sources.quotes.batch import RowBatch, all_of, blanks_as_null, respell_symbols
from underlier.sources.quotes.numbers import in_cents, read_price, without_noise
from underlier.sources.quotes.options import DecimalMark, QuoteOptions
from underlier.sources.quotes.skips import Skips
from underlier.sources.quotes.splits import Splits
from underlier.sources.quotes.symbol_resolver import (
    SymbolResolver,
    looks_like_symbol,
    without_market,
)
from underlier.sources.quotes.tables.bars import BarClassifier
from underlier.sources.quotes.tables.details import are_options, details_of
from underlier.sources.quotes.tables.layout import Cells
from underlier.sources.quotes.tables.notation import (
    date_order_in,
    decimal_mark_in,
    sample_stamps,
    stamps_of,
    zone_in,
)
from underlier.sources.quotes.tables.restated import RestatedCloses, RestatementDetector
from underlier.sources.quotes.tables.vendor_profiles import UNKNOWN, profile_named
from underlier.sources.quotes.timestamps import TimeParser

_LABELS = 200
_PRICES = ("last", "bid", "ask")


class TableReader:
    """Converts one table's rows to quotes.

    `again` reads the table once more, for when its first rows do not show its date order, decimal
    mark or bar length.
    """

    def __init__(
        self,
        name: str,
        first: Cells,
        again: Callable[[], Iterable[Cells]],
        resolver: SymbolResolver,
        options: QuoteOptions,
        splits: Splits,
        skips: Skips,
    ) -> None:
        def whole() -> Iterator[Cells]:
            yield first
            yield from again()

        columns = first.columns
        if columns.profile is UNKNOWN:
            columns = columns._replace(profile=profile_named(options.format))
        self._name, self._resolver, self._skips = name, resolver, skips
        self._profile = profile = columns.profile
        self._symbol = lru_cache(maxsize=2**17)(partial(resolver.of_row, vendor=profile.symbols))
        self._stated_symbol = resolver.stated(first.metadata, titled=first.delimiter is not None)
        self._symbol_part = self._find_symbols(first)
        self._refuse_options(first)
        order = options.date_order or date_order_in(name, whole(), profile.dates)
        self._decimal_mark = options.decimal or decimal_mark_in(name, whole())
        time_parser = TimeParser(order, options.timezone or zone_in(first))
        stamps = sample_stamps(whole(), order)
        interval = first.metadata.get("interval") or first.metadata.get("datagranularity", "")
        if "period" in columns.index_of:
            interval = first.part("period")[0].as_py()
        self._timing = BarClassifier(
            name, columns, stamps, time_parser, options.bar_stamp, interval
        ).timing()
        if self._timing.warning:
            skips.warn("bars", self._timing.warning)
        daily = self._timing.time_parser.daily
        self._is_bars = columns.is_bars or daily
        self._detector = None
        if self._is_bars and "last" in columns.index_of:
            first = first._replace(columns=columns)
            self._detector = RestatementDetector(name, first, daily, splits)
        skips.read_as(name, self._describe(first))

    def quotes(self, cells: Cells) -> pa.Table:
        index_of, timing = cells.columns.index_of, self._timing
        batch = RowBatch(
            cells.lines, f"{self._name} {'line' if cells.delimiter else 'row'}", self._skips
        )
        symbols = self._symbols(cells)
        times = stamped = batch.times(stamps_of(cells), timing.time_parser)
        if timing.ends:
            times = timing.ends(stamped)
            batch.drop(pc.and_(stamped.is_valid(), times.is_null()), "unfinished bars")
        last, bid, ask = (
            self._prices(batch, cells.part(part), part)
            if part in index_of
            else pa.nulls(len(times), pa.string())
            for part in _PRICES
        )
        details = details_of(cells, batch, bid, ask)
        table = batch.quotes(
            (symbols, times, last, bid, ask), details, close=timing.time_parser.daily
        )
        if self._detector:
            self._detector.watch(table, _listed_splits(cells, symbols, stamped))
        return table

    def restated_closes(self) -> Iterable[RestatedCloses]:
        return self._detector.restated_closes() if self._detector else ()

    def warn(self) -> None:
        """Warns of closes that may be restated. Call it once every row is read."""
        for why in self._detector.warnings() if self._detector else ():
            self._skips.warn("restated", f"{self._name} {why}. {self._profile.remedy}")

    def _find_symbols(self, first: Cells) -> str | None:
        """The part that holds the symbols: "symbol", "label", or None if no column does."""
        if "label" not in first.columns.index_of:
            return "symbol" if "symbol" in first.columns.index_of else None
        # By rows, so that one row of totals does not outweigh a file's one symbol.
        labels = first.part("label").value_counts()[:_LABELS].to_pylist()
        bare = without_market if self._profile.rics else str.strip
        rows = [each["counts"] for each in labels if looks_like_symbol(bare(each["values"]))]
        if 2 * sum(rows) <= sum(each["counts"] for each in labels):
            return None
        if len(rows) == 1:
            with suppress(UnderlierError):
                self._resolver.of_file(self._profile.symbols)
                return None
        return "label"

    def _refuse_options(self, first: Cells) -> None:
        """Refuses a table of options' prices that would be taken for a stock's."""
        own = first.part(self._symbol_part)[0].as_py() if self._symbol_part else ""
        if own and not self._resolver.given and Contract.is_named_by(own):
            # Under their own symbols they mark nothing.
            return
        names = [own, first.metadata.get("symbol", ""), first.metadata.get("ticker", "")]
        if "contract" in first.columns.index_of:
            names.append(first.part("contract")[0].as_py())
        if not own:
            names.append(plain_name(self._name).stem.replace("O_", "O:"))
        has_strikes = "strike" in first.columns.index_of and all_of(are_options(first))
        if has_strikes or any(map(Contract.is_named_by, names)):
            raise UnderlierError(
                f"{self._name} holds the prices of options, and a premium never marks a stock: "
                "give the stock's own quotes. For a chain of options, use `underlier enrich`"
            )

    def _symbols(self, cells: Cells) -> pa.Array:
        if self._symbol_part is None:
            stated, convention = self._stated_symbol, self._profile.symbols
            symbol = self._symbol(stated) if stated else self._resolver.of_file(convention)
            return pa.repeat(symbol, len(cells.lines))
        symbols = cells.part(self._symbol_part)
        if self._profile.rics and self._symbol_part == "label":
            symbols = respell_symbols(symbols, without_market, False)
        if "suffix" in cells.columns.index_of:
            parts = map(pc.utf8_trim_whitespace, (symbols, cells.part("suffix")))
            symbols = pc.binary_join_element_wise(*parts, " ")
        return respell_symbols(symbols, self._symbol, self._resolver.renames)

    def _prices(self, batch: RowBatch, column: pa.Array, part: str) -> pa.Array:
        if self._profile.signed:
            column = pc.utf8_ltrim(column, " -")
        elif part != "last" and pc.any(pc.starts_with(column, "-1")).as_py():
            # Interactive Brokers writes -1 for a side that nobody quotes.
            column = pc.replace_substring_regex(column, r"^-1(?:[.,]0*)?$", "0")
        column = blanks_as_null(column)
        if self._decimal_mark == "point" and not self._is_bars and batch.are_plain(column):
            return column
        read = partial(_price, mark=self._decimal_mark, bars=self._is_bars)
        return batch.convert(column, read, pa.string())

    def _describe(self, first: Cells) -> str:
        """For the user: which column was used as what."""
        columns = first.columns
        indexes = {part: [place] for part, place in columns.index_of.items()}
        indexes["symbol"] = [
            *indexes.pop(self._symbol_part or "symbol", []),
            *indexes.pop("suffix", []),
        ]
        indexes["time"] += indexes.pop("time_of_day", [])
        indexes["conditions"] = list(columns.conditions)
        unused = [*columns.unused, *(columns.titles[place] for place in indexes.pop("label", []))]
        titles_used = {
            part: " and ".join(columns.titles[place] or "the index" for place in places)
            for part, places in {"symbol": [], **indexes}.items()
        }
        titles_used["symbol"] = titles_used["symbol"] or (
            "SYM"
            if self._resolver.given
            else "its heading"
            if self._stated_symbol
            else "the file's name"
        )
        used = ", ".join(f"{part} from {title}" for part, title in titles_used.items() if title)
        unused_text = ", ".join(unused[:8]) + f" and {len(unused) - 8} more" * (len(unused) > 8)
        parts = (
            f"{self._profile.name}: {used}",
            self._timing.description,
            unused_text and f"not used: {unused_text}",
        )
        return "; ".join(filter(None, parts))


def _listed_splits(cells: Cells, symbols: pa.Array, times: pa.Array) -> list[tuple[str, int, str]]:
    if "split" not in cells.columns.index_of:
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

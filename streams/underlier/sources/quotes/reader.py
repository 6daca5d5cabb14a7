"""Reads any quote file or pipe into tables of validated quotes."""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice
from pathlib import PurePath

import pyarrow as pa
import pyarrow.compute as pc

from underlier.model.errors import BadRecord, UnderlierError
from underlier.sources.files import InputFile, files_under
from underlier.sources.quotes.batch import all_of, numbered
from underlier.sources.quotes.chunks import WorkbookWithoutQuotes, chunks_of
from underlier.sources.quotes.messages.reader import MessageReader
from underlier.sources.quotes.options import QuoteOptions, QuotePath
from underlier.sources.quotes.schema import SCHEMA
from underlier.sources.quotes.skips import Skips
from underlier.sources.quotes.splits import Splits
from underlier.sources.quotes.symbol_resolver import SymbolResolver
from underlier.sources.quotes.tables.layout import Cells
from underlier.sources.quotes.tables.reader import TableReader
from underlier.sources.quotes.tables.restated import RestatedCloses
from underlier.sources.quotes.tables.vendor_profiles import DATABENTO
from underlier.sources.tables import containers

SUFFIXES = containers.SUFFIXES | {".dbn"}
# What Databento and Spark put in a folder beside the quotes.
_SIDECARS = frozenset(
    {"condition.json", "manifest.json", "metadata.json", "symbology.csv", "symbology.json"}
    | {"_SUCCESS", "_metadata", "_common_metadata"}
)
# A quote's `order` is its file's number, then its place in that file.
_FILE_BITS = 40
# A file with this many rows on end that cannot even be read is not worth reading on.
_MAX_UNREADABLE_ROWS = 100_000
_UNREADABLE = ("not-json", "bad-row", "bad-time", "bad-symbol", "bad-price")


class QuoteReader:
    """Reads quote files, and records in `skips` whatever it does not use.

    `splits` are those in the book of terms, for which a vendor may have restated closes.
    """

    def __init__(self, options: QuoteOptions, skips: Skips, splits: Splits | None = None) -> None:
        self.options = options
        self.skips = skips
        self.files: list[str] = []
        self._splits = splits or {}
        self._restated: dict[str, list[tuple[int, RestatedCloses]]] = {}
        self._restated_reported: set[tuple[int, RestatedCloses]] = set()
        self._column_map_used = False

    def read(self, paths: Iterable[QuotePath]) -> Iterator[pa.Table]:
        """The quotes, in the files' own order. From a pipe, each table is whatever has arrived."""
        for path, symbol in paths:
            before = len(self.files)
            for file in files_under(path, SUFFIXES, self._pass_over):
                if file.name != str(path) and PurePath(file.name).name in _SIDECARS:
                    continue
                if symbol and len(self.files) > before:
                    raise UnderlierError(f"{symbol}= names one file, and {path} holds several")
                self.files.append(file.name)
                try:
                    yield from self._ordered(self._tables(file, symbol), not file.is_pipe)
                except WorkbookWithoutQuotes:
                    # People keep unrelated workbooks in the folder with their prices.
                    if file.name == str(path):
                        raise
                    self.skips.add(file.name, BadRecord("other-file", "no sheet holds quotes"))
            if len(self.files) == before:
                raise UnderlierError(
                    f"{path} holds no quote files (CSV, JSON, Parquet, Excel, DBN)"
                )
        if self.options.columns and not self._column_map_used:
            named = ", ".join(self.options.columns.values())
            self.skips.warn("columns", f"--columns was not used: no table has all of {named}")

    def without_restated(self, table: pa.Table) -> pa.Table:
        """The table without the closes that their file, as read so far, shows to be restated."""
        for symbol in table["symbol"].unique().to_pylist() if self._restated else ():
            for file, restated in self._restated.get(symbol, ()):
                own = pc.equal(pc.shift_right(table["order"], _FILE_BITS), file)
                early = pc.and_(
                    pc.equal(table["symbol"], symbol), pc.less(table["ts"], restated.before)
                )
                kept = table.filter(pc.invert(pc.and_(own, early)))
                count = len(table) - len(kept)
                if count and (file, restated) in self._restated_reported:
                    self.skips.counts["restated"] += count
                elif count:
                    self._restated_reported.add((file, restated))
                    self.skips.add(self.files[file], BadRecord("restated", restated.why), count)
                table = kept
        return table

    def no_quotes_error(self) -> UnderlierError:
        """The error for input that gave no quote at all, with the first reason."""
        why = next((examples[0] for examples in self.skips.examples.values()), "")
        why = why or next(self.skips.lines(), "")
        return UnderlierError(f"no usable quotes: {why}" if why else "no usable quotes")

    def file_of(self, order: int) -> str:
        return self.files[order >> _FILE_BITS]

    def _pass_over(self, name: str) -> None:
        if PurePath(name).name not in _SIDECARS:
            why = "not named as CSV, JSON, Parquet, Excel or DBN"
            self.skips.add(name, BadRecord("other-file", why))

    def _ordered(self, tables: Iterable[pa.Table | None], is_file: bool) -> Iterator[pa.Table]:
        """Fills in each table's `order`, and gives up on a file that cannot be read.

        In a file that runs newest first, the upper of two rows with one time is the newer.
        """
        name, before = self.files[-1], Counter(self.skips.counts)
        middle = ((len(self.files) - 1) << _FILE_BITS) + (1 << _FILE_BITS - 1)
        count, step, unreadable_before = 0, 0, self._unreadable()
        for table in tables:
            if not table:
                # A pipe that has given quotes before may recover.
                unread = self._unreadable() - unreadable_before
                if unread > _MAX_UNREADABLE_ROWS and (is_file or not count):
                    where = f"{unread:,} rows on end" if count else f"its first {unread:,} rows"
                    raise UnderlierError(f"{name}: in {where}, {self.no_quotes_error()}")
                continue
            unreadable_before = self._unreadable()
            if not step:
                ts = table["ts"]
                newest_first = ts[0].as_py() > ts[-1].as_py() and all_of(
                    pc.less_equal(ts[1:], ts[:-1])
                )
                step = -1 if newest_first and is_file else 1
            order = pc.add(pc.multiply(numbered(count, len(table)), step), middle)
            count += len(table)
            yield table.set_column(SCHEMA.names.index("order"), "order", order)
        if not count and (self.skips.counts - before).keys() - {"empty-file"}:
            self.skips.warn("unused", f"{name} gave no quote at all")

    def _unreadable(self) -> int:
        return sum(self.skips.counts[code] for code in _UNREADABLE)

    def _tables(self, file: InputFile, symbol: str | None) -> Iterator[pa.Table | None]:
        def again(key: object) -> Iterator[Cells]:
            chunks = () if file.is_pipe else chunks_of(file, self.options, Skips())
            same = (c for c in chunks if isinstance(c, Cells) and c.text and _table_key(c) == key)
            yield from islice(same, 1, None)

        resolver = SymbolResolver(file.name, symbol, self.options)
        messages = MessageReader(file.name, resolver, self.options, self.skips)
        readers: dict[object, TableReader] = {}
        empty, skipped = True, self.skips.counts.total()
        for chunk in chunks_of(file, self.options, self.skips):
            empty = False
            if not isinstance(chunk, Cells):
                yield messages.quotes(chunk)
            elif chunk.columns.profile is DATABENTO:
                yield messages.databento_rows(chunk)
            elif len(chunk.lines):
                if (key := _table_key(chunk)) not in readers:
                    self._column_map_used |= chunk.columns.mapped
                    sheet = chunk.metadata.get("sheet")
                    name = f"{file.name} [{sheet}]" if sheet else file.name
                    reread = partial(again, key)
                    readers[key] = TableReader(
                        name, chunk, reread, resolver, self.options, self._splits, self.skips
                    )
                table = readers[key].quotes(chunk)
                if file.is_pipe:
                    self._note_restated(readers[key].restated_closes())
                yield table
            else:
                yield None
        for reader in readers.values():
            self._note_restated(reader.restated_closes())
            reader.warn()
        if empty and self.skips.counts.total() == skipped:
            self.skips.add(file.name, BadRecord("empty-file", "it has no rows"))

    def _note_restated(self, restated_closes: Iterable[RestatedCloses]) -> None:
        for restated in restated_closes:
            ranges = self._restated.setdefault(restated.symbol, [])
            if (entry := (len(self.files) - 1, restated)) not in ranges:
                ranges.append(entry)


def _table_key(cells: Cells) -> object:
    """What tells one table of a file from another. Pages of one answer are one table."""
    metadata = cells.metadata
    return cells.columns.titles, *map(
        metadata.get, ("sheet", "symbol", "ticker", "interval", "adjusted")
    )

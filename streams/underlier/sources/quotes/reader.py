"""Any quote file or pipe as tables of checked quotes."""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice
from pathlib import PurePath

import pyarrow as pa
import pyarrow.compute as pc

from underlier.model.errors import BadRecord, UnderlierError
from underlier.sources import workbooks
from underlier.sources.files import File, files_under
from underlier.sources.quotes.batch import all_of, numbered
from underlier.sources.quotes.messages.reader import MessageReader
from underlier.sources.quotes.naming import Naming
from underlier.sources.quotes.options import QuoteOptions, QuotePath
from underlier.sources.quotes.parts import OtherWorkbook, parts_of
from underlier.sources.quotes.schema import SCHEMA
from underlier.sources.quotes.skips import Skips
from underlier.sources.quotes.splits import Splits
from underlier.sources.quotes.tables.layout import Cells
from underlier.sources.quotes.tables.reader import TableReader
from underlier.sources.quotes.tables.restated import Void
from underlier.sources.quotes.tables.shapes import DATABENTO

SUFFIXES = workbooks.SUFFIXES | {
    ".csv", ".tsv", ".txt", ".json", ".jsonl", ".ndjson", ".parquet", ".pq", ".dbn",
}  # fmt: skip
# What Databento and Spark put in a folder beside the quotes.
_SIDECARS = frozenset(
    {"condition.json", "manifest.json", "metadata.json", "symbology.csv", "symbology.json"}
    | {"_SUCCESS", "_metadata", "_common_metadata"}
)
# A quote's `order` is its file's number, then its place in that file.
_FILE_BITS = 40
# A file with this many rows on end that cannot even be read is not worth reading on.
_HOPELESS = 100_000
_UNREADABLE = ("not-json", "bad-row", "bad-time", "bad-symbol", "bad-price")


class QuoteReader:
    """`splits` are those that the book knows, for which closes may have been restated."""

    def __init__(self, options: QuoteOptions, skips: Skips, splits: Splits | None = None) -> None:
        self.options = options
        self.skips = skips
        self.files: list[str] = []
        self._splits = splits or {}
        self._voids: dict[str, list[tuple[int, Void]]] = {}
        self._voided: set[tuple[int, Void]] = set()
        self._mapped = False

    def read(self, paths: Iterable[QuotePath]) -> Iterator[pa.Table]:
        """In the files' own order. From a pipe, each table is whatever has arrived."""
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
                except OtherWorkbook:
                    # People keep their own sums in the folder with their prices.
                    if file.name == str(path):
                        raise
                    self.skips.add(file.name, BadRecord("other-file", "no sheet holds quotes"))
            if len(self.files) == before:
                raise UnderlierError(
                    f"{path} holds no quote files (CSV, JSON, Parquet, Excel, DBN)"
                )
        if self.options.columns and not self._mapped:
            named = ", ".join(self.options.columns.values())
            self.skips.warn("columns", f"--columns was not used: no table has all of {named}")

    def as_traded(self, table: pa.Table) -> pa.Table:
        """Without the closes that their file, as far as it has been read, shows to be restated."""
        for symbol in table["symbol"].unique().to_pylist() if self._voids else ():
            for file, void in self._voids.get(symbol, ()):
                own = pc.equal(pc.shift_right(table["order"], _FILE_BITS), file)
                early = pc.and_(
                    pc.equal(table["symbol"], symbol), pc.less(table["ts"], void.before)
                )
                kept = table.filter(pc.invert(pc.and_(own, early)))
                if (count := len(table) - len(kept)) and (file, void) in self._voided:
                    self.skips.counts["restated"] += count
                elif count:
                    self._voided.add((file, void))
                    self.skips.add(self.files[file], BadRecord("restated", void.why), count)
                table = kept
        return table

    def none_usable(self) -> UnderlierError:
        """The error for input that gave no quote at all, with the first reason."""
        why = next((found[0] for found in self.skips.examples.values()), "")
        why = why or next(self.skips.lines(), "")
        return UnderlierError(f"no usable quotes: {why}" if why else "no usable quotes")

    def file_of(self, order: int) -> str:
        return self.files[order >> _FILE_BITS]

    def _pass_over(self, name: str) -> None:
        if PurePath(name).name not in _SIDECARS:
            why = "not named as CSV, JSON, Parquet, Excel or DBN"
            self.skips.add(name, BadRecord("other-file", why))

    def _ordered(self, tables: Iterable[pa.Table | None], is_file: bool) -> Iterator[pa.Table]:
        """In a file that runs newest first, the upper of two rows with one time is the newer."""
        name, before = self.files[-1], Counter(self.skips.counts)
        middle = ((len(self.files) - 1) << _FILE_BITS) + (1 << _FILE_BITS - 1)
        count, step, excused = 0, 0, self._unreadable()
        for table in tables:
            if not table:
                # A feed that has given quotes may mend.
                if (unread := self._unreadable() - excused) > _HOPELESS and (is_file or not count):
                    where = f"{unread:,} rows on end" if count else f"its first {unread:,} rows"
                    raise UnderlierError(f"{name}: in {where}, {self.none_usable()}")
                continue
            excused = self._unreadable()
            if not step:
                ts = table["ts"]
                falls = ts[0].as_py() > ts[-1].as_py() and all_of(pc.less_equal(ts[1:], ts[:-1]))
                step = -1 if falls and is_file else 1
            order = pc.add(pc.multiply(numbered(count, len(table)), step), middle)
            count += len(table)
            yield table.set_column(SCHEMA.names.index("order"), "order", order)
        if not count and (self.skips.counts - before).keys() - {"empty-file"}:
            self.skips.warn("unused", f"{name} gave no quote at all")

    def _unreadable(self) -> int:
        return sum(self.skips.counts[code] for code in _UNREADABLE)

    def _tables(self, file: File, symbol: str | None) -> Iterator[pa.Table | None]:
        def again(key: object) -> Iterator[Cells]:
            parts = () if file.is_pipe else parts_of(file, self.options, Skips())
            yield from islice(
                (p for p in parts if isinstance(p, Cells) and p.text and _key(p) == key), 1, None
            )

        naming = Naming(file.name, symbol, self.options)
        messages = MessageReader(file.name, naming, self.options, self.skips)
        readers: dict[object, TableReader] = {}
        empty, skipped = True, self.skips.counts.total()
        for part in parts_of(file, self.options, self.skips):
            empty = False
            if not isinstance(part, Cells):
                yield messages.quotes(part)
            elif part.columns.shape is DATABENTO:
                yield messages.databento_rows(part)
            elif len(part.lines):
                if (key := _key(part)) not in readers:
                    self._mapped |= part.columns.mapped
                    name = file.name + (f" [{sheet}]" if (sheet := part.about.get("sheet")) else "")
                    reading = partial(again, key), naming, self.options, self._splits, self.skips
                    readers[key] = TableReader(name, part, *reading)
                table = readers[key].quotes(part)
                if file.is_pipe:
                    self._note(readers[key].voids())
                yield table
            else:
                yield None
        for reader in readers.values():
            self._note(reader.voids())
            reader.warn()
        if empty and self.skips.counts.total() == skipped:
            self.skips.add(file.name, BadRecord("empty-file", "it has no rows"))

    def _note(self, voids: Iterable[Void]) -> None:
        for void in voids:
            known = self._voids.setdefault(void.symbol, [])
            if (noted := (len(self.files) - 1, void)) not in known:
                known.append(noted)


def _key(cells: Cells) -> object:
    """What tells one table of a file from another. Pages of one answer are one table."""
    about = cells.about
    return cells.columns.titles, *map(
        about.get, ("sheet", "symbol", "ticker", "interval", "adjusted")
    )

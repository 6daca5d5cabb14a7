"""Any quote file or pipe as tables of checked quotes. The format is told from the content."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain

import pyarrow as pa
import pyarrow.compute as pc

from underlier.model.errors import BadRecord, UnderlierError
from underlier.sources.decoding import text_blocks
from underlier.sources.files import File, files_under
from underlier.sources.quotes.batch import all_of, numbered
from underlier.sources.quotes.cells import TITLE_LINES, Cells, csv_cells, header_in, parquet_cells
from underlier.sources.quotes.documents import Messages, json_messages
from underlier.sources.quotes.messages import MessageReader
from underlier.sources.quotes.naming import Naming
from underlier.sources.quotes.options import QuoteOptions, QuotePath
from underlier.sources.quotes.schema import SCHEMA
from underlier.sources.quotes.skips import Skips
from underlier.sources.quotes.tables import TableReader

SUFFIXES = frozenset({".csv", ".tsv", ".txt", ".json", ".jsonl", ".ndjson", ".parquet", ".pq"})

# A quote's `order` is its file's number, then its place in that file.
_FILE_BITS = 40
_starts_json = re.compile(r"\s*(?:[\[\s]*\{|\[[\[\]\s]*$)").match
_UNREADABLE = {
    b"PK\x03\x04": "is a workbook or a zip: save the sheet as CSV, or end the name in .zip",
    b"\xd0\xcf\x11\xe0": "is an Excel workbook: save the sheet as CSV",
    b"%PDF": "is a PDF, not quotes",
    b"DBN\x01": "is in Databento's binary encoding: export it as CSV or JSON",
    b"DBN\x02": "is in Databento's binary encoding: export it as CSV or JSON",
    b"DBN\x03": "is in Databento's binary encoding: export it as CSV or JSON",
}


class QuoteReader:
    def __init__(self, options: QuoteOptions, skips: Skips) -> None:
        self.options = options
        self.skips = skips
        self.files: list[str] = []

    def read(self, paths: Iterable[QuotePath]) -> Iterator[pa.Table]:
        """In the files' own order. From a pipe, each table is whatever has arrived."""
        for path, symbol in paths:
            before = len(self.files)
            for file in files_under(path, SUFFIXES, self._pass_over):
                if symbol and len(self.files) > before:
                    raise UnderlierError(f"{symbol}= names one file, and {path} holds several")
                self.files.append(file.name)
                yield from self._ordered(self._tables(file, symbol), not file.is_pipe)
            if len(self.files) == before:
                raise UnderlierError(f"{path} holds no quote files (CSV, JSON or Parquet)")

    def none_usable(self) -> UnderlierError:
        """The error for input that gave no quote at all, with the first reason."""
        why = next((found[0] for found in self.skips.examples.values()), "")
        why = why or next(self.skips.lines(), "")
        return UnderlierError(f"no usable quotes: {why}" if why else "no usable quotes")

    def file_of(self, order: int) -> str:
        return self.files[order >> _FILE_BITS]

    def _pass_over(self, name: str) -> None:
        self.skips.add(name, BadRecord("other-file", "not named as CSV, JSON or Parquet"))

    def _ordered(self, tables: Iterable[pa.Table | None], may_reverse: bool) -> Iterator[pa.Table]:
        """In a file that runs newest first, the upper of two rows with one time is the newer."""
        middle = ((len(self.files) - 1) << _FILE_BITS) + (1 << _FILE_BITS - 1)
        count, step = 0, 0
        for table in filter(None, tables):
            if not step:
                ts = table["ts"]
                falls = ts[0].as_py() > ts[-1].as_py() and all_of(pc.less_equal(ts[1:], ts[:-1]))
                step = -1 if falls and may_reverse else 1
            order = pc.add(pc.multiply(numbered(count, len(table)), step), middle)
            count += len(table)
            yield table.set_column(SCHEMA.names.index("order"), "order", order)

    def _tables(self, file: File, symbol: str | None) -> Iterator[pa.Table | None]:
        def again() -> Iterator[Cells]:
            if not file.is_pipe:
                yield from (p for p in self._parts(file, Skips()) if isinstance(p, Cells))

        naming = Naming(file.name, symbol, self.options)
        messages = MessageReader(file.name, naming, self.options, self.skips)
        table, empty = None, True
        for part in self._parts(file, self.skips):
            empty = False
            if not isinstance(part, Cells):
                yield messages.quotes(part)
            elif part.columns.vendor == "databento":
                yield messages.databento_rows(part)
            else:
                table = table or TableReader(file.name, part, again, naming, self.options)
                yield table.quotes(part, self.skips)
        if empty:
            self.skips.add(file.name, BadRecord("empty-file", "it has no rows"))

    def _parts(self, file: File, skips: Skips) -> Iterator[Cells | Messages]:
        named = self.options.format
        with file.open() as stream:
            magic = stream.peek(4)[:4]
            if magic in _UNREADABLE:
                raise UnderlierError(f"{file.name} {_UNREADABLE[magic]}")
            if magic == b"PAR1" or named == "parquet":
                yield from parquet_cells(stream, file.name)
                return
            blocks = text_blocks(stream, file.name, prompt=file.is_pipe)
            start, is_json = _opening(blocks, file.name)
            if not start.strip():
                return
            read = json_messages if named == "json" or (named != "csv" and is_json) else csv_cells
            yield from read(chain([start], blocks), file.name, skips)


def _opening(blocks: Iterator[str], name: str) -> tuple[str, bool]:
    """The text up to the first header or message at least, and whether that is a message.

    A capture may open with a banner or in mid-message, so the first line is not enough.
    """
    start = ""
    for block in blocks:
        start += block
        lines = start.lstrip().split("\n", TITLE_LINES)
        for line in lines[:TITLE_LINES]:
            if _starts_json(line):
                return start, True
            if header_in(line, name):
                return start, False
        if len(lines) > TITLE_LINES:
            break
    return start, False

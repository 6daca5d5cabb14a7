"""CSV and Parquet files as columns of text."""

import csv
import io
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import chain
from typing import IO, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from underlier.model.errors import BadRecord, UnderlierError
from underlier.sources.quotes.batch import all_match, numbered
from underlier.sources.quotes.columns import Columns, recognise, unrecognised
from underlier.sources.quotes.skips import Skips

TITLE_LINES = 50
_CELL_LINES = 6
_DATABENTO = ("tsevent", "rtype", "instrumentid", "action")
_has_digit = re.compile(r"\d").search
_is_split = re.compile(r" ?\$?(?:\d{1,3},\d{3}(?:\.\d+)?|\d+,\d{1,4})").fullmatch


class Cells(NamedTuple):
    """Some rows, by position in the header. `delimiter` is None for Parquet."""

    columns: Columns
    delimiter: str | None
    lines: pa.Array
    text: dict[int, pa.Array]


def csv_cells(blocks: Iterator[str], name: str, skips: Skips) -> Iterator[Cells]:
    columns, delimiter, line, rest = _find_header(blocks, name)
    for block in chain([rest], blocks):
        count = block.count("\n")
        if text := _read_regular(block, count, columns, delimiter):
            yield Cells(columns, delimiter, numbered(line, count), text)
        elif rows := list(_read_ragged(block, line, columns, delimiter, name, skips)):
            lines = pa.array([number for number, _ in rows], pa.int64())
            text = {at: pa.array([row[at] for _, row in rows]) for at in _wanted(columns)}
            yield Cells(columns, delimiter, lines, text)
        line += count


def parquet_cells(stream: io.BufferedReader, name: str) -> Iterator[Cells]:
    from pyarrow.parquet import ParquetFile

    source: IO[bytes] = stream
    with ExitStack() as stack:
        if not (isinstance(getattr(stream, "raw", None), io.FileIO) and stream.seekable()):
            # Parquet is read from its end, which a pipe or a compressed stream cannot offer.
            source = stack.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(stream, source)
        try:
            file = ParquetFile(source, buffer_size=2**20, pre_buffer=False)
            header = file.schema_arrow.names
            columns = recognise(header, name)
            if columns is None:
                raise unrecognised(name, ",".join(header))
            wanted = {at: header[at] for at in _wanted(columns)}
            row = 1
            for batch in file.iter_batches(2**15, None, list(wanted.values()), use_threads=False):
                text = {
                    at: _as_text(batch[title], columns, at == columns.time)
                    for at, title in wanted.items()
                }
                yield Cells(columns, None, numbered(row, len(batch)), text)
                row += len(batch)
        except pa.ArrowException as error:
            raise UnderlierError(f"{name} cannot be read as Parquet: {error}") from None


def header_in(line: str, name: str) -> tuple[Columns, str] | None:
    """The columns and their delimiter, if this line is a header."""
    for delimiter in ",;\t|":
        header = _split(line.lstrip("\ufeff"), delimiter) or []
        while header and not header[-1].strip():
            header.pop()
        if columns := recognise(header, name):
            return columns, delimiter
    return None


def _as_text(column: pa.Array, columns: Columns, is_time: bool) -> pa.Array:
    """A float becomes the shortest decimal that gives it back, which also undoes float32 noise."""
    if is_time and pa.types.is_float64(column.type):
        # As text it would have an exponent.
        column = pc.if_else(pc.is_finite(column), column, None).cast(pa.decimal128(38, 4))
    text = column.cast(pa.string())
    if columns.vendor == "databento" and pa.types.is_floating(column.type):
        # There, a number with no point is in billionths.
        text = pc.replace_substring_regex(text, r"^(\d+)$", r"\1.0")
    return text.fill_null("")


def _wanted(columns: Columns) -> list[int]:
    named = (columns.symbol, columns.time, columns.time_of_day, *columns.figures)
    extra = (at for at, name in enumerate(columns.names) if name in _DATABENTO)
    return sorted({*(at for at in named if at is not None), *extra})


def _find_header(blocks: Iterator[str], name: str) -> tuple[Columns, str, int, str]:
    """The columns, their delimiter, the next line's number, and the rest of that block."""
    number, first = 0, ""
    for rest in blocks:
        while rest and number < TITLE_LINES:
            line, _, rest = rest.partition("\n")
            number += 1
            first = first or line.strip()
            if header := header_in(line, name):
                return *header, number + 1, rest
        if number >= TITLE_LINES:
            break
    raise unrecognised(name, first)


def _read_regular(
    block: str, count: int, columns: Columns, delimiter: str
) -> dict[int, pa.Array] | None:
    """None unless each line is one full row."""
    names = [str(at) for at in range(len(columns.names))]
    wanted = [names[at] for at in _wanted(columns)]
    if f'{delimiter} "' in block or f'{delimiter}="' in block or block.count('"') % 2:
        return None
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(block.encode()),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=2**23),
            pyarrow.csv.ParseOptions(delimiter=delimiter),
            pyarrow.csv.ConvertOptions(
                include_columns=wanted, column_types=dict.fromkeys(wanted, pa.string())
            ),
        )
    except pa.ArrowInvalid:
        return None
    text = {int(name): table[name].combine_chunks() for name in wanted}
    # With no digit in its time, a row may be blank or another header.
    return text if len(table) == count and all_match(text[columns.time], r".*\d.*") else None


def _read_ragged(
    block: str, first: int, columns: Columns, delimiter: str, name: str, skips: Skips
) -> Iterator[tuple[int, list[str]]]:
    """Line by line, so that a stray quotation mark spoils one row and not all that follow."""
    lines = block.split("\n")
    width = len(columns.names)
    # A row may leave off an empty bid and ask. Any other missing cell may have shifted the rest.
    least = 1 + max(at for at in range(width) if at not in (columns.bid, columns.ask))
    at = 0
    while at < len(lines):
        number, row, taken = first + at, _split(lines[at], delimiter), 1
        for span in range(2, _CELL_LINES) if row is None else ():
            joined = _split("\n".join(lines[at : at + span]), delimiter)
            if joined and len(joined) == width:
                row, taken = joined, span
                break
        at += taken
        if row is None:
            skips.add(f"{name} line {number}", BadRecord("bad-row", "its quotation marks are odd"))
        elif not "".join(row).strip():
            continue
        elif not _has_digit(lines[at - 1].replace("_00", "")) and (
            header := header_in(lines[at - 1], name)
        ):
            if header != (columns, delimiter):
                raise UnderlierError(
                    f"{name} line {number} is a second header, with other columns: "
                    "give each table a file of its own"
                )
            skips.pass_over("repeated headers")
        elif len(row) < least or (len(row) > width and _is_shifted(row, columns, delimiter)):
            why = f"{len(row)} cells under a header of {width}: {lines[at - 1]!r:.60}"
            skips.add(f"{name} line {number}", BadRecord("bad-row", why))
        else:
            # ="0123" is how a cell is kept as text for a spreadsheet.
            row = [re.sub(r'^="(.*)"$', r"\1", c) if c[:1] == "=" else c for c in row]
            yield number, row + [""] * (width - len(row))


def _is_shifted(row: list[str], columns: Columns, delimiter: str) -> bool:
    """Spare cells do no harm if they are empty, unless a bare comma may have split a price."""
    if "".join(row[len(columns.names) :]).strip():
        return True
    return delimiter == "," and any(_is_split(f"{row[at]},{row[at + 1]}") for at in columns.figures)


def _split(line: str, delimiter: str) -> list[str] | None:
    if '"' not in line:
        return line.split(delimiter)
    line = re.sub(f'" +(?=[{delimiter}]|$)', '"', line)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return None

"""CSV files, and the sheets of workbooks, as columns of text."""

import re
from collections.abc import Iterator
from itertools import chain, islice

import pyarrow as pa
import pyarrow.compute as pc

from underlier.model.errors import BadRecord, UnderlierError
from underlier.sources.quotes.batch import all_match, all_of, numbered
from underlier.sources.quotes.options import ColumnMap
from underlier.sources.quotes.skips import Skips
from underlier.sources.quotes.symbol_resolver import looks_like_symbol
from underlier.sources.quotes.tables.header import (
    LONGEST_ROW,
    TITLE_LINES,
    CsvHeader,
    find_header,
)
from underlier.sources.quotes.tables.layout import Cells, TableLayout, is_row_of_data
from underlier.sources.tables.delimited import regular_columns, split
from underlier.tabular.text import csv_text

_MAX_CELL_LINES = 6
_SHEET_CELLS = 2**17
_RAGGED_ROWS = 2**16
# Each line with no digit is tried as a header, which is slow.
_MAX_LINES_WITHOUT_DIGITS = 10_000
# A row may leave these off where they are empty. Any other missing cell may have shifted the rest.
_OPTIONAL = ("bid", "ask", "id", "tape", "cancels", "halted", "firm", "delay_ms")
_has_digit = re.compile(r"\d").search
_names_a_price = re.compile(r"(?i)clos|last|price|bid|bp|prc|\b[cp]\b").search
_is_split = re.compile(r" ?\$?(?:\d{1,3},\d{3}(?:\.\d+)?|\d+,\d{1,4})").fullmatch


def csv_cells(
    header: CsvHeader, blocks: Iterator[str], name: str, user_columns: ColumnMap, skips: Skips
) -> Iterator[Cells]:
    """The rows under a header, in chunks.

    The first block starts with the file, and holds its whole header.
    """
    layout, delimiter, above, metadata = header
    line = above + 1
    for block in chain([next(blocks).split("\n", above)[-1]], blocks):
        text = _read_regular(block, layout, delimiter)
        count = len(text[layout.time]) if text else block.count("\n")
        if text:
            yield layout.cells(numbered(line, count), text, metadata, delimiter)
        elif block.strip():
            ragged = _read_ragged(block, line, header, name, user_columns, skips)
            while rows := list(islice(ragged, _RAGGED_ROWS)):
                lines = pa.array([number for number, _ in rows], pa.int64())
                text = {at: pa.array([row[at] for _, row in rows]) for at in layout.wanted}
                yield layout.cells(lines, text, metadata, delimiter)
            # Perhaps no row could be read, and whoever reads on may want to stop.
            yield Cells(layout.columns, metadata, delimiter, numbered(line, 0), {})
        line += count


def as_csv(rows: Iterator[list[str]]) -> Iterator[str]:
    """A sheet's rows as CSV text: it may hold the same titles and notes, so it is read as CSV."""
    # No part of a quote is longer, and a note may be.
    rows = ([cell[:200].replace("\n", " ").replace("\r", " ") for cell in row] for row in rows)
    for first in rows:
        lines = [first, *islice(rows, 2 * TITLE_LINES + _SHEET_CELLS // max(1, len(first)))]
        yield csv_text(lines)


def _read_regular(block: str, layout: TableLayout, delimiter: str) -> dict[int, pa.Array] | None:
    """Parses a block with Arrow's CSV reader. None unless each line is one full row."""
    text = regular_columns(block, delimiter, layout.width, layout.wanted, blank_rows=True)
    if text is None:
        return None
    # With no digit in its time, a row may be blank or another header.
    times = text[layout.time]
    timed = all_of(pc.ascii_is_decimal(times)) or all_match(times, r".*\d.*")
    return text if timed else None


def _read_ragged(
    block: str, first: int, header: CsvHeader, name: str, user_columns: ColumnMap, skips: Skips
) -> Iterator[tuple[int, list[str]]]:
    """Parses a block line by line, so that a stray quotation mark spoils only one row."""
    layout, delimiter, *_ = header
    lines = block.split("\n") if block.strip(f" \t\n{delimiter}") else []
    width, columns = layout.width, layout.columns
    optional = {*map(columns.index_of.get, _OPTIONAL), *columns.conditions}
    least = width if layout.series else 1 + max(set(range(width)) - optional)
    price_columns = layout.places(columns.price_columns)
    at = prose = 0
    while at < len(lines):
        number, line, taken = first + at, lines[at], 1
        row = split(line, delimiter) if len(line) <= LONGEST_ROW else [line[:80]]
        for span in range(2, _MAX_CELL_LINES) if row is None else ():
            joined = split("\n".join(lines[at : at + span]), delimiter)
            if joined and len(joined) == width:
                row, taken = joined, span
                break
        at += taken
        prose = 0 if _has_digit(line) else prose + bool(line.strip(f' \t"{delimiter}'))
        if prose > _MAX_LINES_WITHOUT_DIGITS:
            raise UnderlierError(
                f"{name} line {number} is one of over {_MAX_LINES_WITHOUT_DIGITS:,} "
                "on end that have no figure"
            )
        if row is None:
            skips.add(f"{name} line {number}", BadRecord("bad-row", "its quotation marks are odd"))
        elif not "".join(row).strip():
            continue
        elif _is_header(row, line, header, f"{name} line {number}", user_columns):
            skips.pass_over("repeated headers")
        elif len(row) < least or _is_shifted(row, width, price_columns, delimiter):
            why = f"{len(row)} cells under a header of {width}: {lines[at - 1]!r:.60}"
            skips.add(f"{name} line {number}", BadRecord("bad-row", why))
        else:
            # ="0123" is how a cell is kept as text for a spreadsheet.
            row = [re.sub(r'^="(.*)"$', r"\1", c) if c[:1] == "=" else c for c in row]
            yield number, row + [""] * (width - len(row))


def _is_header(
    row: list[str], line: str, first: CsvHeader, where: str, user_columns: ColumnMap
) -> bool:
    """Whether a row repeats the first header. Another header is an error, as it moves columns."""
    layout = first.layout
    if layout.series:
        # Files that were joined have each its own symbols, in its own order.
        cells = [cell.strip() for cell in row]
        if is_row_of_data(cells) or not any(map(looks_like_symbol, cells[1:])):
            return False
        named = ((symbol, place) for symbol, places in layout.series.items() for place in places)
        if all(symbol in "".join(cells[at : at + 1]) for symbol, at in named if at):
            return True
        raise _second_header(where)
    if tuple(cell.strip() for cell in row) == layout.columns.titles:
        return True
    if _has_digit(line.replace("_00", "")) or not (user_columns or _names_a_price(line)):
        return False
    if not (header := find_header([line], where, user_columns)):
        return False
    if (header.layout.columns.names, header.delimiter) != (layout.columns.names, first.delimiter):
        raise _second_header(where)
    return True


def _second_header(where: str) -> UnderlierError:
    return UnderlierError(
        f"{where} is a second header, with other columns: give each table a file of its own"
    )


def _is_shifted(row: list[str], width: int, price_columns: list[int], delimiter: str) -> bool:
    """Whether a row has extra cells that may have moved its values to other columns.

    Spare cells do no harm if they are empty, unless a bare comma may have split a price.
    """
    if len(row) <= width:
        return False
    if "".join(row[width:]).strip():
        return True
    return delimiter == "," and any(_is_split(f"{row[at]},{row[at + 1]}") for at in price_columns)

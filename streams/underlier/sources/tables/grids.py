"""A small file of any container, whole, as numbered lines of cells. It may hold several tables."""

import io
import unicodedata
from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import islice
from typing import Any, NamedTuple

from underlier.model.errors import UnderlierError
from underlier.sources.decoding import text_blocks
from underlier.sources.tables.containers import container_of
from underlier.sources.tables.delimited import (
    TITLE_LINES,
    HeaderScore,
    Line,
    find_delimiter,
    split_lines,
)
from underlier.sources.tables.nested_json import Record, as_text, json_records, starts_json
from underlier.sources.tables.statements import is_markup, statement_records
from underlier.sources.tables.workbooks import sheets

MAX_BYTES = 50_000_000
MAX_ROWS = 250_000
_MAX_CELLS = 8_000_000
_MAX_FIELDS = 500
# A note may be longer, and nothing that is read from a cell is.
_LONGEST_CELL = 300


class Grid(NamedTuple):
    """The lines of one file or sheet, as cells.

    Blank lines are left out. `likely_point` says how to read 1.000 if nothing else does.
    """

    lines: list[Line]
    sheet: str | None = None
    likely_point: bool = True


def read_grids(
    data: bytes, name: str, header_score: HeaderScore, record_score: HeaderScore, sheet: str | None
) -> list[Grid]:
    """`header_score` tells a header among lines, and `record_score` a row among JSON's objects."""
    if len(data) > MAX_BYTES:
        raise UnderlierError(f"{name} is over the limit of {MAX_BYTES:,} bytes: split it")
    stream: io.BufferedReader = io.BufferedReader(io.BytesIO(data))
    container = container_of(stream, name, sheet)
    if container == "workbook":
        each = sheets(stream, name, sheet, _MAX_CELLS, MAX_BYTES)
        return [Grid(_kept(enumerate(one.rows, 1), name), one.name) for one in each]
    if container == "parquet":
        return [Grid(_kept(enumerate(_parquet_rows(stream, name)), name))]
    text = "".join(text_blocks(stream, name))
    if text.count("\0", 0, 4096) > 2:
        raise UnderlierError(f"{name} is not CSV, Excel, Parquet, JSON, Flex XML or OFX")
    if is_markup(text):
        return [_grid_of_records(statement_records(text, name), name)]
    if starts_json(text):
        if max(text.count("{"), text.count("[")) > 4 * MAX_ROWS:
            raise too_many_rows(name)
        return [_grid_of_records(json_records([text], name, record_score), name)]
    lines = text.split("\n", 3 * MAX_ROWS)
    if sum(map(bool, lines)) > MAX_ROWS + TITLE_LINES or "\n" in lines[-1].strip():
        raise too_many_rows(name)
    delimiter = find_delimiter(lines[:TITLE_LINES], header_score)
    kept = _kept(split_lines(lines, delimiter, header_score), name)
    return [Grid(kept, likely_point=delimiter != ";")]


def too_many_rows(name: str) -> UnderlierError:
    return UnderlierError(f"{name} is over the limit of {MAX_ROWS:,} rows: split it")


def _kept(lines: Iterable[Line], name: str) -> list[Line]:
    kept: list[Line] = []
    count = 0
    # Most cells repeat, and one copy of each is a fraction of the memory.
    seen: dict[str, str] = {}
    for number, raw in lines:
        count += len(raw)
        cells = [
            seen.get(cell) or seen.setdefault(cell, _clean(cell)) if cell else "" for cell in raw
        ]
        # A rule under the header counts as a blank line.
        if "".join(cells).strip("-=_:+ "):
            kept.append((number, cells))
        if len(seen) > 50_000:
            seen.clear()
        if len(kept) > MAX_ROWS + TITLE_LINES:
            raise too_many_rows(name)
        if count > _MAX_CELLS:
            raise UnderlierError(f"{name} is over the limit of {_MAX_CELLS:,} cells: split it")
    return kept


def _clean(cell: str) -> str:
    """Without the marks that keep a spreadsheet from taking text for a number or a formula."""
    cell = cell[:_LONGEST_CELL]
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell)
    if not cell.isprintable():
        cell = "".join(c if c.isprintable() else " " * c.isspace() for c in cell)
    cell = cell.strip()
    return cell[1:].strip("'\" ") if cell.startswith(("'", '="')) else cell


def _grid_of_records(records: Iterator[Record], name: str) -> Grid:
    """A header, which is line 0, and a line for each record."""
    some = list(islice(records, MAX_ROWS + 1))
    if len(some) > MAX_ROWS:
        raise too_many_rows(name)
    header = list(dict.fromkeys(key for record in some for key in record))
    if len(header) > _MAX_FIELDS:
        raise UnderlierError(f"{name} has over {_MAX_FIELDS} different fields")
    rows = ([as_text(record.get(key)) for key in header] for record in some)
    lines = enumerate((row if any(row) else ["(empty)"] for row in rows), 1)
    return Grid(_kept([(0, list(map(as_text, header)))], name) + _kept(lines, name))


def _parquet_rows(stream: io.BufferedReader, name: str) -> Iterator[list[str]]:
    from underlier.sources.tables.parquet import open_parquet

    with open_parquet(stream, name, as_dictionaries=True) as file:
        about = file.metadata
        if about.num_rows > MAX_ROWS:
            raise too_many_rows(name)
        size = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        if size > 2**28 or about.num_rows * about.num_columns > _MAX_CELLS:
            raise UnderlierError(f"{name} unpacks to over 256 MB or {_MAX_CELLS:,} cells: split it")
        yield file.schema_arrow.names
        for batch in file.iter_batches(2**14, use_threads=False):
            yield from map(list, zip(*map(_texts, batch.columns), strict=True))


def _texts(column: Any) -> list[str]:
    """An Arrow column as text. A long text that many rows share is never copied for each."""
    if not hasattr(column, "dictionary"):
        return list(map(_text, column.to_pylist()))
    texts = _texts(column.dictionary)
    return ["" if at is None else texts[at] for at in column.indices.to_pylist()]


def _text(cell: object) -> str:
    if isinstance(cell, bytes):
        return cell[:200].decode(errors="replace")
    return "" if cell is None else str(cell.date() if isinstance(cell, datetime) else cell)[:200]

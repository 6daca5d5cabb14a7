"""A file of any format as numbered lines of cells. The format is told from the content."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import islice
from typing import NamedTuple

from underlier.model.errors import UnderlierError
from underlier.sources.decoding import text_blocks
from underlier.sources.positions.columns import header_in
from underlier.sources.positions.documents import json_rows
from underlier.sources.tables.workbooks import is_workbook, sheets

MAX_BYTES = 50_000_000
MAX_ROWS = 250_000
_MAX_CELLS = 8_000_000
_TITLE_LINES = 200
_SPACES = " "
# A padded OSI symbol has a run of spaces inside it.
_GAP = re.compile(r"\s{2,}+(?!\d{6}[CP]\d{8})")
_JSON = re.compile(r'\s*(?:\{|\[\s*(?:[\[\]{"]))')

Line = tuple[int, list[str]]


class CellGrid(NamedTuple):
    """The lines of one file or sheet, as cells.

    Blank lines are left out. `likely_point` says how to read 1.000 if nothing else does.
    """

    lines: list[Line]
    sheet: str | None = None
    likely_point: bool = True


def grids(data: bytes, name: str) -> list[CellGrid]:
    if len(data) > MAX_BYTES:
        raise UnderlierError(f"{name} is over the limit of {MAX_BYTES:,} bytes: split it")
    stream: io.BufferedReader = io.BufferedReader(io.BytesIO(data))
    if is_workbook(stream):
        return [CellGrid(_kept(enumerate(s.rows, 1), name), s.name) for s in sheets(stream, name)]
    if data.startswith(b"PAR1"):
        return [CellGrid(_kept(enumerate(_parquet_rows(data, name)), name))]
    if data.startswith(b"%PDF"):
        raise UnderlierError(f"{name} is a PDF: export the positions as CSV or Excel")
    text = "".join(text_blocks(stream, name))
    if text.count("\0", 0, 4096) > 2:
        raise UnderlierError(f"{name} is not CSV, Excel, Parquet or JSON")
    if re.match(r"\s*<[!?a-zA-Z]", text):
        raise UnderlierError(f"{name} is HTML or XML: save it as CSV or as an Excel workbook")
    if _JSON.match(text):
        if max(text.count("{"), text.count("[")) > 4 * MAX_ROWS:
            raise too_many_rows(name)
        return [CellGrid(_kept(enumerate(json_rows(text, name, MAX_ROWS)), name))]
    lines = text.split("\n", 3 * MAX_ROWS)
    if sum(map(bool, lines)) > MAX_ROWS + _TITLE_LINES or "\n" in lines[-1].strip():
        raise too_many_rows(name)
    delimiter = _delimiter(lines[:_TITLE_LINES])
    try:
        kept = _kept(_records(lines, delimiter), name)
    except csv.Error:
        # A quotation mark that is never closed must not swallow the lines after it.
        kept = _kept(enumerate((_split(line, delimiter) for line in lines), 1), name)
    return [CellGrid(kept, likely_point=delimiter != ";")]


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
        if len(kept) > MAX_ROWS + _TITLE_LINES:
            raise too_many_rows(name)
        if count > _MAX_CELLS:
            raise UnderlierError(f"{name} is over the limit of {_MAX_CELLS:,} cells: split it")
    return kept


def _clean(cell: str) -> str:
    """Without the marks that keep a spreadsheet from taking text for a number or a formula."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell)
    if not cell.isprintable():
        cell = "".join(c if c.isprintable() else " " * c.isspace() for c in cell)
    cell = cell.strip()
    return cell[1:].strip("'\" ") if cell.startswith(("'", '="')) else cell


def _records(lines: list[str], delimiter: str) -> Iterator[Line]:
    if delimiter == _SPACES:
        yield from enumerate((_split(line, delimiter) for line in lines), 1)
        return
    whole = (line + "\n" for line in lines)
    reader = csv.reader(whole, delimiter=delimiter, skipinitialspace=True, strict=True)
    number = 1
    for cells in reader:
        yield number, cells
        number = reader.line_num + 1


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == _SPACES:
        cells = _GAP.split(line.strip())
        return line.split() if len(cells) == 1 and header_in(line.split()[:50]) else cells
    if line.count('"') % 2:
        line = line.replace('"', "")
    return next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True), [])


def _delimiter(lines: list[str]) -> str:
    """The one that gives the fullest header; with no header, the one that most lines have."""
    lines = [line[:5000] for line in lines]

    def fullness(delimiter: str) -> int:
        split = (_split(line, delimiter) for line in lines if delimiter in line)
        headers = filter(None, (header_in([_clean(cell) for cell in cells]) for cells in split))
        return max(
            (sum(map(len, columns.of.values())) for columns in islice(headers, 5)), default=0
        )

    scores = {delimiter: fullness(delimiter) for delimiter in ",;\t|"}
    best = max(scores, key=scores.__getitem__)
    if scores[best]:
        return best
    # In a typed line, a comma may be part of a date or a number.
    bare = [re.sub(r"(?<=\d),(?=\d{3}\b| 20\d\d )", "", line) for line in lines]
    counts = {delimiter: sum(delimiter in line for line in bare) for delimiter in "\t;|,"}
    best = max(counts, key=counts.__getitem__)
    return best if counts[best] and fullness(_SPACES) < 2 else _SPACES


def _parquet_rows(data: bytes, name: str) -> Iterator[list[str]]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        about = file.metadata
        if about.num_rows > MAX_ROWS:
            raise too_many_rows(name)
        if sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups)) > 2**28:
            raise UnderlierError(f"{name} unpacks to over 256 MB: split it")
        yield file.schema_arrow.names
        for batch in file.iter_batches(256):
            for row in zip(*(column.to_pylist() for column in batch.columns), strict=True):
                yield list(map(_text, row))
    except (pa.ArrowException, OSError, ValueError) as error:
        raise UnderlierError(f"{name} is damaged or cut short: {error}") from None


def _text(cell: object) -> str:
    if isinstance(cell, bytes):
        return cell[:200].decode(errors="replace")
    return "" if cell is None else str(cell.date() if isinstance(cell, datetime) else cell)[:200]

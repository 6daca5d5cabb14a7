"""A file's tables as Arrow batches, with every row and column, however long the file."""

import io
import pickle
import tempfile
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from underlier.model.errors import UnderlierError
from underlier.sources.decoding import text_blocks
from underlier.sources.files import InputFile
from underlier.sources.tables.containers import container_of
from underlier.sources.tables.delimited import (
    SPACES,
    TITLE_LINES,
    HeaderScore,
    Line,
    find_delimiter,
    regular_columns,
    split_lines,
)
from underlier.sources.tables.nested_json import Record, as_text, json_records, starts_json
from underlier.sources.tables.parquet import open_parquet, reporting_damage
from underlier.sources.tables.workbooks import sheets

_MAX_COLUMNS = 2000
_BATCH_CHARACTERS = 2**22
_JSON_TYPES = {
    frozenset({bool}): pa.bool_(),
    frozenset({int}): pa.int64(),
    frozenset({float}): pa.float64(),
    frozenset({int, float}): pa.float64(),
}


class Table(NamedTuple):
    """One table of a file. Read its `batches` before asking for the next table.

    Parquet and JSON keep their types, and all other cells are text. `title` is the lines above the
    header. `rows` is their count, where the file tells it beforehand.
    """

    name: str
    schema: pa.Schema
    batches: Iterator[pa.RecordBatch]
    title: tuple[str, ...] = ()
    rows: int | None = None


def read_tables(
    file: InputFile, score: HeaderScore, sheet: str | None = None, batch_rows: int = 2**16
) -> Iterator[Table]:
    """The file's table, or one for each sheet that has a header.

    The header is the first row that `score` accepts. Where it accepts none, the table starts at
    the first of the fullest rows, so that the caller can say which columns it lacks.
    """
    name = file.name
    with file.open() as stream:
        container = container_of(stream, name, sheet)
        if container == "parquet":
            with open_parquet(stream, name) as parquet:

                def batches() -> Iterator[pa.RecordBatch]:
                    with reporting_damage(name):
                        yield from parquet.iter_batches(batch_rows, use_threads=False)

                yield Table(name, parquet.schema_arrow, batches(), rows=parquet.metadata.num_rows)
        elif container == "workbook":
            yield from _sheet_tables(stream, name, score, sheet)
        else:
            blocks = text_blocks(stream, name)
            first = next(blocks, "")
            if not first.strip():
                raise UnderlierError(f"{name} is empty")
            if starts_json(first):
                yield from _json_table(chain([first], blocks), name, score, batch_rows)
            else:
                yield _text_table(first, blocks, name, score)


def _sheet_tables(
    stream: io.BufferedReader, name: str, score: HeaderScore, only: str | None
) -> Iterator[Table]:
    unknown, any_known = None, False
    for sheet in sheets(stream, name, only):
        lines, place = enumerate(sheet.rows, 1), f"{name} [{sheet.name}]"
        opening = list(islice(lines, TITLE_LINES))
        at, schema, title = _header(opening, score)
        if only or score(schema.names):
            any_known = True
            rows = chain(opening[at + 1 :], lines)
            yield Table(place, schema, _batches_of_lines(rows, schema, place), title)
        unknown = unknown or Table(place, schema, iter(()), title)
    if not any_known:
        if unknown is None:
            raise UnderlierError(f"{name} is empty")
        yield unknown


def _text_table(first: str, blocks: Iterator[str], name: str, score: HeaderScore) -> Table:
    lines = first.split("\n", TITLE_LINES)[:-1]
    delimiter = find_delimiter(lines, score)
    opening = list(split_lines(lines, delimiter, score))
    at, schema, title = _header(opening, score)
    above = opening[at + 1][0] - 1 if at + 1 < len(opening) else len(lines)

    def batches() -> Iterator[pa.RecordBatch]:
        line, width = above + 1, len(schema)
        for block in _whole_rows(chain([first.split("\n", above)[-1]], blocks)):
            columns = delimiter != SPACES and regular_columns(block, delimiter, width, range(width))
            # Files that were joined repeat their header.
            if columns and not pc.any(pc.equal(columns[0], schema.names[0] or "\0")).as_py():
                yield pa.RecordBatch.from_arrays(list(columns.values()), schema=schema)
            else:
                rows = split_lines(block.split("\n")[:-1], delimiter, score, line)
                yield from _batches_of_lines(rows, schema, name)
            line += block.count("\n")

    return Table(name, schema, batches(), title)


def _header(lines: list[Line], score: HeaderScore) -> tuple[int, pa.Schema, tuple[str, ...]]:
    """Which of these lines is the header, its columns, and the lines above it."""
    rows = [[cell.strip() for cell in cells] for _, cells in lines]
    at = next((at for at, row in enumerate(rows) if score(row)), None)
    if at is None:
        at = max(range(len(rows)), key=lambda at: sum(map(bool, rows[at])))
    title = (" ".join(filter(None, row)) for row in rows[:at])
    schema = pa.schema([(cell, pa.string()) for cell in rows[at]])
    return at, schema, tuple(filter(None, title))


def _whole_rows(blocks: Iterator[str]) -> Iterator[str]:
    """The blocks, with any that ends inside a quoted cell joined to the next."""
    for block in blocks:
        while '"' in block and block.count('"') % 2 and len(block) < _BATCH_CHARACTERS:
            if not (more := next(blocks, "")):
                break
            block += more
        yield block


def _batches_of_lines(
    lines: Iterable[Line], schema: pa.Schema, name: str
) -> Iterator[pa.RecordBatch]:
    width, names = len(schema), schema.names
    rows: list[list[str]] = []
    size = 0
    for number, cells in lines:
        if any(cell.strip() for cell in cells[width:]):
            raise UnderlierError(
                f"{name} line {number} has {len(cells)} cells under a header of {width}: "
                "put quotes round a value that has a comma"
            )
        row = cells[:width] + [""] * (width - len(cells))
        if (text := "".join(row).strip()) and [cell.strip() for cell in row] != names:
            rows.append(row)
            size += width + len(text)
        if size > _BATCH_CHARACTERS:
            yield pa.record_batch(list(zip(*rows, strict=True)), schema)
            rows, size = [], 0
    if rows:
        yield pa.record_batch(list(zip(*rows, strict=True)), schema)


def _json_table(
    blocks: Iterator[str], name: str, score: HeaderScore, batch_rows: int
) -> Iterator[Table]:
    """A later row may bring a new field or type, so the rows wait on disk until all are seen."""
    types: dict[str, set[type]] = {}
    count = 0
    with tempfile.TemporaryFile(prefix="underlier-") as spool:
        records = json_records(blocks, name, score)
        while some := list(islice(records, min(batch_rows, 2**13))):
            for record in some:
                for key, value in record.items():
                    is_huge = type(value) is int and abs(value) >= 2**63
                    types.setdefault(key, set()).add(str if is_huge else type(value))
            if len(types) > _MAX_COLUMNS:
                raise UnderlierError(f"{name} has over {_MAX_COLUMNS:,} different fields")
            pickle.dump(some, spool)
            count += len(some)
        kinds = {
            key: _JSON_TYPES.get(frozenset(seen - {type(None)}), pa.string())
            for key, seen in types.items()
        }
        schema = pa.schema([(as_text(key), kind) for key, kind in kinds.items()])

        def batches() -> Iterator[pa.RecordBatch]:
            end = spool.tell()
            spool.seek(0)
            while spool.tell() < end:
                rows: list[Record] = pickle.load(spool)
                columns = [_column([row.get(key) for row in rows], kinds[key]) for key in kinds]
                yield pa.record_batch(columns, schema)

        yield Table(name, schema, batches(), rows=count)


def _column(values: list[Any], kind: pa.DataType) -> pa.Array:
    if kind == pa.string() or kind == pa.float64():
        convert = as_text if kind == pa.string() else float
        values = [None if value is None else convert(value) for value in values]
    return pa.array(values, kind)

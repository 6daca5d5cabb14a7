"""Rows as CSV, JSON Lines or Parquet, with exact decimals."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from itertools import islice
from typing import IO, Any

import orjson

from underlier.model.record import EXACT

# Each column's name and type: str, int, bool, date or Decimal. Any cell may be None.
Columns = Mapping[str, type]
Cells = Sequence[Any]

# Eighteen digits before the point are as many as any figure may have.
_PLACES = 20
_AT_ONCE = 4096
_STARTS_A_FORMULA = "=+-@\t\r\n"
_TRUTH = {True: "true", False: "false", None: None}


def csv_blocks(columns: Columns, rows: Iterable[Cells]) -> Iterator[bytes]:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    yield ",".join(columns).encode() + b"\n"
    for block in _blocks(rows, 256):
        text = io.StringIO()
        written = map(_csv_column, zip(*block, strict=True), columns.values())
        csv.writer(text, lineterminator="\n").writerows(zip(*written, strict=True))
        yield text.getvalue().encode(errors="replace")


def json_line(fields: Mapping[str, Any]) -> bytes:
    return orjson.dumps(fields, default=digits, option=orjson.OPT_APPEND_NEWLINE)


def write_parquet(columns: Columns, rows: Iterable[Cells], file: IO[bytes]) -> None:
    import pyarrow as pa
    import pyarrow.parquet

    kinds = {
        str: pa.string(),
        int: pa.int64(),
        bool: pa.bool_(),
        date: pa.date32(),
        Decimal: pa.decimal128(38, _PLACES),
    }
    schema = pa.schema((name, kinds[kind]) for name, kind in columns.items())
    unit = Decimal(1).scaleb(-_PLACES)

    def array(cells: Cells, kind: type) -> Any:
        try:
            return pa.array(cells, kinds[kind])
        except pa.ArrowInvalid:
            return pa.array([cell and EXACT.quantize(cell, unit) for cell in cells], kinds[kind])

    with pyarrow.parquet.ParquetWriter(file, schema) as writer:
        for block in _blocks(rows, _AT_ONCE):
            arrays = list(map(array, zip(*block, strict=True), columns.values()))
            writer.write_table(pa.table(arrays, schema=schema))


def _blocks(rows: Iterable[Cells], size: int) -> Iterator[list[Cells]]:
    rest = iter(rows)
    while block := list(islice(rest, size)):
        yield block


def _csv_column(cells: Cells, kind: type) -> Cells:
    if kind is str:
        return [f"'{cell}" if cell and cell[0] in _STARTS_A_FORMULA else cell for cell in cells]
    if kind is Decimal:
        return [None if cell is None else digits(cell) for cell in cells]
    return [_TRUTH[cell] for cell in cells] if kind is bool else cells


def digits(value: Decimal) -> str:
    """As the format `f` gives it, in a third of the time."""
    text = str(value)
    return f"{value:f}" if "E" in text else text

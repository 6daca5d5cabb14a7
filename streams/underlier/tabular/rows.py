"""Python rows of typed columns, as CSV or Parquet."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from itertools import islice
from typing import IO, Literal, TypeVar

from underlier.tabular.text import Cells, csv_chunks, decimal_text, escape_formulas

# Each column's name and type: str, int, bool, date, float or Decimal. Any cell may be None.
ColumnTypes = Mapping[str, type]

_Row = TypeVar("_Row")

# This leaves eighteen digits before the point, which are as many as any figure may have.
DECIMAL_PLACES = 20
_ROW_GROUP = 4096
_BOOL_TEXT = {True: "true", False: "false", None: None}


def write_rows(
    columns: ColumnTypes, rows: Iterable[Cells], format: Literal["csv", "parquet"], file: IO[bytes]
) -> None:
    """Write rows whose cells are in the order of `columns`."""
    if format == "csv":
        file.writelines(rows_as_csv(columns, rows))
    else:
        _write_as_parquet(columns, rows, file)


def with_floats(columns: ColumnTypes) -> ColumnTypes:
    """The columns, with their decimals to be written as doubles where the format has types."""
    return {name: float if kind is Decimal else kind for name, kind in columns.items()}


def rows_as_csv(columns: ColumnTypes, rows: Iterable[Cells]) -> Iterator[bytes]:
    """A CSV file in chunks. Text that a spreadsheet would run as a formula is escaped."""

    def as_written(batch: list[Cells]) -> Iterator[Cells]:
        by_column = map(_csv_column, zip(*batch, strict=True), columns.values())
        return zip(*by_column, strict=True)

    return csv_chunks(columns, map(as_written, in_batches(rows)))


def in_batches(rows: Iterable[_Row], size: int = 256) -> Iterator[list[_Row]]:
    remaining = iter(rows)
    while batch := list(islice(remaining, size)):
        yield batch


def _csv_column(cells: Cells, kind: type) -> Cells:
    if kind is str:
        return escape_formulas(cells)
    if kind is Decimal or kind is float:
        return [None if cell is None else decimal_text(cell) for cell in cells]
    return [_BOOL_TEXT[cell] for cell in cells] if kind is bool else cells


def _write_as_parquet(columns: ColumnTypes, rows: Iterable[Cells], file: IO[bytes]) -> None:
    # Here, so that writing CSV does not load pyarrow.
    import pyarrow as pa

    from underlier.tabular.parquet import decimal_array, decimal_type, write_parquet

    arrow_types = {
        str: pa.string(),
        int: pa.int64(),
        bool: pa.bool_(),
        date: pa.date32(),
        float: pa.float64(),
        Decimal: decimal_type(DECIMAL_PLACES),
    }
    schema = pa.schema((name, arrow_types[kind]) for name, kind in columns.items())

    def as_array(cells: Cells, kind: type) -> pa.Array:
        if kind is Decimal:
            return decimal_array(cells, DECIMAL_PLACES)
        if kind is float:
            cells = [cell if cell is None else float(cell) for cell in cells]
        return pa.array(cells, arrow_types[kind])

    def as_arrow(batch: list[Cells]) -> pa.RecordBatch:
        arrays = map(as_array, zip(*batch, strict=True), columns.values())
        return pa.record_batch(list(arrays), schema=schema)

    write_parquet(schema, map(as_arrow, in_batches(rows, _ROW_GROUP)), file, _ROW_GROUP)

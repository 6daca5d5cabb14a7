"""Parquet from Arrow batches, and the Arrow arrays that hold exact decimals."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import IO

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from underlier.model.record import EXACT


def write_parquet(
    schema: pa.Schema,
    batches: Iterable[pa.RecordBatch],
    file: IO[bytes],
    group_rows: int,
    **options: object,
) -> None:
    """Write the batches as Parquet. A row group ends with the batch that fills `group_rows`."""
    with pyarrow.parquet.ParquetWriter(file, schema, **options) as writer:
        group, rows = [], 0
        for batch in batches:
            group.append(batch)
            rows += len(batch)
            if rows >= group_rows:
                writer.write_table(pa.Table.from_batches(group))
                group, rows = [], 0
        if rows:
            writer.write_table(pa.Table.from_batches(group))


def decimal_type(places: int) -> pa.Decimal128Type:
    """The type of a column of decimals: 38 digits, `places` of them after the point."""
    return pa.decimal128(38, places)


def decimal_array(values: Sequence[Decimal | None], places: int) -> pa.Array:
    """The values as a column of decimals. One that has more than `places` is rounded."""
    try:
        return pa.array(values, decimal_type(places))
    except pa.ArrowInvalid:
        unit = Decimal(1).scaleb(-places)
        rounded = [value and EXACT.quantize(value, unit) for value in values]
        return pa.array(rounded, decimal_type(places))


def decimal_array_from_text(texts: pa.Array, places: int) -> pa.Array:
    """As `decimal_array`, from an Arrow array of strings."""
    if (pc.max(pc.binary_length(texts)).as_py() or 0) <= places:
        return texts.cast(decimal_type(places))
    return decimal_array([text and Decimal(text) for text in texts.to_pylist()], places)

"""Parquet files as columns of text."""

import io
from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc

from underlier.sources.quotes.batch import numbered
from underlier.sources.quotes.options import ColumnMap
from underlier.sources.quotes.symbol_resolver import partitions_of
from underlier.sources.quotes.tables.columns import name_of, unrecognised
from underlier.sources.quotes.tables.layout import Cells, layout_of, side_by_side
from underlier.sources.quotes.tables.vendor_profiles import DATABENTO
from underlier.sources.tables.parquet import open_parquet

_CELLS_AT_ONCE = 2**18


def parquet_cells(stream: io.BufferedReader, name: str, user_columns: ColumnMap) -> Iterator[Cells]:
    with open_parquet(stream, name) as file:
        stored = file.schema_arrow.names
        # A partition's column is in the folder's name, and in none of its files.
        have = set(map(name_of, stored))
        shared = {k: v for k, v in partitions_of(name).items() if name_of(k) not in have}
        header = [*stored, *shared]
        layout = (
            layout_of(stored, name, user_columns)
            or layout_of(header, name, user_columns)
            or side_by_side(stored, name, user_columns)
        )
        if layout is None:
            raise unrecognised(name, ",".join(stored))
        wanted = {at: header[at] for at in layout.wanted}
        titles = [title for title in wanted.values() if title in stored]
        in_dollars = layout.columns.profile is DATABENTO
        row, rows = 1, max(1, min(2**15, _CELLS_AT_ONCE // len(wanted)))
        for batch in file.iter_batches(rows, None, titles, use_threads=False):
            text = {
                at: _as_text(batch[title], at == layout.time, in_dollars)
                if title in stored
                else pa.repeat(shared[title], len(batch))
                for at, title in wanted.items()
            }
            yield layout.cells(numbered(row, len(batch)), text, {})
            row += len(batch)


def _as_text(column: pa.Array, is_time: bool, in_dollars: bool) -> pa.Array:
    """A column as text.

    A float becomes the shortest decimal that gives it back, which also undoes float32 noise.
    """
    if pa.types.is_list(column.type) or pa.types.is_large_list(column.type):
        return pc.binary_join(column.cast(pa.list_(pa.string())), ",").fill_null("")
    if is_time and pa.types.is_float64(column.type):
        # As text it would have an exponent.
        column = pc.if_else(pc.is_finite(column), column, None).cast(pa.decimal128(38, 4))
    text = column.cast(pa.string())
    if in_dollars and pa.types.is_floating(column.type):
        # To Databento, a number with no point is in billionths.
        text = pc.replace_substring_regex(text, r"^(\d+)$", r"\1.0")
    return text.fill_null("")

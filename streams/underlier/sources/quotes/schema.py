"""The Arrow schema of a table of quotes, and conversion between such tables and Ticks."""

from collections.abc import Iterable, Sequence
from itertools import repeat
from typing import Any

import pyarrow as pa

from underlier.model.quote import NO_DETAIL, Detail, Tick, tick_from_values

# `order` breaks ties in time. `close` marks a day's close, of which a symbol has just one.
SCHEMA = pa.schema(
    [
        ("symbol", pa.string()),
        ("ts", pa.int64()),
        ("last", pa.string()),
        ("bid", pa.string()),
        ("ask", pa.string()),
        ("order", pa.int64()),
        ("close", pa.bool_()),
    ]
)
# The members of Detail. Any of them may follow those columns, in any order, so that a file pays
# only for what it says. A null, like an absent column, is the member's default.
DETAILS = {
    "id": pa.string(),
    "cancels": pa.string(),
    "halted": pa.bool_(),
    "no_bid_ask": pa.bool_(),
    "delay_ms": pa.int64(),
    "condition": pa.string(),
}
Details = dict[str, pa.Array]


def table_of(ticks: Sequence[Tick], close: bool = False) -> pa.Table:
    if not ticks:
        return SCHEMA.empty_table()
    *base_columns, details = zip(*ticks, strict=True)
    table = pa.table([*base_columns, pa.repeat(close, len(ticks))], schema=SCHEMA)
    return table if details.count(NO_DETAIL) == len(ticks) else with_details(table, details)


def with_details(table: pa.Table, details: Iterable[Detail]) -> pa.Table:
    """The table with columns for the details, of which there is one for each row."""
    members = zip(*details, strict=True)
    for name, default, values in zip(Detail._fields, NO_DETAIL, members, strict=True):
        if values.count(default) < len(values):
            cells = [None if value == default else value for value in values]
            table = table.append_column(name, pa.array(cells, DETAILS[name]))
    return table


def ticks_of(table: pa.Table | pa.RecordBatch) -> list[Tick]:
    """The rows as Ticks, each with `order` 0.

    The table must be sorted already: of two ticks with equal `order`, the later counts.
    """
    if not len(table):
        return []
    base_columns = map(_values, table.columns[:5])
    rows = zip(*base_columns, repeat(0, len(table)), _details_of(table), strict=False)
    return list(map(tick_from_values, rows))


def _details_of(table: pa.Table | pa.RecordBatch) -> Iterable[Detail]:
    """Each row's Detail. It may go on past the last row."""
    if table.num_columns == len(SCHEMA):
        return repeat(NO_DETAIL)
    names = table.schema.names
    members = (
        _values(table[name], default) if name in names else repeat(default)
        for name, default in zip(Detail._fields, NO_DETAIL, strict=True)
    )
    return (NO_DETAIL if row == NO_DETAIL else Detail(*row) for row in zip(*members, strict=False))


def joined(tables: Iterable[pa.Table]) -> pa.Table:
    """The tables concatenated, with every column that any of them has."""
    return pa.concat_tables(tables, promote_options="default")


def _values(column: pa.Array, default: object = None) -> Iterable[Any]:
    if column.null_count == len(column):
        return repeat(default)
    values: list[Any] = (column if default is None else column.fill_null(default)).to_pylist()
    return values

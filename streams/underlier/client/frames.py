"""Tables of pandas, Polars and Arrow, in and out. None is imported before it is used."""

import sys
from collections.abc import Iterable, Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal

from underlier.model.errors import UnderlierError

if TYPE_CHECKING:
    import pyarrow as pa

Library = Literal["pandas", "polars", "arrow"]
# A pandas or Polars DataFrame, or anything that gives Arrow's stream, such as a pyarrow Table.
Frame = Any

_ADDED = "underlier_"


def library_of(value: object) -> Library | None:
    """Whose table this is. None if it is no table."""
    if (pandas := sys.modules.get("pandas")) and isinstance(
        value, pandas.DataFrame | pandas.Series
    ):
        return "pandas"
    if (polars := sys.modules.get("polars")) and isinstance(
        value, polars.DataFrame | polars.LazyFrame
    ):
        return "polars"
    return "arrow" if hasattr(value, "__arrow_c_stream__") else None


def to_arrow(frame: Frame) -> "pa.Table":
    """The table in Arrow, with plain strings. A pandas index that says something is a column."""
    import pyarrow as pa

    library = library_of(frame)
    try:
        if library == "pandas":
            table = _from_pandas(frame)
        else:
            table = frame.lazy().collect().to_arrow() if library == "polars" else pa.table(frame)
    except (pa.ArrowException, TypeError, ValueError) as error:
        raise UnderlierError(f"the {type(frame).__name__} cannot be read: {error}") from None
    return pa.table(list(map(_with_plain_strings, table.columns)), table.column_names)


def table_of_holdings(holdings: Mapping[str, Any] | list[Any]) -> "pa.Table":
    """A table from a list of rows as dicts, or from each symbol's quantity."""
    import pyarrow as pa

    if isinstance(holdings, Mapping):
        holdings = [{"symbol": symbol, "quantity": count} for symbol, count in holdings.items()]
    if not all(isinstance(row, Mapping) for row in holdings):
        raise UnderlierError(
            "a list of positions has a dict for each: {'symbol': ..., 'quantity': ...}"
        )
    names = dict.fromkeys(name for row in holdings for name in row)
    cells = ([None if row.get(n) is None else str(row[n]) for row in holdings] for n in names)
    return pa.table([pa.array(column, pa.string()) for column in cells], list(map(str, names)))


def from_arrow(table: "pa.Table", library: Library) -> Frame:
    if library == "arrow":
        return table
    try:
        module = import_module(library)
    except ImportError:
        raise UnderlierError(f"{library} is not installed: pip install {library}") from None
    if library == "polars":
        return module.from_arrow(table)
    import pyarrow as pa

    # NumPy has no missing integer or boolean, and would make them floats and objects.
    nullable = {pa.bool_(): module.BooleanDtype(), pa.int64(): module.Int64Dtype()}
    return table.to_pandas(types_mapper=nullable.get, date_as_object=False, maps_as_pydicts="lossy")


def with_added_columns(frame: Frame, enriched: "pa.Table") -> Frame:
    """A copy of the user's table, with its own index and types, and our columns after its own."""
    library = library_of(frame)
    ours = [at for at, name in enumerate(enriched.column_names) if name.startswith(_ADDED)]
    added = from_arrow(enriched.select(ours), library or "arrow")

    def outdated(names: Iterable[object]) -> list[str]:
        """Our columns from an earlier time."""
        return [name for name in map(str, names) if name.startswith(_ADDED)]

    if library == "pandas":
        frame = frame.to_frame() if frame.ndim == 1 else frame
        frame = frame.drop(columns=outdated(frame.columns))
        return frame.assign(**{name: added[name].array for name in added.columns})
    if library == "polars":
        whole = frame.lazy().collect()
        joined = whole.drop(outdated(whole.columns)).with_columns(added)
        return joined.lazy() if hasattr(frame, "collect") else joined
    if not hasattr(frame, "append_column"):
        # A stream, which cannot be read twice.
        return enriched
    table = frame.drop_columns(outdated(frame.column_names))
    for name in added.column_names:
        table = table.append_column(name, added[name])
    return table


def _from_pandas(frame: Frame) -> "pa.Table":
    import pyarrow as pa

    frame = frame.to_frame() if frame.ndim == 1 else frame
    names = [" ".join(map(str, n)) if isinstance(n, tuple) else str(n) for n in frame.columns]
    columns = [frame.iloc[:, at] for at in range(len(names))]
    for at, name in enumerate(frame.index.names):
        level = frame.index.get_level_values(at)
        level = level.to_timestamp() if level.inferred_type == "period" else level
        if name is None and level.inferred_type.startswith("date"):
            name = "date"
        elif name is None and level.inferred_type == "string":
            name = "symbol"
        if name is not None and str(name).lower() not in map(str.lower, names):
            names.append(str(name))
            columns.append(level)

    def as_array(column: Any) -> pa.Array:
        try:
            return pa.array(column, from_pandas=True)
        except (pa.ArrowException, TypeError, OverflowError):
            # Such as numbers with a "--" among them.
            return pa.array(map(str, column), pa.string(), mask=column.isna().to_numpy())

    return pa.table(list(map(as_array, columns)), names)


def _with_plain_strings(column: "pa.ChunkedArray") -> "pa.ChunkedArray":
    import pyarrow as pa

    if pa.types.is_dictionary(column.type):
        chunks = [_with_plain_strings(c.dictionary).take(c.indices) for c in column.chunks]
        return pa.chunked_array(chunks) if chunks else pa.chunked_array([], pa.string())
    is_text = pa.types.is_large_string(column.type) or pa.types.is_string_view(column.type)
    return column.cast(pa.string()) if is_text else column

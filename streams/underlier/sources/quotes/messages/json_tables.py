"""Finds the tables in JSON that is not a feed's messages: REST responses and pandas exports."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import pyarrow as pa

from underlier.sources.quotes.batch import numbered
from underlier.sources.quotes.options import ColumnMap
from underlier.sources.quotes.symbol_resolver import looks_like_symbol
from underlier.sources.quotes.tables.columns import name_of
from underlier.sources.quotes.tables.layout import Cells, layout_of, side_by_side

_DEPTH = 6
_ROWS_AT_ONCE = 2**15
_is_time = re.compile(r"\d{4}-\d\d-\d\d|\d{10,19}$").match
_Json = dict[str, Any]


class _JsonTable(NamedTuple):
    """A table found in JSON.

    `metadata` has every key on the path to it, with the value of those that are text or boolean.
    """

    columns: dict[str, Sequence[Any]]
    metadata: dict[str, str]


def is_record(value: _Json) -> bool:
    """Whether an object may be one row, whose only list would be a short one of conditions."""
    lists = sum(isinstance(each, list) for each in value.values())
    return lists < 3 and not any(map(_holds_objects, value.values()))


def record_cells(
    records: Sequence[_Json], lines: Sequence[int], name: str, user_columns: ColumnMap
) -> Iterator[Cells]:
    return _cells(
        _JsonTable(_columns_of(records), {}), pa.array(lines, pa.int64()), name, user_columns
    )


def document_cells(document: _Json, name: str, user_columns: ColumnMap) -> Iterator[Cells]:
    for table in _tables(document, {}, _DEPTH):
        count = max(map(len, table.columns.values()), default=0)
        yield from _cells(table, numbered(1, count), name, user_columns)


def _cells(
    table: _JsonTable, lines: pa.Array, name: str, user_columns: ColumnMap
) -> Iterator[Cells]:
    # To Massive, T is the ticker and t the time.
    header = ["ticker" if key == "T" and "t" in table.columns else key for key in table.columns]
    layout = layout_of(header, name, user_columns, list(table.metadata)) or side_by_side(
        header, name, user_columns
    )
    columns = list(table.columns.values())
    for start in range(0, len(lines) if layout else 0, _ROWS_AT_ONCE):
        assert layout
        rows = slice(start, start + _ROWS_AT_ONCE)
        text = {at: pa.array(map(_text, columns[at][rows]), pa.string()) for at in layout.wanted}
        yield layout.cells(lines[rows], text, table.metadata)


def _tables(value: _Json, outer_metadata: dict[str, str], depth: int) -> Iterator[_JsonTable]:
    metadata = outer_metadata | _scalar_fields(value)
    for key, inner in value.items():
        if isinstance(inner, dict) and name_of(key) in ("meta", "metadata"):
            metadata |= {name_of(key): "", **_scalar_fields(inner)}
    if columns := _in_columns(value):
        yield _JsonTable(columns, metadata)
        return
    for key, inner in value.items() if depth else ():
        inner_metadata = metadata | (
            {"symbol": key} if looks_like_symbol(key) else {name_of(key): ""}
        )
        objects = [each for each in _as_list(inner) if isinstance(each, dict)]
        if isinstance(inner, list) and objects and all(map(is_record, objects[:3])):
            yield _JsonTable(_columns_of(objects), inner_metadata)
        else:
            for each in objects:
                yield from _tables(each, inner_metadata, depth - 1)


def _in_columns(value: _Json) -> dict[str, Sequence[Any]] | None:
    """The object's columns, if it is itself a table in a form other than a list of records."""
    inner = list(value.values())
    if inner and all(isinstance(each, dict) and each for each in inner):
        if all(map(_is_time, value)):
            return {"index": list(value), **_columns_of(inner)}
        if all(_is_time(next(iter(each))) for each in inner) and all(map(is_record, inner)):
            index = list(dict.fromkeys(time for each in inner for time in each))
            return {"index": index, **{k: list(map(v.get, index)) for k, v in value.items()}}
    # The names once, and then a list for each row.
    header = value.get("header")
    names = header.get("format") if isinstance(header, dict) else None
    names = names or value.get("columns") or value.get("column_names")
    data = value.get("data") or value.get("response")
    if isinstance(names, list) and isinstance(data, list):
        titles = [_title(name) for name in names]
        rows = [dict(zip(titles, _as_list(row), strict=False)) for row in data]
        index = _as_list(value.get("index"))
        return ({"index": index} if len(index) == len(rows) else {}) | _columns_of(rows)
    # A list for each column, which Yahoo puts at several depths.
    for key in ("t", "timestamp", "date", "Date", "time"):
        if isinstance(times := value.get(key), list):
            return {k: v for k, v in _lists(value, 3) if len(v) == len(times)} | _yahoo_splits(
                value
            )
    return None


def _lists(value: _Json, depth: int) -> Iterator[tuple[str, list[Any]]]:
    for key, inner in value.items():
        if isinstance(inner, list) and not _holds_objects(inner):
            yield key, inner
        elif depth and key != "meta":
            for each in _as_list(inner):
                yield from _lists(each, depth - 1) if isinstance(each, dict) else ()


def _yahoo_splits(chart: _Json) -> dict[str, Sequence[Any]]:
    """A column of split ratios. Yahoo lists splits beside its bars, by the time of the bar."""
    try:
        splits = chart["events"]["splits"].items()
        ratios = {ts: float(s["numerator"]) / float(s["denominator"]) for ts, s in splits}
        return {"split": [ratios.get(ts) for ts in chart["timestamp"]]}
    except (LookupError, TypeError, ValueError, AttributeError, ZeroDivisionError):
        return {}


def _columns_of(records: Sequence[_Json]) -> dict[str, Sequence[Any]]:
    keys = dict.fromkeys(key for record in records for key in record)
    # Keys that few records share are data, and not the names of columns.
    if len(keys) > 2 * max(map(len, records), default=0) + 20:
        return {}
    return {key: [record.get(key) for record in records] for key in keys}


def _scalar_fields(value: _Json) -> dict[str, str]:
    return {name_of(k): _text(v) for k, v in value.items() if isinstance(v, str | bool)}


def _holds_objects(value: object) -> bool:
    first = value[0] if isinstance(value, list) and value else None
    return isinstance(value, dict) or isinstance(first, dict | list)


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _title(name: object) -> str:
    if isinstance(name, dict):
        return str(name.get("name"))
    return str(tuple(name) if isinstance(name, list) else name)


def _text(value: object) -> str:
    if isinstance(value, str):
        return value if value.isascii() else value.encode(errors="replace").decode()
    if isinstance(value, list):
        return ",".join(map(ascii, value)).replace("'", "")
    return "" if value is None else ascii(value).lower()

"""The tables in JSON that is not a feed's messages: REST answers, and what pandas saves."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import pyarrow as pa

from underlier.sources.quotes.batch import numbered
from underlier.sources.quotes.naming import looks_like_symbol
from underlier.sources.quotes.options import ColumnMap
from underlier.sources.quotes.tables.columns import name_of
from underlier.sources.quotes.tables.layout import Cells, layout_of, side_by_side

_DEPTH = 6
_ROWS_AT_ONCE = 2**15
_is_time = re.compile(r"\d{4}-\d\d-\d\d|\d{10,19}$").match
_Json = dict[str, Any]


class _Table(NamedTuple):
    """`about` has every key on the way to it, with the value of those that are plain."""

    columns: dict[str, Sequence[Any]]
    about: dict[str, str]


def is_record(value: _Json) -> bool:
    """Whether it may be one row. A list of conditions is short, and the only list in it."""
    lists = sum(isinstance(each, list) for each in value.values())
    return lists < 3 and not any(map(_holds_objects, value.values()))


def record_cells(
    records: Sequence[_Json], lines: Sequence[int], name: str, given: ColumnMap
) -> Iterator[Cells]:
    return _cells(_Table(_columns_of(records), {}), pa.array(lines, pa.int64()), name, given)


def answer_cells(answer: _Json, name: str, given: ColumnMap) -> Iterator[Cells]:
    for table in _tables(answer, {}, _DEPTH):
        count = max(map(len, table.columns.values()), default=0)
        yield from _cells(table, numbered(1, count), name, given)


def _cells(table: _Table, lines: pa.Array, name: str, given: ColumnMap) -> Iterator[Cells]:
    # To Massive, T is the ticker and t the time.
    header = ["ticker" if key == "T" and "t" in table.columns else key for key in table.columns]
    layout = layout_of(header, name, given, list(table.about)) or side_by_side(header, name, given)
    columns = list(table.columns.values())
    for start in range(0, len(lines) if layout else 0, _ROWS_AT_ONCE):
        assert layout
        rows = slice(start, start + _ROWS_AT_ONCE)
        text = {at: pa.array(map(_text, columns[at][rows]), pa.string()) for at in layout.wanted}
        yield layout.cells(lines[rows], text, table.about)


def _tables(value: _Json, around: dict[str, str], depth: int) -> Iterator[_Table]:
    about = around | _plain(value)
    for key, inner in value.items():
        if isinstance(inner, dict) and name_of(key) in ("meta", "metadata"):
            about |= {name_of(key): "", **_plain(inner)}
    if columns := _in_columns(value):
        yield _Table(columns, about)
        return
    for key, inner in value.items() if depth else ():
        within = about | ({"symbol": key} if looks_like_symbol(key) else {name_of(key): ""})
        objects = [each for each in _listed(inner) if isinstance(each, dict)]
        if isinstance(inner, list) and objects and all(map(is_record, objects[:3])):
            yield _Table(_columns_of(objects), within)
        else:
            for each in objects:
                yield from _tables(each, within, depth - 1)


def _in_columns(value: _Json) -> dict[str, Sequence[Any]] | None:
    """If this object is itself a table, in one of the ways that do not list records."""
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
        rows = [dict(zip(titles, _listed(row), strict=False)) for row in data]
        index = _listed(value.get("index"))
        return ({"index": index} if len(index) == len(rows) else {}) | _columns_of(rows)
    # A list for each column, which Yahoo puts at several depths.
    for key in ("t", "timestamp", "date", "Date", "time"):
        if isinstance(times := value.get(key), list):
            return {k: v for k, v in _lists(value, 3) if len(v) == len(times)} | _splits(value)
    return None


def _lists(value: _Json, depth: int) -> Iterator[tuple[str, list[Any]]]:
    for key, inner in value.items():
        if isinstance(inner, list) and not _holds_objects(inner):
            yield key, inner
        elif depth and key != "meta":
            for each in _listed(inner):
                yield from _lists(each, depth - 1) if isinstance(each, dict) else ()


def _splits(chart: _Json) -> dict[str, Sequence[Any]]:
    """Yahoo lists them beside its bars, by the time of the bar."""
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


def _plain(value: _Json) -> dict[str, str]:
    return {name_of(k): _text(v) for k, v in value.items() if isinstance(v, str | bool)}


def _holds_objects(value: object) -> bool:
    first = value[0] if isinstance(value, list) and value else None
    return isinstance(value, dict) or isinstance(first, dict | list)


def _listed(value: Any) -> list[Any]:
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

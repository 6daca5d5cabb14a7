"""JSON positions as a table, however a broker's API nests them."""

import json
from collections.abc import Iterator
from typing import Any

from underlier.model.errors import UnderlierError
from underlier.sources.positions.columns import PositionColumns

_DEEPEST = 6
_MOST_COLUMNS = 500


def json_rows(text: str, name: str, most: int) -> Iterator[list[str]]:
    """A header, and then a row for each position, if there are at `most` so many."""
    try:
        documents = list(_documents(text))
    except (ValueError, RecursionError) as error:
        raise UnderlierError(f"{name} is not valid JSON: {error}") from None
    node = documents[0] if len(documents) == 1 else documents
    if isinstance(node, dict) and all(isinstance(node.get(k), list) for k in ("columns", "data")):
        node = [node["columns"], *node["data"]]
    if isinstance(node, list) and len(node) > most + 1:
        raise UnderlierError(f"{name} is over the limit of {most:,} rows: split it")
    if isinstance(node, list) and node and all(isinstance(row, list) for row in node):
        yield from ([_text(cell) for cell in row] for row in node)
        return
    records = [_flat(record) for record in _records(node, 0)]
    header = list(dict.fromkeys(key for record in records for key in record))
    if len(header) > _MOST_COLUMNS:
        raise UnderlierError(f"{name} has over {_MOST_COLUMNS} different fields")
    yield header
    for record in records:
        yield [record.get(key, "") for key in header] if any(record.values()) else ["(empty)"]


def _documents(text: str) -> Iterator[Any]:
    # Numbers stay text, with the digits that they were written with.
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
    at = 0
    while True:
        while text[at : at + 1].isspace():
            at += 1
        if at == len(text):
            return
        document, at = decoder.raw_decode(text, at)
        yield document


def _records(node: Any, depth: int) -> list[Any]:
    if isinstance(node, list):
        # Perhaps accounts, each with its own positions.
        return [record for item in node for record in _inside(item, depth) or [item]]
    if not isinstance(node, dict):
        return []
    if inner := _inside(node, depth):
        return inner
    values = list(node.values())
    if PositionColumns(list(node)).names:
        # One position, or one member for each column, as pandas writes.
        if all(isinstance(value, dict) for value in values):
            return [{key: cells.get(i) for key, cells in node.items()} for i in values[0]]
        if all(isinstance(value, list) and len(value) == len(values[0]) for value in values):
            return [dict(zip(node, row, strict=True)) for row in zip(*values, strict=True)]
        return [node]
    return [
        {"holding": key} | value if isinstance(value, dict) else {"symbol": key, "quantity": value}
        for key, value in node.items()
        if not isinstance(value, list)
    ]


def _inside(node: Any, depth: int) -> list[Any]:
    """The positions in every list that an envelope holds."""
    if not isinstance(node, dict) or depth > _DEEPEST:
        return []
    inner = [(key, value) for key, value in node.items() if isinstance(value, list | dict)]
    # A position may have a list of its own, such as its lots or what it delivers.
    if not inner or _is_position(node):
        return []
    records = []
    for key, value in inner:
        if isinstance(value, dict):
            records += _inside(value, depth + 1)
        elif key.lower() in ("positions", "holdings"):
            records += value
        elif any(map(_is_position, listed := _records(value, depth + 1))):
            records += listed
    return records


def _is_position(node: Any) -> bool:
    columns = PositionColumns(list(_flat(node))) if isinstance(node, dict) else None
    return bool(columns and columns.names and columns.counts)


def _flat(record: Any, prefix: str = "") -> dict[str, str]:
    if not isinstance(record, dict):
        return {"symbol": _text(record)}
    flat = {}
    for key, value in record.items():
        if not isinstance(value, dict):
            flat[f"{prefix}{key}"] = _text(value)
        elif prefix.count(".") < 2:
            flat |= _flat(value, f"{prefix}{key}.")
    return flat


def _text(value: Any) -> str:
    return "" if value is None or isinstance(value, list | dict) else str(value).strip()

"""The rows of a table in JSON, however a broker's API nests them.

A row's inner objects become columns with dotted names, as in `instrument.symbol`. What the objects
around a row say, such as its account, becomes columns that start with `parent.`.
"""

import json
import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any

from underlier.model.errors import UnderlierError
from underlier.sources.decoding import MAX_JSON_LINE
from underlier.sources.tables.delimited import HeaderScore

PARENT = "parent."
# The column for a row's key, where an object has a member for each symbol.
KEY = "key"
Record = dict[str, Any]

starts_json = re.compile(r'\s*(?:\{|\[\s*(?:[\[\]{"]))').match
_next_value = re.compile(r"[^\s,]").search
_is_count = re.compile(r"[-+]?[\d.,]+").fullmatch
_DECODER = json.JSONDecoder()
_DEEPEST = 12


def json_records(blocks: Iterable[str], name: str, score: HeaderScore) -> Iterator[Record]:
    """Each row, with values that are text, numbers, booleans or None. A list stays JSON text."""
    finder, titles = _RowFinder(score), None
    try:
        for value in _values(blocks, name):
            if isinstance(value, list) and not any(isinstance(v, dict | list) for v in value):
                # A list for each row, of which the first is the header.
                if titles:
                    yield dict(zip(titles, value, strict=False))
                titles = titles or list(map(str, value))
            else:
                yield from finder.rows(value, {}, 0) or finder.likeliest_rows(value)
    except RecursionError:
        raise UnderlierError(f"{name} is not valid JSON: it is nested too deeply") from None


def as_text(value: Any) -> str:
    """A JSON value as a cell. JSON can hold a lone surrogate, which UTF-8 cannot."""
    if not isinstance(value, str):
        return "" if value is None else json.dumps(value)
    return value if value.isascii() else value.encode(errors="replace").decode()


def _values(blocks: Iterable[str], name: str) -> Iterator[Any]:
    """Each document, or each member of an outermost array, as soon as it is whole."""
    text, in_array, wait_for = "", False, 0
    blocks = iter(blocks)
    while (block := next(blocks, None)) is not None or text:
        text += block or ""
        if block is not None and len(text) < wait_for:
            continue
        at = wait_for = 0
        while match := _next_value(text, at):
            if match[0] == ("]" if in_array else "["):
                in_array, at = not in_array, match.end()
                continue
            try:
                value, at = _DECODER.raw_decode(text, match.start())
            except ValueError as error:
                # No token spans lines, so a value that is merely unfinished fails at the very end.
                if block is None or text[getattr(error, "pos", 0) :].strip():
                    why = getattr(error, "msg", error)
                    near = text[max(0, getattr(error, "pos", 0) - 30) :][:60].strip()
                    raise UnderlierError(f"{name} is not valid JSON: {why} near {near!r}") from None
                wait_for = 2 * (len(text) - at)
                break
            yield value
        text = text[at:] if match else ""
        if len(text) > 2 * MAX_JSON_LINE:
            raise UnderlierError(
                f"{name} has one JSON object of over {MAX_JSON_LINE >> 19} MB: use JSON Lines"
            )
    if in_array:
        raise UnderlierError(f"{name} is not valid JSON: it is cut short")


class _RowFinder:
    """Finds the outermost objects whose fields make a header."""

    def __init__(self, score: HeaderScore) -> None:
        self._is_header = lru_cache(maxsize=1024)(score)

    def rows(self, node: Any, parents: Record, depth: int) -> list[Record]:
        if depth > _DEEPEST or not isinstance(node, dict | list):
            return []
        if isinstance(node, list):
            by_item = [self.rows(item, parents, depth + 1) for item in node]
            if not any(self._is_row(item) for item in node):
                return [row for rows in by_item for row in rows]
            # One that lacks a field is still a row, and must not be lost.
            pairs = zip(node, by_item, strict=True)
            return [row for item, rows in pairs for row in rows or [_flat(item) | parents]]
        if table := self._in_columns(node) or _under_contract(node):
            return [row | parents for row in table]
        if isinstance(node.get("header"), dict) and (table := self._with_titles(node, parents)):
            return table
        if _is_keyed(node):
            keyed = [{KEY: key} | _flat(value) for key, value in node.items()]
            if any(self._is_header(tuple(row)) for row in keyed) and not any(
                self.rows(value, {}, depth + 1)
                for value in node.values()
                if _holds_rows(value) and not self._is_row(value)
            ):
                return [row | parents for row in keyed]
        elif self._is_header(tuple(row := _flat(node))):
            return [row | parents]
        fields = {k: v for k, v in node.items() if not isinstance(v, list) and not _holds_rows(v)}
        if not _is_keyed(node):
            parents = parents | {
                PARENT + key: value
                for key, value in _flat(
                    {k: v for k, v in fields.items() if not self._is_row(v)}
                ).items()
            }
        return [
            row for value in node.values() for row in self.rows(value, parents, depth + 1)
        ] or self._with_titles(node, parents)

    def likeliest_rows(self, node: Any) -> list[Record]:
        """With no header found: the largest list of objects, so that its fields can be named."""
        largest = max(_lists_of_objects(node, 0), key=_size, default=None)
        if largest is not None and (not largest or len(largest) > 1 or len(node) < 4):
            return list(map(_flat, largest))
        if isinstance(node, dict) and node and all(_is_count(str(v)) for v in node.values()):
            return [{KEY: key, "quantity": value} for key, value in node.items()]
        return list(map(_flat, node)) if isinstance(node, list) else [_flat(node)]

    def _is_row(self, node: Any) -> bool:
        return isinstance(node, dict) and bool(self._is_header(tuple(_flat(node))))

    def _in_columns(self, node: Record) -> list[Record]:
        """The rows of an object that has a member for each column, as pandas writes."""
        lists = {k: v for k, v in node.items() if isinstance(v, list) and not _holds_rows(v)}
        if len(set(map(len, lists.values()))) == 1 and self._is_header(tuple(lists)):
            return [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]
        if all(isinstance(v, dict) for v in node.values()) and self._is_header(tuple(node)):
            index = dict.fromkeys(key for column in node.values() for key in column)
            return [_flat({key: column.get(at) for key, column in node.items()}) for at in index]
        return []

    def _with_titles(self, node: Record, parents: Record) -> list[Record]:
        """The rows of an object that has the names once, and then a list for each row."""
        header = node.get("header")
        titles = node.get("columns") or (header.get("format") if isinstance(header, dict) else None)
        data = node.get("data") or node.get("response")
        if not (isinstance(titles, list) and isinstance(data, list)):
            return []
        rows = []
        for item in data:
            # ThetaData has each contract's fields beside a list of its rows.
            shared = _flat(item.get("contract", {})) if isinstance(item, dict) else {}
            for row in item.get("ticks") or [] if isinstance(item, dict) else [item]:
                cells = row if isinstance(row, list) else [row]
                rows.append(shared | _flat(dict(zip(map(str, titles), cells, strict=False))))
        return [row | parents for row in rows]


def _under_contract(node: Record) -> list[Record]:
    """ThetaData's rows in its third version, where a contract stands beside a list of its rows."""
    contract, data = node.get("contract"), node.get("data")
    if not (len(node) == 2 and isinstance(contract, dict) and isinstance(data, list)):
        return []
    return [_flat(contract) | _flat(row) for row in data]


def _is_keyed(node: Any) -> bool:
    """Whether an object's keys are data, such as symbols or dates, and not the names of fields."""
    return (
        isinstance(node, dict)
        and all(isinstance(value, dict | list) for value in node.values())
        and all(key == key.upper() for key in node)
    )


def _holds_rows(node: Any) -> bool:
    if isinstance(node, list):
        return bool(node) and isinstance(node[0], dict | list)
    return isinstance(node, dict) and (_is_keyed(node) or any(map(_holds_rows, node.values())))


def _lists_of_objects(node: Any, depth: int) -> Iterator[list[Any]]:
    if isinstance(node, list) and all(isinstance(item, dict) for item in node):
        yield node
    if isinstance(node, dict | list) and depth < _DEEPEST:
        for inner in node.values() if isinstance(node, dict) else node:
            yield from _lists_of_objects(inner, depth + 1)


def _size(rows: list[Record]) -> int:
    return sum(map(len, rows))


def _flat(node: Any, prefix: str = "") -> Record:
    if not isinstance(node, dict):
        return {KEY: None if isinstance(node, list) else node}
    flat = {}
    for key, value in node.items():
        if not isinstance(value, dict | list):
            flat[prefix + key] = value
        elif isinstance(value, dict) and not _is_keyed(value) and prefix.count(".") < 3:
            flat |= _flat(value, f"{prefix}{key}.")
        else:
            flat[prefix + key] = json.dumps(value, separators=(",", ":")) if value else None
    return flat

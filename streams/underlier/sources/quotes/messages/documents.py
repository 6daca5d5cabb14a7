"""JSON text as messages: JSON Lines, an array on each line, or indented JSON."""

import json
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any, NamedTuple, Self

import pyarrow as pa

from underlier.model.errors import BadRecord, UnderlierError
from underlier.sources.quotes.messages.fields import FlatJsonLines
from underlier.sources.quotes.skips import Skips
from underlier.sources.quotes.vendors.ours import JsonInteger

_MAX_MESSAGE = 2**24
_MIN_FLAT_BLOCK = 2**14
# Numbers stay text: a binary float would lose digits.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=JsonInteger, parse_constant=str)
# Quicker, for text in which nothing turns on whether a number was quoted.
_ALL_AS_TEXT = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
_is_indented = re.compile(r"\s*(\[[ \t\[]*\{?|\{)[ \t]*\n|\s*\[\{.*\},[ \t]*\n").match
_next_value = re.compile(r"[^\s,\ufeff]").search


class Messages(NamedTuple):
    """Some JSON values, and the line that each starts on."""

    lines: pa.Array
    values: list[Any] | FlatJsonLines

    @classmethod
    def of(cls, lines: Iterable[int], values: Iterable[Any]) -> Self:
        return cls(pa.array(lines, pa.int64()), list(values))


def json_messages(blocks: Iterator[str], name: str, skips: Skips) -> Iterator[Messages]:
    first = next(blocks, "")
    blocks = chain([first], blocks)
    if _is_indented(first):
        yield from _indented(blocks, name)
        return
    line = 1
    for block in blocks:
        lines = range(line, line + block.count("\n"))
        if len(block) > _MIN_FLAT_BLOCK and (flat := FlatJsonLines.of(block, _DECODER.decode)):
            yield Messages(flat.lines(line), flat)
        else:
            yield _all_at_once(block, lines) or _line_by_line(block, lines, name, skips)
        line = lines.stop


def _all_at_once(block: str, lines: range) -> Messages | None:
    """Decodes a block in one call. None unless each line is an object, or each a flat array."""
    decoder = _DECODER if '"conditions"' in block or '"delay_ms"' in block else _ALL_AS_TEXT
    try:
        values = decoder.decode("[" + block[:-1].replace("\n", ",") + "]")
    except (ValueError, RecursionError):
        return None
    if len(values) != len(lines):
        return None
    if set(map(type, values)) != {list}:
        return Messages.of(lines, values) if set(map(type, values)) == {dict} else None
    items = list(chain.from_iterable(values))
    if set(map(type, items)) != {dict}:
        return None
    return Messages.of(
        [line for line, array in zip(lines, values, strict=True) for _ in array], items
    )


def _line_by_line(block: str, lines: range, name: str, skips: Skips) -> Messages:
    numbers, values = [], []
    for number, line in zip(lines, block.split("\n"), strict=False):
        walker = _JsonWalker()
        try:
            for _, value in walker.values(line):
                numbers.append(number)
                values.append(value)
            is_json = not walker.depth
        except (ValueError, RecursionError):
            is_json = False
        if not is_json:
            skips.add(f"{name} line {number}", BadRecord("not-json", f"not JSON: {line!r:.60}"))
    return Messages.of(numbers, values)


def _indented(blocks: Iterator[str], name: str) -> Iterator[Messages]:
    """Each message as soon as it is whole, so a pipe is not kept waiting and a file not held."""
    walker, text, line = _JsonWalker(), "", 1
    for block in blocks:
        text += block
        numbers, values, counted, fault = [], [], 0, None
        try:
            for at, value in walker.values(text):
                line += text.count("\n", counted, at)
                counted = at
                numbers.append(line)
                values.append(value)
        except json.JSONDecodeError as error:
            # No token spans lines, so a message that is merely unfinished fails at the very end.
            if text[error.pos :].strip():
                number = line + text.count("\n", counted, error.pos)
                fault = f"line {number} is not JSON: {error.msg}"
        except RecursionError:
            fault = f"is nested too deeply after line {line}"
        yield Messages.of(numbers, values)
        line += text.count("\n", counted, walker.at)
        text = text[walker.at :]
        if len(text) > _MAX_MESSAGE:
            fault = f"line {line} starts a message of over {_MAX_MESSAGE:,} characters"
        if fault:
            raise UnderlierError(f"{name} {fault}")
    if walker.depth or text.strip():
        raise UnderlierError(f"{name} is cut short: the JSON is unfinished at line {line}")


class _JsonWalker:
    """Yields the values inside arrays, however they nest. `at` is how far it has read."""

    def __init__(self) -> None:
        self.depth = self.at = 0

    def values(self, text: str) -> Iterator[tuple[int, Any]]:
        self.at = 0
        while match := _next_value(text, self.at):
            self.at = start = match.start()
            if match[0] == "[" or (match[0] == "]" and self.depth):
                self.depth += 1 if match[0] == "[" else -1
                self.at += 1
            else:
                value, self.at = _DECODER.raw_decode(text, start)
                yield start, value
        self.at = len(text)

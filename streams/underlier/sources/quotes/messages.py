"""JSON files and feeds, and Databento's tables, as quotes."""

import json
import re
import time
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import Any

import pyarrow as pa

from underlier.model.errors import BadRecord, UnderlierError
from underlier.sources.quotes import vendors
from underlier.sources.quotes.batch import Batch
from underlier.sources.quotes.cells import Cells
from underlier.sources.quotes.clock import Clock
from underlier.sources.quotes.naming import Naming
from underlier.sources.quotes.options import QuoteOptions
from underlier.sources.quotes.skips import Skips

Numbered = list[tuple[int, Any]]

_MAX_DOCUMENT = 2**28
# Numbers stay text: a binary float would lose digits.
_decode = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str).raw_decode
_skip_blanks = re.compile(r"[\s,\ufeff]*").match
_DATABENTO_FIELDS = {
    "tsrecv": "ts_recv",
    "tsevent": "ts_event",
    "instrumentid": "instrument_id",
    "bidpx00": "bid_px",
    "askpx00": "ask_px",
}


class MessageReader:
    def __init__(self, name: str, naming: Naming, options: QuoteOptions, skips: Skips) -> None:
        self._place = f"{name} line"
        self._naming = naming
        self._options = options
        self._skips = skips
        self._clock = Clock(options.date_order, options.timezone)
        self._readers: dict[str, Callable[[vendors.Message], vendors.Found]] = {
            "json": vendors.ours,
            "polygon": vendors.polygon,
            "alpaca": vendors.alpaca,
            "databento": vendors.Databento(),
        }
        self._named = options.format if options.format in self._readers else None
        self._symbols: dict[tuple[str, object], str | None] = {}
        self._nameless: str | None = None

    def quotes(self, messages: Numbered, vendor: str | None = None) -> pa.Table | None:
        rows = []
        named, readers, symbols = vendor or self._named, self._readers, self._symbols
        now = str(int(time.time() * 1000)) if self._options.stamp_now else None
        for line, message in messages:
            try:
                if type(message) is not dict:
                    raise BadRecord("not-json", "a quote must be a JSON object")
                vendor = named or vendors.vendor_of(message)
                found = readers[vendor](message)
            except BadRecord as fault:
                self._skips.add(f"{self._place} {line}", fault)
                continue
            if isinstance(found, str):
                self._skips.pass_over(found)
                continue
            theirs, ts, last, bid, ask = found
            symbol = symbols.get((vendor, theirs)) if type(theirs) is str else None
            symbol = symbol or self._symbol(theirs, vendor)
            rows.append((line, symbol, now if ts is None else ts, last, bid, ask))
        if not rows:
            return None
        lines, *fields = zip(*rows, strict=True)
        names, stamps, *prices = map(_as_text, fields)
        batch = Batch(pa.array(lines, pa.int64()), self._place, self._skips)
        return batch.quotes(names, batch.times(stamps, self._clock), *prices)

    def _symbol(self, theirs: object, vendor: str) -> str | None:
        if isinstance(theirs, vendors.Unnamed):
            self._nameless = self._nameless or theirs
            if theirs != self._nameless:
                raise UnderlierError(
                    f"{self._place.removesuffix(' line')} holds several instruments and no "
                    "symbols: export it from Databento with map_symbols"
                )
            key = (vendor, None)
            self._symbols[key] = self._symbols.get(key) or self._naming.of_file(vendor)
            return self._symbols[key]
        if theirs is None:
            return self._naming.given and self._naming.of_file(vendor)
        if not isinstance(theirs, str) or not theirs.isprintable():
            return None
        if len(self._symbols) > 2**18:
            self._symbols.clear()
        self._symbols[vendor, theirs] = self._naming.of_row(theirs, vendor)
        return self._symbols[vendor, theirs]


def json_messages(blocks: Iterator[str], name: str, skips: Skips) -> Iterator[Numbered]:
    """An object or an array of them on each line, or else indented JSON."""
    first = next(blocks, "")
    if re.match(r"\s*(\[\s*\{?|\{)[ \t]*\n|\s*\[\{.*\},[ \t]*\n", first):
        yield _document(chain([first], blocks), name)
        return
    number = 0
    for block in chain([first], blocks):
        messages: Numbered = []
        for line in block[:-1].split("\n"):
            number += 1
            try:
                value, end = _decode(line)
                if end == len(line) and type(value) is dict:
                    messages.append((number, value))
                    continue
            except (ValueError, RecursionError):
                pass
            try:
                for _, value in _values(line):
                    messages.append((number, value))
            except (ValueError, RecursionError):
                skips.add(f"{name} line {number}", BadRecord("not-json", f"not JSON: {line!r:.60}"))
        yield messages


def databento_messages(cells: Cells) -> Numbered:
    names = [_DATABENTO_FIELDS.get(n := cells.columns.names[at], n) for at in cells.text]
    rows = zip(*(column.to_pylist() for column in cells.text.values()), strict=True)
    messages = (dict(zip(names, row, strict=True)) for row in rows)
    return list(zip(cells.lines.to_pylist(), messages, strict=True))


def _document(blocks: Iterable[str], name: str) -> Numbered:
    text = ""
    for block in blocks:
        text += block
        if len(text) > _MAX_DOCUMENT:
            raise UnderlierError(f"{name} is too large for one JSON document: use JSON Lines")
    messages, line, counted = [], 1, 0
    try:
        for at, value in _values(text):
            line += text.count("\n", counted, at)
            counted = at
            messages.append((line, value))
    except (ValueError, RecursionError) as error:
        raise UnderlierError(f"{name} is not JSON: {error}") from None
    return messages


def _values(text: str) -> Iterator[tuple[int, Any]]:
    """Each value and where it starts, with an outer array's items in place of the array."""
    at, inside = 0, False
    while (blanks := _skip_blanks(text, at)) and (at := blanks.end()) < len(text):
        if text[at] == "[]"[inside]:
            at, inside = at + 1, not inside
        else:
            value, end = _decode(text, at)
            yield at, value
            at = end
    if inside:
        raise ValueError("it ends inside an array")


def _as_text(values: tuple[Any, ...]) -> pa.Array:
    try:
        return pa.array(values, pa.string())
    except (pa.ArrowException, UnicodeError):
        # Something that is no number and no text: spell it out, for the check to refuse.
        fit = (v if v is None or (type(v) is str and v.isascii()) else ascii(v) for v in values)
        return pa.array(list(fit), pa.string())

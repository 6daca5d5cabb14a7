"""The messages of JSON files and feeds, and the rows of Databento's tables, as quotes."""

import time
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache, partial
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from underlier.model.errors import BadRecord, UnderlierError
from underlier.model.quote import read_detail
from underlier.sources.quotes.batch import Batch, all_of, numbered, spelled
from underlier.sources.quotes.clock import Clock
from underlier.sources.quotes.messages.documents import Messages
from underlier.sources.quotes.messages.fields import Decoded, Flat
from underlier.sources.quotes.messages.shortcuts import (
    Shortcut,
    usual_databento_rows,
    usual_messages,
)
from underlier.sources.quotes.naming import Naming
from underlier.sources.quotes.options import QuoteOptions
from underlier.sources.quotes.schema import DETAILS, joined, with_details
from underlier.sources.quotes.skips import Skips
from underlier.sources.quotes.tables.columns import DATABENTO_FIELDS
from underlier.sources.quotes.tables.layout import Cells
from underlier.sources.quotes.vendors import alpaca, massive, ours
from underlier.sources.quotes.vendors.databento import Databento, Unnamed
from underlier.sources.quotes.vendors.found import Found, Message

# `row` is the message's place among those that were read together.
_FOUND = ("row", "symbol", "ts", "last", "bid", "ask")
_ACCOUNTS = {
    "json": "our quote records",
    "polygon": "Massive's messages",
    "alpaca": "Alpaca's messages",
    "databento": "Databento's records; bars count at their end, a daily one at midnight UTC",
}


def vendor_of(message: Message) -> str:
    if "ev" in message:
        return "polygon"
    if "hd" in message:
        return "databento"
    return "alpaca" if "T" in message and "symbol" not in message else "json"


class MessageReader:
    def __init__(self, name: str, naming: Naming, options: QuoteOptions, skips: Skips) -> None:
        self._name = name
        self._naming = naming
        self._options = options
        self._skips = skips
        self._clock = Clock(options.date_order, options.timezone)
        self._readers: dict[str, Callable[[Message], Found]] = {
            "json": ours.read,
            "polygon": massive.read,
            "alpaca": alpaca.read,
            "databento": Databento(),
        }
        self._named = options.format if options.format in self._readers else None
        self._spell = {
            vendor: lru_cache(maxsize=2**17, typed=True)(partial(self._symbol, vendor=vendor))
            for vendor in self._readers
        }
        self._nameless: str | None = None

    def quotes(self, messages: Messages) -> pa.Table | None:
        lines, values = messages
        shortcut, vendor = None, ""
        if isinstance(values, Flat) or set(map(type, values)) == {dict}:
            vendor = self._named or vendor_of(values[-1])
            shortcut = usual_messages(
                values if isinstance(values, Flat) else Decoded(values), vendor
            )
        usual, rest = self._in_columns(shortcut, vendor, len(values))
        others = self._one_by_one(((row, values[row]) for row in rest), lines, self._named)
        return self._checked(lines, usual, others)

    def databento_rows(self, cells: Cells) -> pa.Table | None:
        names = [DATABENTO_FIELDS[cells.columns.names[at]] for at in cells.text]
        columns = dict(zip(names, map(pc.utf8_trim_whitespace, cells.text.values()), strict=True))
        usual, rest = self._in_columns(usual_databento_rows(columns), "databento", len(cells.lines))
        messages = pa.table(columns).take(pa.array(rest, pa.int64())).to_pylist()
        rows = zip(rest, messages, strict=True)
        others = self._one_by_one(rows, cells.lines, "databento")
        return self._checked(cells.lines, usual, others)

    def _checked(self, lines: pa.Array, *tables: pa.Table | None) -> pa.Table | None:
        parts = [table for table in tables if table]
        if not parts:
            return None
        found = parts[0] if len(parts) == 1 else joined(parts).sort_by("row")
        columns = {name: found[name].combine_chunks() for name in found.schema.names}
        rows, symbols, stamps, *prices = (columns[name] for name in _FOUND)
        details = {name: column for name, column in columns.items() if name in DETAILS}
        batch = Batch(lines.take(rows), f"{self._name} line", self._skips)
        return batch.quotes((symbols, batch.times(stamps, self._clock), *prices), details)

    def _in_columns(
        self, shortcut: Shortcut | None, vendor: str, count: int
    ) -> tuple[pa.Table | None, Sequence[int]]:
        """The plain trades and quotes, and which messages that leaves."""
        if shortcut is None or not shortcut.usual.true_count:
            return None, range(count)
        self._skips.read_as(self._name, _ACCOUNTS[vendor])
        usual, figures, details = shortcut
        found = pa.table([numbered(0, count), *figures, *details.values()], [*_FOUND, *details])
        found = found if all_of(usual) else found.filter(usual)
        symbols = found["symbol"].combine_chunks()
        found = found.set_column(
            1, "symbol", spelled(symbols, self._spell[vendor], self._naming.renames)
        )
        return found, pc.indices_nonzero(pc.invert(usual)).to_pylist()

    def _one_by_one(
        self, messages: Iterable[tuple[int, Any]], lines: pa.Array, named: str | None
    ) -> pa.Table | None:
        quotes, details, vendors = [], [], set()
        now = str(int(time.time() * 1000)) if self._options.stamp_now else None
        for row, message in messages:
            try:
                if type(message) is not dict:
                    raise BadRecord("not-json", "a quote must be a JSON object")
                vendor = named or vendor_of(message)
                found = self._readers[vendor](message)
            except BadRecord as fault:
                self._skips.add(f"{self._name} line {lines[row]}", fault)
                continue
            if isinstance(found, str):
                self._skips.pass_over(found)
                continue
            theirs, ts, *prices = map(found.get, _FOUND[1:])
            named_well = theirs is None or isinstance(theirs, str)
            symbol = self._spell[vendor](theirs) if named_well else None
            quotes.append((row, symbol, now if ts is None else ts, *prices))
            details.append(read_detail(found))
            vendors.add(vendor)
        if not quotes:
            return None
        for vendor in sorted(vendors):
            self._skips.read_as(self._name, _ACCOUNTS[vendor])
        places, *fields = zip(*quotes, strict=True)
        table = pa.table([pa.array(places, pa.int64()), *map(_as_text, fields)], _FOUND)
        return with_details(table, details)

    def _symbol(self, theirs: str | None, vendor: str) -> str | None:
        if isinstance(theirs, Unnamed):
            self._nameless = self._nameless or theirs
            if theirs != self._nameless:
                raise UnderlierError(
                    f"{self._name} holds several instruments and no symbols: "
                    "export it from Databento with map_symbols"
                )
            return self._naming.of_file(vendor)
        if theirs is None:
            return self._naming.given and self._naming.of_file(vendor)
        return self._naming.of_row(theirs, vendor) if theirs.isprintable() else None


def _as_text(values: tuple[Any, ...]) -> pa.Array:
    try:
        return pa.array(values, pa.string())
    except (pa.ArrowException, UnicodeError):
        # Something that is no number and no text: spell it out, for the check to refuse.
        fit = (v if v is None or (isinstance(v, str) and v.isascii()) else ascii(v) for v in values)
        return pa.array(list(fit), pa.string())

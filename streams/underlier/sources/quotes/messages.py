"""The messages of JSON files and feeds, and the rows of Databento's tables, as quotes."""

import time
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from underlier.model.errors import BadRecord, UnderlierError
from underlier.sources.quotes import vendors
from underlier.sources.quotes.batch import Batch, all_of, numbered
from underlier.sources.quotes.cells import Cells
from underlier.sources.quotes.clock import Clock
from underlier.sources.quotes.documents import Messages
from underlier.sources.quotes.naming import Naming
from underlier.sources.quotes.options import QuoteOptions
from underlier.sources.quotes.shortcuts import Shortcut, usual_databento_rows, usual_messages
from underlier.sources.quotes.skips import Skips

# `row` is the message's place among those that were read together.
_FOUND = ("row", "symbol", "ts", "last", "bid", "ask")
_DATABENTO_FIELDS = {
    "tsrecv": "ts_recv",
    "tsevent": "ts_event",
    "instrumentid": "instrument_id",
    "bidpx00": "bid_px",
    "askpx00": "ask_px",
}


class MessageReader:
    def __init__(self, name: str, naming: Naming, options: QuoteOptions, skips: Skips) -> None:
        self._name = name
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
        self._known_symbol = lru_cache(maxsize=2**17, typed=True)(self._symbol)
        self._nameless: str | None = None

    def quotes(self, messages: Messages) -> pa.Table | None:
        lines, values = messages
        shortcut, vendor = None, ""
        if set(map(type, values)) == {dict}:
            vendor = self._named or vendors.vendor_of(values[-1])
            shortcut = usual_messages(values, vendor)
        usual, rest = self._in_columns(shortcut, vendor, len(values))
        others = self._one_by_one(((row, values[row]) for row in rest), lines, self._named)
        return self._checked(pa.array(lines, pa.int64()), usual, others)

    def databento_rows(self, cells: Cells) -> pa.Table | None:
        names = [_DATABENTO_FIELDS.get(n := cells.columns.names[at], n) for at in cells.text]
        columns = dict(zip(names, map(pc.utf8_trim_whitespace, cells.text.values()), strict=True))
        usual, rest = self._in_columns(usual_databento_rows(columns), "databento", len(cells.lines))
        messages = pa.table(columns).take(pa.array(rest, pa.int64())).to_pylist()
        rows = zip(rest, messages, strict=True)
        others = self._one_by_one(rows, cells.lines.to_pylist(), "databento")
        return self._checked(cells.lines, usual, others)

    def _checked(self, lines: pa.Array, *tables: pa.Table | None) -> pa.Table | None:
        parts = [table for table in tables if table]
        if not parts:
            return None
        found = parts[0] if len(parts) == 1 else pa.concat_tables(parts).sort_by("row")
        rows, symbols, stamps, *prices = (column.combine_chunks() for column in found.columns)
        batch = Batch(lines.take(rows), f"{self._name} line", self._skips)
        return batch.quotes(symbols, batch.times(stamps, self._clock), *prices)

    def _in_columns(
        self, shortcut: Shortcut | None, vendor: str, count: int
    ) -> tuple[pa.Table | None, Sequence[int]]:
        """The plain trades and quotes, and which messages that leaves."""
        if shortcut is None:
            return None, range(count)
        usual, columns = shortcut
        found = pa.table([numbered(0, count), *columns], _FOUND)
        found = found if all_of(usual) else found.filter(usual)
        theirs = found["symbol"].combine_chunks().dictionary_encode()
        ours = [self._known_symbol(symbol, vendor) for symbol in theirs.dictionary.to_pylist()]
        found = found.set_column(1, "symbol", pa.array(ours, pa.string()).take(theirs.indices))
        return found, pc.indices_nonzero(pc.invert(usual)).to_pylist()

    def _one_by_one(
        self, messages: Iterable[tuple[int, Any]], lines: Sequence[int], named: str | None
    ) -> pa.Table | None:
        quotes = []
        now = str(int(time.time() * 1000)) if self._options.stamp_now else None
        for row, message in messages:
            try:
                if type(message) is not dict:
                    raise BadRecord("not-json", "a quote must be a JSON object")
                vendor = named or vendors.vendor_of(message)
                found = self._readers[vendor](message)
            except BadRecord as fault:
                self._skips.add(f"{self._name} line {lines[row]}", fault)
                continue
            if isinstance(found, str):
                self._skips.pass_over(found)
                continue
            theirs, ts, last, bid, ask = found
            named_well = theirs is None or isinstance(theirs, str)
            symbol = self._known_symbol(theirs, vendor) if named_well else None
            quotes.append((row, symbol, now if ts is None else ts, last, bid, ask))
        if not quotes:
            return None
        places, *fields = zip(*quotes, strict=True)
        return pa.table([pa.array(places, pa.int64()), *map(_as_text, fields)], _FOUND)

    def _symbol(self, theirs: str | None, vendor: str) -> str | None:
        if isinstance(theirs, vendors.Unnamed):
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
        fit = (v if v is None or (type(v) is str and v.isascii()) else ascii(v) for v in values)
        return pa.array(list(fit), pa.string())

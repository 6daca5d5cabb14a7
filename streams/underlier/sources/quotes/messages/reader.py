"""The messages of JSON files and feeds, and the rows of Databento's tables, as quotes."""

import time
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache, partial
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from underlier.model.errors import BadRecord, UnderlierError
from underlier.model.quote import read_detail
from underlier.sources.quotes.batch import RowBatch, all_of, numbered, respell_symbols
from underlier.sources.quotes.messages.documents import Messages
from underlier.sources.quotes.messages.fast_path import (
    PlainMessages,
    usual_databento_rows,
    usual_messages,
)
from underlier.sources.quotes.messages.fields import DecodedObjects, FlatJsonLines
from underlier.sources.quotes.options import QuoteOptions
from underlier.sources.quotes.schema import DETAILS, joined, with_details
from underlier.sources.quotes.skips import Skips
from underlier.sources.quotes.symbol_resolver import SymbolResolver
from underlier.sources.quotes.tables.columns import DATABENTO_FIELDS
from underlier.sources.quotes.tables.layout import Cells
from underlier.sources.quotes.timestamps import TimeParser
from underlier.sources.quotes.vendors import alpaca, massive, ours
from underlier.sources.quotes.vendors.common import FieldsOrLabel, Message
from underlier.sources.quotes.vendors.databento import DatabentoReader, InstrumentId

# `row` is the message's place among those that were read together.
_COLUMNS = ("row", "symbol", "ts", "last", "bid", "ask")
_FORMAT_DESCRIPTIONS = {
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
    """Converts one file's messages to quotes: plain ones by column, the rest one by one."""

    def __init__(
        self, name: str, resolver: SymbolResolver, options: QuoteOptions, skips: Skips
    ) -> None:
        self._name = name
        self._resolver = resolver
        self._options = options
        self._skips = skips
        self._time_parser = TimeParser(options.date_order, options.timezone)
        self._readers: dict[str, Callable[[Message], FieldsOrLabel]] = {
            "json": ours.read,
            "polygon": massive.read,
            "alpaca": alpaca.read,
            "databento": DatabentoReader(),
        }
        self._named_vendor = options.format if options.format in self._readers else None
        self._spell = {
            vendor: lru_cache(maxsize=2**17, typed=True)(partial(self._symbol, vendor=vendor))
            for vendor in self._readers
        }
        self._only_instrument: str | None = None

    def quotes(self, messages: Messages) -> pa.Table | None:
        lines, values = messages
        plain, vendor = None, ""
        if isinstance(values, FlatJsonLines) or set(map(type, values)) == {dict}:
            vendor = self._named_vendor or vendor_of(values[-1])
            plain = usual_messages(
                values if isinstance(values, FlatJsonLines) else DecodedObjects(values), vendor
            )
        usual, rest = self._in_columns(plain, vendor, len(values))
        others = self._one_by_one(((row, values[row]) for row in rest), lines, self._named_vendor)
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
        merged = parts[0] if len(parts) == 1 else joined(parts).sort_by("row")
        columns = {name: merged[name].combine_chunks() for name in merged.schema.names}
        rows, symbols, stamps, *prices = (columns[name] for name in _COLUMNS)
        details = {name: column for name, column in columns.items() if name in DETAILS}
        batch = RowBatch(lines.take(rows), f"{self._name} line", self._skips)
        return batch.quotes((symbols, batch.times(stamps, self._time_parser), *prices), details)

    def _in_columns(
        self, plain: PlainMessages | None, vendor: str, count: int
    ) -> tuple[pa.Table | None, Sequence[int]]:
        """The plain trades and quotes, and which messages that leaves."""
        if plain is None or not plain.usual.true_count:
            return None, range(count)
        self._skips.read_as(self._name, _FORMAT_DESCRIPTIONS[vendor])
        usual, base_columns, details = plain
        table = pa.table(
            [numbered(0, count), *base_columns, *details.values()], [*_COLUMNS, *details]
        )
        table = table if all_of(usual) else table.filter(usual)
        symbols = table["symbol"].combine_chunks()
        table = table.set_column(
            1, "symbol", respell_symbols(symbols, self._spell[vendor], self._resolver.renames)
        )
        return table, pc.indices_nonzero(pc.invert(usual)).to_pylist()

    def _one_by_one(
        self, messages: Iterable[tuple[int, Any]], lines: pa.Array, named_vendor: str | None
    ) -> pa.Table | None:
        quotes, details, vendors = [], [], set()
        now = str(int(time.time() * 1000)) if self._options.stamp_now else None
        for row, message in messages:
            try:
                if type(message) is not dict:
                    raise BadRecord("not-json", "a quote must be a JSON object")
                vendor = named_vendor or vendor_of(message)
                record = self._readers[vendor](message)
            except BadRecord as fault:
                self._skips.add(f"{self._name} line {lines[row]}", fault)
                continue
            if isinstance(record, str):
                self._skips.pass_over(record)
                continue
            vendor_symbol, ts, *prices = map(record.get, _COLUMNS[1:])
            is_text = vendor_symbol is None or isinstance(vendor_symbol, str)
            symbol = self._spell[vendor](vendor_symbol) if is_text else None
            quotes.append((row, symbol, now if ts is None else ts, *prices))
            details.append(read_detail(record))
            vendors.add(vendor)
        if not quotes:
            return None
        for vendor in sorted(vendors):
            self._skips.read_as(self._name, _FORMAT_DESCRIPTIONS[vendor])
        places, *fields = zip(*quotes, strict=True)
        table = pa.table([pa.array(places, pa.int64()), *map(_as_text, fields)], _COLUMNS)
        return with_details(table, details)

    def _symbol(self, vendor_symbol: str | None, vendor: str) -> str | None:
        if isinstance(vendor_symbol, InstrumentId):
            self._only_instrument = self._only_instrument or vendor_symbol
            if vendor_symbol != self._only_instrument:
                raise UnderlierError(
                    f"{self._name} holds several instruments and no symbols: "
                    "export it from Databento with map_symbols"
                )
            return self._resolver.of_file(vendor)
        if vendor_symbol is None:
            return self._resolver.given and self._resolver.of_file(vendor)
        return self._resolver.of_row(vendor_symbol, vendor) if vendor_symbol.isprintable() else None


def _as_text(values: tuple[Any, ...]) -> pa.Array:
    try:
        return pa.array(values, pa.string())
    except (pa.ArrowException, UnicodeError):
        # Something that is no number and no text: spell it out, for the check to refuse.
        fit = (v if v is None or (isinstance(v, str) and v.isascii()) else ascii(v) for v in values)
        return pa.array(list(fit), pa.string())

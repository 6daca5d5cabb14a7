"""Converts and validates rows a column at a time, so that a usual row runs no Python."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from underlier.model.errors import BadRecord
from underlier.model.quote import (
    MAX_ID,
    MAX_SYMBOL,
    MAX_TS,
    MIN_TS,
    Detail,
    make_tick,
    trade_id,
)
from underlier.sources.quotes.schema import SCHEMA, Details, joined, table_of, ticks_of
from underlier.sources.quotes.skips import Skips
from underlier.sources.quotes.timestamps import TimeParser

_PLAIN_PRICE = r"(?:[1-9][0-9]{0,8}(?:\.[0-9]{1,9})?|0\.[0-9]{0,4}[1-9][0-9]{0,4})"
_PLAIN_SYMBOL = f"[!-~](?:[ -~]{{0,{MAX_SYMBOL - 2}}}[!-~])?"
_PLAIN_ID = rf"[ !#-\[\]-~]{{1,{MAX_ID}}}"
_PER_MILLISECOND = {13: 1, 16: 10**3, 19: 10**6}


class RowBatch:
    """Some rows of one file, being converted to quotes. Only a row's first fault is reported."""

    def __init__(self, lines: pa.Array, place: str, skips: Skips) -> None:
        self._lines = lines
        self._place = place
        self._skips = skips
        self._faults: dict[int, BadRecord] = {}
        self._dropped: pa.Array | None = None
        # Prices that are known to be plain throughout, and need no second look.
        self._plain: list[pa.Array] = []

    def convert(self, column: pa.Array, read: Callable[[str], Any], kind: pa.DataType) -> pa.Array:
        """Converts a column by calling `read` once for each distinct text, and notes faults."""
        encoded = column.dictionary_encode()
        values, faults = [], {}
        for index, text in enumerate(encoded.dictionary.to_pylist()):
            try:
                values.append(read(text))
            except BadRecord as fault:
                values.append(None)
                faults[index] = fault
        if faults:
            for row, index in enumerate(encoded.indices.to_pylist()):
                if index in faults:
                    self._faults.setdefault(row, faults[index])
        return pa.array(values, kind).take(encoded.indices)

    def are_plain(self, prices: pa.Array) -> bool:
        """Whether every price is a plain positive decimal, which needs no conversion."""
        if plain := all_match(prices, _PLAIN_PRICE):
            self._plain.append(prices)
        return plain

    def times(self, column: pa.Array, time_parser: TimeParser) -> pa.Array:
        if not time_parser.daily and not column.null_count:
            with suppress(pa.ArrowInvalid):
                if (quick := _parse_time_column(column, time_parser)) is not None:
                    return quick
        return self.convert(column.fill_null(""), time_parser.read, pa.int64())

    def drop(self, rows: pa.Array, kind: str) -> None:
        """Leaves out rows that are valid but are not quotes, and counts them under `kind`."""
        self._skips.pass_over(kind, rows.true_count)
        if rows.true_count:
            self._dropped = rows if self._dropped is None else pc.or_(self._dropped, rows)

    def quotes(
        self, base_columns: Sequence[pa.Array], details: Details, close: bool = False
    ) -> pa.Table:
        """The usable rows of symbol, ts, last, bid and ask, with their line numbers as `order`.

        `make_tick` judges every row but those that it would plainly take as they are.
        """
        present = {name: column for name, column in details.items() if _has_values(name, column)}
        rows = pa.table(
            [*base_columns, self._lines, pa.repeat(close, len(self._lines))], schema=SCHEMA
        )
        for name, column in present.items():
            rows = rows.append_column(name, column)
        plain = self._plainly_usable(base_columns, present)
        if self._faults:
            plain = pc.and_not(plain, pa.array(row in self._faults for row in range(len(rows))))
        unsure = pc.invert(plain)
        if self._dropped is not None:
            plain, unsure = pc.and_not(plain, self._dropped), pc.and_not(unsure, self._dropped)
        if not unsure.true_count:
            return rows if self._dropped is None else rows.filter(plain)
        unsure_rows = pc.indices_nonzero(unsure)
        ticks, accepted_rows = [], []
        to_check = rows.take(unsure_rows)
        lines = to_check["order"].to_pylist()
        for row, line, tick in zip(unsure_rows.to_pylist(), lines, ticks_of(to_check), strict=True):
            try:
                if row in self._faults:
                    raise self._faults[row]
                ticks.append(make_tick(*tick[:5], order=line, detail=_short_ids(tick.detail)))
                accepted_rows.append(row)
            except BadRecord as fault:
                self._skips.add(f"{self._place} {line}", fault.with_traceback(None))
        # By row, because one line may hold several quotes.
        places = pa.concat_arrays([pc.indices_nonzero(plain), pa.array(accepted_rows, pa.uint64())])
        usable = joined([rows.filter(plain), table_of(ticks, close)])
        return usable.take(pc.sort_indices(places))

    def _plainly_usable(self, base_columns: Sequence[pa.Array], details: Details) -> pa.Array:
        symbol, ts, last, bid, ask = base_columns
        # Equal floats may be different decimals, so a locked quote is plain only if spelled alike.
        plain_bid, plain_ask = self._if_plain(bid), self._if_plain(ask)
        uncrossed = pc.or_(
            pc.less(plain_bid.cast("double"), plain_ask.cast("double")),
            pc.equal(plain_bid, plain_ask),
        )
        traded = self._if_plain(last).is_valid()
        traded_if_at_all = pc.or_(traded, last.is_null())
        no_bid_ask = details["no_bid_ask"].fill_null(False) if "no_bid_ask" in details else False
        priced = pc.if_else(
            pc.and_(bid.is_null(), ask.is_null()),
            pc.or_(traded, pc.and_(last.is_null(), no_bid_ask)),
            pc.and_not(pc.and_(uncrossed, traded_if_at_all), no_bid_ask),
        )
        symbol_ok = matching(symbol, _PLAIN_SYMBOL).is_valid()
        time_ok = pc.and_(pc.greater_equal(ts, MIN_TS), pc.less(ts, MAX_TS))
        plain = pc.and_(pc.and_(priced, symbol_ok), time_ok)
        for name in details.keys() & {"id", "cancels", "condition"}:
            fits = pc.and_(traded, matching(details[name], _PLAIN_ID).is_valid())
            plain = pc.and_(plain, pc.or_(details[name].is_null(), fits))
        return plain.fill_null(False)

    def _if_plain(self, prices: pa.Array) -> pa.Array:
        checked = any(prices is plain for plain in self._plain)
        return prices if checked else matching(prices, _PLAIN_PRICE)


def respell_symbols(
    symbols: pa.Array, spell: Callable[[str], str | None], renames: bool
) -> pa.Array:
    """The symbols with `spell` applied to each distinct one.

    Unless `renames` is set, symbols of only capitals and digits are left as they are.
    """
    plain = pc.and_(pc.ascii_is_alnum(symbols), pc.ascii_is_upper(symbols))
    to_respell = symbols.is_valid() if renames else pc.invert(plain).fill_null(False)
    encoded = symbols.filter(to_respell).dictionary_encode()
    respelled = pa.array(list(map(spell, encoded.dictionary.to_pylist())), pa.string())
    if respelled.equals(encoded.dictionary):
        return symbols
    return pc.replace_with_mask(symbols, to_respell, respelled.take(encoded.indices))


def blanks_as_null(column: pa.Array) -> pa.Array:
    blank = pc.equal(column, "")
    return pc.if_else(blank, None, column) if blank.true_count else column


def numbered(first: int, count: int) -> pa.Array:
    """The `count` consecutive integers from `first`."""
    return pc.add(_counting(1 << count.bit_length())[:count], first)


def all_of(mask: pa.Array) -> bool:
    """Whether every value that is not null is true."""
    return bool(pc.all(mask, min_count=0).as_py())


def all_match(column: pa.Array, pattern: str) -> bool:
    """Whether every cell that is not null matches the pattern, which must match no newline.

    One search of the joined text is quicker than one for each cell.
    """
    cells = column.drop_null()
    if not len(cells):
        return True
    text = pc.binary_join(pa.ListArray.from_arrays([0, len(cells)], cells), "\n")
    whole = pc.match_substring_regex(text, f"^{pattern}(?:\n{pattern})*$")
    return all_of(whole) and b"\n" not in cells.buffers()[2].to_pybytes()


def matching(column: pa.Array, pattern: str) -> pa.Array:
    """The cells that match, and nulls for the others."""
    if all_match(column, pattern):
        return column
    return pc.if_else(pc.match_substring_regex(column, f"^{pattern}$"), column, None)


@lru_cache(maxsize=32)
def _counting(count: int) -> pa.Array:
    return pc.subtract(pc.cumulative_sum(pa.repeat(1, count)), 1)


def _parse_time_column(column: pa.Array, time_parser: TimeParser) -> pa.Array | None:
    """A whole column of Unix or ISO 8601 times at once. None or ArrowInvalid if it is not one."""
    lengths = pc.min_max(pc.binary_length(column)).as_py()
    if all_of(pc.ascii_is_decimal(column)):
        if lengths["min"] != lengths["max"] or lengths["min"] not in (10, *_PER_MILLISECOND):
            return None
        numbers = column.cast(pa.int64())
        if lengths["min"] == 10:
            return pc.multiply(numbers, 1000)
        return pc.divide(numbers, _PER_MILLISECOND[lengths["min"]])
    if lengths["min"] < len("2018-06-01 16:00"):
        return None
    try:
        moments = column.cast(pa.timestamp("ns", "UTC"))
    except pa.ArrowInvalid:
        if time_parser.zone is None:
            return None
        moments = pc.assume_timezone(column.cast(pa.timestamp("ns")), str(time_parser.zone))
    return pc.divide(moments.cast(pa.int64()), 10**6)


def _has_values(name: str, column: pa.Array) -> bool:
    return bool(column.true_count if name == "no_bid_ask" else column.null_count < len(column))


def _short_ids(detail: Detail) -> Detail:
    return detail._replace(id=trade_id(detail.id), cancels=trade_id(detail.cancels))

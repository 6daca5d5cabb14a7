"""What `vendors` makes of plain trades and quotes, worked out for many messages at once.

`vendors` is the definition, and reads every message that is left here. A test holds the two
together.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import orjson
import pyarrow as pa
import pyarrow.compute as pc

from underlier.model.conditions import cause_of
from underlier.model.record import SCHEMA
from underlier.sources.quotes.batch import blanks_as_null, matching
from underlier.sources.quotes.messages.fields import Fields
from underlier.sources.quotes.schema import Details
from underlier.sources.quotes.vendors import alpaca, massive
from underlier.sources.quotes.vendors.databento import (
    BAD_TS_RECV,
    BOOKS_AND_TRADES,
    MAYBE_BAD_BOOK,
    NO_PRICE,
)

_OUR_DETAILS = ("id", "conditions", "cancels", "halted", "firm", "delay_ms")
_SOUND_FLAGS = ["", *(str(n) for n in range(256) if not n & (BAD_TS_RECV | MAYBE_BAD_BOOK))]


class Shortcut(NamedTuple):
    """Which messages are plain; and the symbol, time, last, bid and ask, and details, of those."""

    usual: pa.Array
    figures: list[pa.Array]
    details: Details


class _Feed(NamedTuple):
    kind: str
    symbol: str
    trade: str
    quote: str
    is_firm: Callable[[Any], bool]
    cause: Callable[[Any, Any], str]


_FEEDS = {
    "polygon": _Feed(
        "ev", "sym", "T", "Q", massive.is_firm, lambda said, _: cause_of(massive.ids(said))
    ),
    "alpaca": _Feed("T", "S", "t", "q", alpaca.is_firm, cause_of),
}


def usual_messages(fields: Fields, vendor: str) -> Shortcut | None:
    try:
        if vendor in _FEEDS:
            return _trades_and_quotes(fields, _FEEDS[vendor])
        return _ours(fields) if vendor == "json" else None
    except (pa.ArrowException, UnicodeError, TypeError):
        return None


def usual_databento_rows(columns: dict[str, pa.Array]) -> Shortcut | None:
    if not {"rtype", "symbol", "ts_recv"} <= columns.keys():
        return None
    symbol, ts = columns["symbol"], columns["ts_recv"]
    blank = pa.repeat("", len(ts))
    traded = pc.equal(columns.get("action", blank), "T")
    usual = pc.is_in(columns["rtype"], pa.array(BOOKS_AND_TRADES))
    usual = pc.and_(usual, pc.and_(pc.not_equal(symbol, ""), pc.not_equal(ts, "")))
    if "flags" in columns:
        usual = pc.and_(usual, pc.is_in(columns["flags"], pa.array(_SOUND_FLAGS)))
    prices = []
    last = pc.if_else(traded, columns.get("price", blank), "")
    for column in (last, columns.get("bid_px", blank), columns.get("ask_px", blank)):
        absent = pc.is_in(column, pa.array(["", NO_PRICE]))
        prices.append(_dollars(pc.if_else(absent, None, column)))
        usual = pc.and_(usual, pc.or_(absent, prices[-1].is_valid()))
    # A book that lacks a side is left to the definition.
    whole = pc.and_(prices[1].is_valid(), prices[2].is_valid())
    if "bid_px" not in columns:
        whole = pc.and_(traded, prices[2].is_null())
    return Shortcut(pc.and_(usual, whole), [symbol, ts, *prices], {})


def _ours(fields: Fields) -> Shortcut:
    schema, *figures = fields.text("schema", "symbol", "ts", "last", "bid", "ask")
    usual = pc.and_(figures[0].is_valid(), figures[1].is_valid())
    usual = pc.and_(usual, pc.equal(schema, str(SCHEMA)).fill_null(True))
    for name in _OUR_DETAILS:
        usual = pc.and_(usual, fields.json(name).is_null())
    return Shortcut(usual, figures, {})


def _trades_and_quotes(fields: Fields, feed: _Feed) -> Shortcut:
    kind, symbol, ts, last, bid, ask = fields.text(feed.kind, feed.symbol, "t", "p", "bp", "ap")
    traded, quoted = (pc.equal(kind, it).fill_null(False) for it in (feed.trade, feed.quote))
    conditions = fields.json("c")
    sides = (pc.not_equal(pc.ascii_trim(side, "0."), "") for side in (bid, ask))
    firm = _each(_only(quoted, conditions), feed.is_firm, pa.bool_()).fill_null(True)
    booked = pc.and_(pc.and_(quoted, firm), pc.and_(*sides).fill_null(False))
    details = {"no_book": pc.and_not(quoted, booked)}
    usual = pc.and_(pc.or_(traded, quoted), pc.and_(symbol.is_valid(), ts.is_valid()))
    if traded.true_count:
        venue, tape, update = fields.text("x", "z", "u")
        number = _only(traded, fields.json("i"))
        digits = matching(pc.ascii_trim(number, '"'), r"\w*")
        usual = pc.and_(usual, pc.equal(number.is_valid(), digits.is_valid()))
        usual = pc.and_(usual, update.is_null())
        venue = venue.fill_null("")
        details["id"] = pc.binary_join_element_wise(venue, blanks_as_null(digits), ":")
        tape = matching(tape, r"\w").fill_null("")
        pairs = pc.binary_join_element_wise("[", _only(traded, conditions), ',"', tape, '"]', "")
        details["condition"] = _each(pairs, lambda pair: feed.cause(*pair) or None, pa.string())
    figures = [symbol, ts, _only(traded, last), _only(booked, bid), _only(booked, ask)]
    return Shortcut(usual, figures, details)


def _only(rows: pa.Array, column: pa.Array) -> pa.Array:
    if rows.true_count == len(rows) or column.null_count == len(column):
        return column
    return pc.if_else(rows, column, None)


def _each(texts: pa.Array, read: Callable[[Any], object], kind: pa.DataType) -> pa.Array:
    """Calls `read` once for each distinct JSON text."""
    encoded = texts.dictionary_encode()
    values = [read(orjson.loads(text)) for text in encoded.dictionary.to_pylist()]
    return pa.array(values, kind).take(encoded.indices)


def _dollars(column: pa.Array) -> pa.Array:
    """From billionths of a dollar or from nine decimals, for $1 and up. Null for the rest."""
    plain = matching(column, r"[1-9][0-9]{0,5}\.?[0-9]{9}").cast(pa.binary())
    dollars = pc.ascii_rtrim(pc.binary_slice(plain, 0, -9).cast(pa.string()), ".")
    cents, rest = (pc.binary_slice(plain, *cut).cast(pa.string()) for cut in ((-9, -7), (-7, 99)))
    return pc.binary_join_element_wise(dollars, ".", cents, pc.ascii_rtrim(rest, "0"), "")

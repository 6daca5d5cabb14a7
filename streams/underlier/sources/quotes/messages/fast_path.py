"""The fast path for plain trades and quotes: many messages at once, a column at a time.

The readers in `vendors` define the result, and read every message that this leaves. A test checks
that the two agree.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import orjson
import pyarrow as pa
import pyarrow.compute as pc

from underlier.model.conditions import cause_of
from underlier.model.record import SCHEMA
from underlier.sources.quotes.batch import blanks_as_null, matching
from underlier.sources.quotes.messages.fields import JsonFields
from underlier.sources.quotes.schema import Details
from underlier.sources.quotes.vendors import alpaca, massive
from underlier.sources.quotes.vendors.databento import (
    BAD_TS_RECV,
    MAYBE_BAD_BOOK,
    NO_PRICE,
    QUOTE_AND_TRADE_RTYPES,
)

_OUR_DETAILS = ("id", "conditions", "cancels", "halted", "firm", "delay_ms")
_SOUND_FLAGS = ["", *(str(n) for n in range(256) if not n & (BAD_TS_RECV | MAYBE_BAD_BOOK))]


class PlainMessages(NamedTuple):
    """The fast path's result. `usual` marks the messages that it could read.

    `base_columns` has the columns of symbol, time, last, bid and ask, which hold only for those.
    """

    usual: pa.Array
    base_columns: list[pa.Array]
    details: Details


class _FeedFormat(NamedTuple):
    """A vendor's keys for a message's kind and symbol, its kinds, and its condition rules."""

    kind: str
    symbol: str
    trade: str
    quote: str
    is_firm: Callable[[Any], bool]
    cause: Callable[[Any, Any], str]


_FEEDS = {
    "polygon": _FeedFormat(
        "ev",
        "sym",
        "T",
        "Q",
        massive.is_firm,
        lambda conditions, _: cause_of(massive.trade_conditions(conditions)),
    ),
    "alpaca": _FeedFormat("T", "S", "t", "q", alpaca.is_firm, cause_of),
}


def usual_messages(fields: JsonFields, vendor: str) -> PlainMessages | None:
    try:
        if vendor in _FEEDS:
            return _trades_and_quotes(fields, _FEEDS[vendor])
        return _ours(fields) if vendor == "json" else None
    except (pa.ArrowException, UnicodeError, TypeError):
        return None


def usual_databento_rows(columns: dict[str, pa.Array]) -> PlainMessages | None:
    if not {"rtype", "symbol", "ts_recv"} <= columns.keys():
        return None
    symbol, ts = columns["symbol"], columns["ts_recv"]
    blank = pa.repeat("", len(ts))
    traded = pc.equal(columns.get("action", blank), "T")
    usual = pc.is_in(columns["rtype"], pa.array(QUOTE_AND_TRADE_RTYPES))
    usual = pc.and_(usual, pc.and_(pc.not_equal(symbol, ""), pc.not_equal(ts, "")))
    if "flags" in columns:
        usual = pc.and_(usual, pc.is_in(columns["flags"], pa.array(_SOUND_FLAGS)))
    prices = []
    last = pc.if_else(traded, columns.get("price", blank), "")
    for column in (last, columns.get("bid_px", blank), columns.get("ask_px", blank)):
        absent = pc.is_in(column, pa.array(["", NO_PRICE]))
        prices.append(_dollars(pc.if_else(absent, None, column)))
        usual = pc.and_(usual, pc.or_(absent, prices[-1].is_valid()))
    # A quote that lacks a side is left to the vendor's reader.
    complete = pc.and_(prices[1].is_valid(), prices[2].is_valid())
    if "bid_px" not in columns:
        complete = pc.and_(traded, prices[2].is_null())
    return PlainMessages(pc.and_(usual, complete), [symbol, ts, *prices], {})


def _ours(fields: JsonFields) -> PlainMessages:
    schema, *base_columns = fields.text("schema", "symbol", "ts", "last", "bid", "ask")
    usual = pc.and_(base_columns[0].is_valid(), base_columns[1].is_valid())
    usual = pc.and_(usual, pc.equal(schema, str(SCHEMA)).fill_null(True))
    for name in _OUR_DETAILS:
        usual = pc.and_(usual, fields.json(name).is_null())
    return PlainMessages(usual, base_columns, {})


def _trades_and_quotes(fields: JsonFields, feed: _FeedFormat) -> PlainMessages:
    kind, symbol, ts, last, bid, ask = fields.text(feed.kind, feed.symbol, "t", "p", "bp", "ap")
    traded, quoted = (pc.equal(kind, it).fill_null(False) for it in (feed.trade, feed.quote))
    conditions = fields.json("c")
    sides = (pc.not_equal(pc.ascii_trim(side, "0."), "") for side in (bid, ask))
    firm = _map_distinct(_null_unless(quoted, conditions), feed.is_firm, pa.bool_()).fill_null(True)
    has_bid_ask = pc.and_(pc.and_(quoted, firm), pc.and_(*sides).fill_null(False))
    details = {"no_bid_ask": pc.and_not(quoted, has_bid_ask)}
    usual = pc.and_(pc.or_(traded, quoted), pc.and_(symbol.is_valid(), ts.is_valid()))
    if traded.true_count:
        venue, tape, update = fields.text("x", "z", "u")
        number = _null_unless(traded, fields.json("i"))
        digits = matching(pc.ascii_trim(number, '"'), r"\w*")
        usual = pc.and_(usual, pc.equal(number.is_valid(), digits.is_valid()))
        usual = pc.and_(usual, update.is_null())
        venue = venue.fill_null("")
        details["id"] = pc.binary_join_element_wise(venue, blanks_as_null(digits), ":")
        tape = matching(tape, r"\w").fill_null("")
        pairs = pc.binary_join_element_wise(
            "[", _null_unless(traded, conditions), ',"', tape, '"]', ""
        )
        details["condition"] = _map_distinct(
            pairs, lambda pair: feed.cause(*pair) or None, pa.string()
        )
    base_columns = [
        symbol,
        ts,
        _null_unless(traded, last),
        _null_unless(has_bid_ask, bid),
        _null_unless(has_bid_ask, ask),
    ]
    return PlainMessages(usual, base_columns, details)


def _null_unless(rows: pa.Array, column: pa.Array) -> pa.Array:
    if rows.true_count == len(rows) or column.null_count == len(column):
        return column
    return pc.if_else(rows, column, None)


def _map_distinct(texts: pa.Array, read: Callable[[Any], object], kind: pa.DataType) -> pa.Array:
    """Calls `read` once for each distinct JSON text."""
    encoded = texts.dictionary_encode()
    values = [read(orjson.loads(text)) for text in encoded.dictionary.to_pylist()]
    return pa.array(values, kind).take(encoded.indices)


def _dollars(column: pa.Array) -> pa.Array:
    """Prices in dollars.

    From billionths of a dollar or from nine decimals, for $1 and up. Null for the rest.
    """
    plain = matching(column, r"[1-9][0-9]{0,5}\.?[0-9]{9}").cast(pa.binary())
    dollars = pc.ascii_rtrim(pc.binary_slice(plain, 0, -9).cast(pa.string()), ".")
    cents, rest = (pc.binary_slice(plain, *cut).cast(pa.string()) for cut in ((-9, -7), (-7, 99)))
    return pc.binary_join_element_wise(dollars, ".", cents, pc.ascii_rtrim(rest, "0"), "")

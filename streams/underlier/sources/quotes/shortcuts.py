"""What `vendors` makes of plain trades and quotes, worked out for many messages at once.

`vendors` is the definition, and reads every message that is left here. A test holds the two
together.
"""

from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from underlier.model.record import SCHEMA
from underlier.sources.quotes.batch import matching
from underlier.sources.quotes.vendors import BOOKS_AND_TRADES, NO_PRICE, Message

# Which messages are plain, and the symbol, time, last, bid and ask of those.
Shortcut = tuple[pa.Array, list[pa.Array]]


class _Feed(NamedTuple):
    kind: str
    symbol: str
    trade: str
    quote: str


_FEEDS = {"polygon": _Feed("ev", "sym", "T", "Q"), "alpaca": _Feed("T", "S", "t", "q")}


def usual_messages(messages: list[Message], vendor: str) -> Shortcut | None:
    try:
        if feed := _FEEDS.get(vendor):
            kind, symbol, ts, last, bid, ask = _fields(
                messages, feed.kind, feed.symbol, "t", "p", "bp", "ap"
            )
            traded, quoted = pc.equal(kind, feed.trade), pc.equal(kind, feed.quote)
            known = pc.or_(traded, quoted).fill_null(False)
            last = pc.if_else(traded, last, None)
            bid, ask = pc.if_else(quoted, bid, None), pc.if_else(quoted, ask, None)
        elif vendor == "json":
            schema, symbol, ts, last, bid, ask = _fields(
                messages, "schema", "symbol", "ts", "last", "bid", "ask"
            )
            known = pc.equal(schema, str(SCHEMA)).fill_null(True)
        else:
            return None
    except (pa.ArrowException, UnicodeError):
        return None
    usual = pc.and_(known, pc.and_(symbol.is_valid(), ts.is_valid()))
    return usual, [symbol, ts, last, bid, ask]


def usual_databento_rows(columns: dict[str, pa.Array]) -> Shortcut | None:
    if not {"rtype", "symbol", "ts_recv"} <= columns.keys():
        return None
    symbol, ts = columns["symbol"], columns["ts_recv"]
    blank = pa.repeat("", len(ts))
    traded = pc.equal(columns.get("action", blank), "T")
    usual = pc.is_in(columns["rtype"], pa.array(BOOKS_AND_TRADES))
    usual = pc.and_(usual, pc.and_(pc.not_equal(symbol, ""), pc.not_equal(ts, "")))
    if "bid_px" not in columns:
        usual = pc.and_(usual, traded)
    prices = []
    last = pc.if_else(traded, columns.get("price", blank), "")
    for column in (last, columns.get("bid_px", blank), columns.get("ask_px", blank)):
        absent = pc.is_in(column, pa.array(["", NO_PRICE]))
        prices.append(_dollars(pc.if_else(absent, None, column)))
        usual = pc.and_(usual, pc.or_(absent, prices[-1].is_valid()))
    return usual, [symbol, ts, *prices]


def _dollars(column: pa.Array) -> pa.Array:
    """From billionths of a dollar or from nine decimals, for $1 and up. Null for the rest."""
    plain = matching(column, r"[1-9][0-9]{0,5}\.?[0-9]{9}").cast(pa.binary())
    dollars = pc.ascii_rtrim(pc.binary_slice(plain, 0, -9).cast(pa.string()), ".")
    cents, rest = (pc.binary_slice(plain, *cut).cast(pa.string()) for cut in ((-9, -7), (-7, 99)))
    return pc.binary_join_element_wise(dollars, ".", cents, pc.ascii_rtrim(rest, "0"), "")


def _fields(messages: list[Message], *names: str) -> list[pa.Array]:
    return list(pa.array(messages, pa.struct((name, pa.string()) for name in names)).flatten())

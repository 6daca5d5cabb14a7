"""What `vendors` makes of plain trades and quotes, worked out for many messages at once.

`vendors` is the definition, and reads every message that is left here. A test holds the two
together.
"""

from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from underlier.model.record import SCHEMA
from underlier.sources.quotes.vendors import Message


class _Feed(NamedTuple):
    kind: str
    symbol: str
    trade: str
    quote: str


_FEEDS = {"polygon": _Feed("ev", "sym", "T", "Q"), "alpaca": _Feed("T", "S", "t", "q")}


def usual_messages(messages: list[Message], vendor: str) -> tuple[pa.Array, list[pa.Array]] | None:
    """Which messages are plain, and the symbol, time, last, bid and ask of those."""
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


def _fields(messages: list[Message], *names: str) -> list[pa.Array]:
    return list(pa.array(messages, pa.struct((name, pa.string()) for name in names)).flatten())

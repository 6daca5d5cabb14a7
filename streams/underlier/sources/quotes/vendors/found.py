"""What goes into a vendor's reader, and what comes out."""

from typing import Any

from underlier.model.errors import BadRecord

# A price must be the text that it was written in, or a Decimal. A whole number may be either.
Message = dict[str, Any]
# The fields of our quote record, with the vendor's symbol; or, if it holds no quote, what it is.
Found = dict[str, Any] | str


def other(vendor: str, kind: object) -> str:
    if kind is None:
        raise BadRecord("bad-row", f"it is not a {vendor} message")
    return f"{vendor} {kind!r:.20}"


def trade_id(venue: object, number: object) -> str | None:
    """Venues count their trades apart, so a number alone may name several."""
    return None if number in (None, "") else f"{'' if venue is None else venue}:{number}"


def book(symbol: object, ts: object, bid: object, ask: object, firm: bool) -> Found:
    """A quote that lacks a side, or that nobody can trade on, ends the book before it."""
    if firm and _is_side(bid) and _is_side(ask):
        return {"symbol": symbol, "ts": ts, "bid": bid, "ask": ask}
    return {"symbol": symbol, "ts": ts, "firm": False}


def listed(value: object) -> list[Any]:
    return value if isinstance(value, list) else [] if value is None else [value]


def _is_side(price: object) -> bool:
    return price is not None and bool(str(price).strip("0."))

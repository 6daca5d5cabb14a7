"""The types and helpers that all vendors' message readers share."""

from typing import Any

from underlier.model.errors import BadRecord

# A price must be the text that it was written in, or a Decimal. A whole number may be either.
Message = dict[str, Any]
# The fields of our quote record, with the vendor's symbol; or a label, if it holds no quote.
FieldsOrLabel = dict[str, Any] | str


def non_quote_label(vendor: str, kind: object) -> str:
    """A label for a kind of message that holds no quote."""
    if kind is None:
        raise BadRecord("bad-row", f"it is not a {vendor} message")
    return f"{vendor} {kind!r:.20}"


def trade_id(venue: object, number: object) -> str | None:
    """A trade's id, as VENUE:NUMBER. Each venue numbers its own trades, so numbers repeat."""
    return None if number in (None, "") else f"{'' if venue is None else venue}:{number}"


def bid_ask_fields(
    symbol: object, ts: object, bid: object, ask: object, firm: bool
) -> FieldsOrLabel:
    """The fields of a quote. One that lacks a side or is not firm withdraws the bid and ask."""
    if firm and _is_side(bid) and _is_side(ask):
        return {"symbol": symbol, "ts": ts, "bid": bid, "ask": ask}
    return {"symbol": symbol, "ts": ts, "firm": False}


def as_list(value: object) -> list[Any]:
    return value if isinstance(value, list) else [] if value is None else [value]


def _is_side(price: object) -> bool:
    return price is not None and bool(str(price).strip("0."))

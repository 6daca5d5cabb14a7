"""Reads the messages of Alpaca's stock data stream."""

from datetime import datetime, timedelta

from underlier.model.errors import BadRecord
from underlier.sources.quotes.vendors.common import (
    FieldsOrLabel,
    Message,
    as_list,
    bid_ask_fields,
    non_quote_label,
    trade_id,
)

# The tapes' letters for a quote that is closing, closed, not firm, or only an auction's.
NOT_FIRM = frozenset("CILNUXZ4")
# Tapes A and B have the digits, and C and O the letters. Q resumes quoting but not trading.
_HALTED = {"2": True, "3": False, "H": True, "P": True, "T": False}


def read(message: Message) -> FieldsOrLabel:
    get = message.get
    kind, symbol, ts = get("T"), get("S"), get("t")
    if kind == "q":
        return bid_ask_fields(symbol, ts, get("bp"), get("ap"), is_firm(get("c")))
    if kind == "t":
        # Only a trade from the REST API has this.
        if get("u") in ("canceled", "incorrect"):
            return "cancelled trades"
        return _trade(message, "p", "i", "c")
    if kind == "x" and (cancelled_id := trade_id(get("x"), get("i"))):
        return {"symbol": symbol, "ts": ts, "cancels": cancelled_id}
    if kind == "c" and (cancelled_id := trade_id(get("x"), get("oi"))):
        return {**_trade(message, "cp", "ci", "cc"), "cancels": cancelled_id}
    if kind == "s" and (halted := _HALTED.get(str(get("sc")))) is not None:
        return {"symbol": symbol, "ts": ts, "halted": halted}
    if kind in ("b", "u"):
        return {"symbol": symbol, "ts": _minute_after(ts), "last": get("c")}
    if kind == "error":
        raise BadRecord("feed-error", f"Alpaca says: {get('msg')!s:.200}")
    return non_quote_label("Alpaca", kind)


def is_firm(conditions: object) -> bool:
    return NOT_FIRM.isdisjoint(map(str, as_list(conditions)))


def _trade(message: Message, price: str, number: str, conditions: str) -> dict[str, object]:
    get = message.get
    return {
        "symbol": get("S"),
        "ts": get("t"),
        "last": get(price),
        "id": trade_id(get("x"), get(number)),
        "conditions": get(conditions),
        "tape": get("z"),
    }


def _minute_after(start: object) -> str:
    """The end of a minute bar.

    A bar is stamped with its start, when its close was not yet known.
    """
    try:
        return (datetime.fromisoformat(str(start)) + timedelta(minutes=1)).isoformat()
    except (ValueError, OverflowError):
        raise BadRecord("bad-time", f"{start!r:.40} is not an ISO 8601 time") from None

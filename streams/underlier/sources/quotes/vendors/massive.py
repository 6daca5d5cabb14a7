"""Reads the messages of the stock data stream of Massive, which was Polygon."""

from underlier.model.conditions import KNOWN_IDS, condition_for
from underlier.model.errors import BadRecord
from underlier.sources.quotes.vendors.common import (
    FieldsOrLabel,
    Message,
    as_list,
    bid_ask_fields,
    non_quote_label,
    trade_id,
)

# Regular, slow, manual, opening, resumed, fast, the SIP's own, and locked. No other is firm.
_FIRM = frozenset({0, 1, *range(3, 14), 16, 17, 71, 81, 85})
_HALT, _RESUMPTION = 17, 18
INELIGIBLE = condition_for("marked-ineligible")
_FAILURES = ("auth_failed", "error", "max_connections")


def read(message: Message) -> FieldsOrLabel:
    get = message.get
    kind, symbol = get("ev"), get("sym")
    if kind == "Q":
        return bid_ask_fields(symbol, get("t"), get("bp"), get("ap"), is_firm(get("c")))
    if kind == "T":
        return {
            "symbol": symbol,
            "ts": get("t"),
            "last": get("p"),
            "id": trade_id(get("x"), get("i")),
            "conditions": trade_conditions(get("c")),
        }
    if kind in ("A", "AM"):
        if get("e") is None:
            raise BadRecord("bad-time", "the bar does not say when it ended")
        return {"symbol": symbol, "ts": get("e"), "last": get("c")}
    if kind == "LULD" and (indicators := {_HALT, _RESUMPTION}.intersection(ids(get("i")))):
        # Documented as milliseconds, and seen with more digits.
        ts = get("t") and str(get("t"))[:13]
        return {"symbol": get("T") or symbol, "ts": ts, "halted": _RESUMPTION not in indicators}
    if kind == "status" and get("status") in _FAILURES:
        raise BadRecord("feed-error", f"Polygon says: {get('message')!s:.200}")
    return non_quote_label("Polygon", kind)


def is_firm(conditions: object) -> bool:
    return _FIRM.issuperset(ids(conditions))


def trade_conditions(conditions: object) -> list[int]:
    """A trade's condition ids. An unknown one is also marked, for workers of earlier releases."""
    numbers = ids(conditions)
    return numbers if KNOWN_IDS.issuperset(numbers) else [*numbers, INELIGIBLE]


def ids(conditions: object) -> list[int]:
    """The condition ids as numbers: as text, 4 and 7 are SIP codes with other meanings."""
    texts = map(str, as_list(conditions))
    return [int(text) for text in texts if len(text) < 9 and text.removeprefix("-").isdecimal()]

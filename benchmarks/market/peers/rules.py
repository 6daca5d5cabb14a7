"""The quote checks and the arithmetic of the Python peers. Imports nothing of Underlier."""

import re
import time
from decimal import Decimal, getcontext
from pathlib import Path
from typing import Any, NamedTuple

import orjson

# symbol, ts, last, bid, ask. A list, as JSON gives it back from a topic or a state store.
Tick = list[Any]
# For one root: how many prices it has had, and each leg's newest tick.
State = list[Any]

_is_price = re.compile(r"(?:0|[1-9][0-9]{0,11})(?:\.[0-9]{1,24})?").fullmatch
_MAX_SKEW_MS = 60_000
_MAX_AGE_MS = 10**12
_HALF = Decimal("0.5")


class Terms(NamedTuple):
    root: str
    legs: list[tuple[str, Decimal]]
    cash: Decimal
    status: str
    id: str
    memo_number: int


class Book:
    def __init__(self, file: str) -> None:
        # Wide enough that nothing is rounded. The peers price on the thread that loads the book.
        getcontext().prec = 120
        self.terms: dict[bytes, Terms] = {}
        self.roots_of: dict[bytes, list[bytes]] = {}
        for record in map(orjson.loads, Path(file).read_bytes().splitlines()):
            root, formula = record["root"], record["formula"]
            legs = [(symbol, Decimal(weight)) for symbol, weight in formula["legs"].items()]
            about = record["status"], record["id"], record["memo_number"]
            self.terms[root.encode()] = Terms(root, legs, Decimal(formula["cash"]), *about)
            for symbol, _ in legs:
                self.roots_of.setdefault(symbol.encode(), []).append(root.encode())


def read_quote(raw: bytes) -> Tick | None:
    """None for a quote that is malformed, from the future, not positive, or crossed."""
    try:
        fields = orjson.loads(raw)
        symbol, ts = fields["symbol"], fields["ts"]
        last, bid, ask = fields.get("last"), fields.get("bid"), fields.get("ask")
        if type(symbol) is not str or not 10**11 <= ts <= time.time() * 1000 + _MAX_SKEW_MS:
            return None
        for text in (last, bid, ask):
            if text is not None and not (_is_price(text) and text.strip("0.")):
                return None
    except (ValueError, TypeError, KeyError):
        return None
    if bid is None or ask is None:
        return last and [symbol, ts, last, None, None]
    low, high = Decimal(bid), Decimal(ask)
    return None if low > high else [symbol, ts, last or _text((low + high) * _HALF), bid, ask]


def advance(state: State, tick: Tick) -> bool:
    """Whether the tick is its leg's newest, in which case the state now holds it."""
    known = state[1].get(tick[0])
    if known and tick[1] < known[1]:
        return False
    state[0] += 1
    state[1][tick[0]] = tick
    return True


def price(terms: Terms, state: State) -> bytes | None:
    """None while a leg has no quote."""
    total = bid = ask = terms.cash
    newest, oldest, two_sided, legs = 0, 10**14, True, {}
    seq, ticks = state
    for symbol, weight in terms.legs:
        if symbol not in ticks:
            return None
        _, ts, last, low, high = ticks[symbol]
        if ts > newest:
            newest = ts
        if ts < oldest:
            oldest = ts
        legs[symbol] = last
        total += weight * Decimal(last)
        if low is None:
            two_sided = False
        else:
            bid += weight * Decimal(low)
            ask += weight * Decimal(high)
    return orjson.dumps(
        {
            "schema": 1,
            "root": terms.root,
            "ts": newest,
            "price": _text(total),
            "bid": _text(bid) if two_sided else None,
            "ask": _text(ask) if two_sided else None,
            "state": "stale" if oldest + _MAX_AGE_MS < newest else "live",
            "terms": terms.status,
            "adjustment_id": terms.id,
            "memo_number": terms.memo_number,
            "rev": 2,
            "seq": seq,
            "legs": legs,
        }
    )


def _text(value: Decimal) -> str:
    text = str(value)
    if "E" in text:
        text = f"{value:f}"
    return text.rstrip("0").rstrip(".") if "." in text else text

"""The quote checks and the arithmetic of the Python peers. Imports nothing of Underlier."""

import gc
import re
import time
from decimal import Decimal, getcontext
from pathlib import Path
from typing import Any, NamedTuple

import orjson

# The symbol; the trade's time and price; the book's time, bid and ask; and its midpoint, if it is
# tight and newer than the trade. A time is zero while there is no such thing. A list, as JSON gives
# it back from a topic or a state store.
Tick = list[Any]
# For one root: how many prices it has had, and what is known of each leg.
State = list[Any]

_is_price = re.compile(r"(?:0|[1-9][0-9]{0,11})(?:\.[0-9]{1,24})?").fullmatch
_MAX_SKEW_MS = 60_000
_MAX_AGE_MS = 10**12
_HALF, _TIGHT_SPREAD, _MAX_SPREAD = Decimal("0.5"), Decimal("0.05"), Decimal("0.1")
_STUB_RATIO = Decimal(10)
_BARRING = frozenset("BWV7GPUZ4HCNRMQI")
_BARRING_ON_TAPE = dict.fromkeys("CO", _BARRING - {"B"})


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


def tune_collector() -> None:
    """As our worker does: records hold no cycles, and looking for some is costly."""
    gc.freeze()
    gc.set_threshold(200_000)


def read_quote(raw: bytes) -> Tick | None:
    """None for a quote that is malformed, from the future, not positive, crossed or barred."""
    try:
        fields = orjson.loads(raw)
        symbol, ts = fields["symbol"], fields["ts"]
        last, bid, ask = fields.get("last"), fields.get("bid"), fields.get("ask")
        if type(symbol) is not str or not 10**11 <= ts <= time.time() * 1000 + _MAX_SKEW_MS:
            return None
        for text in (last, bid, ask):
            if text is not None and not (_is_price(text) and text.strip("0.")):
                return None
        if "conditions" in fields:
            barring = _BARRING_ON_TAPE.get(fields.get("tape"), _BARRING)
            last = last if barring.isdisjoint(fields["conditions"]) else None
    except (ValueError, TypeError, KeyError):
        return None
    traded = ts if last else 0
    if bid is None or ask is None:
        return last and [symbol, traded, last, 0, None, None, None]
    low, high, mid = Decimal(bid), Decimal(ask), None
    if low > high:
        return None
    if high >= _STUB_RATIO * low:
        bid = ask = None
    elif not last:
        spread, middle = high - low, (low + high) * _HALF
        if spread <= _TIGHT_SPREAD or spread <= middle * _MAX_SPREAD:
            mid = _text(middle)
    return [symbol, traded, last, ts, bid, ask, mid]


def advance(state: State, tick: Tick) -> bool:
    """Whether the tick has its leg's newest trade or book, in which case the state now holds it."""
    if known := state[1].get(tick[0]):
        traded, booked = tick[1], tick[3]
        new_trade, new_book = traded and traded >= known[1], booked and booked >= known[3]
        if not new_book:
            if not new_trade:
                return False
            tick = [*tick[:3], *known[3:6], known[6] if known[3] > traded else None]
        elif not new_trade:
            tick = [*known[:3], *tick[3:6], tick[6] if booked >= known[1] else None]
    state[0] += 1
    state[1][tick[0]] = tick
    return True


def price(terms: Terms, state: State) -> bytes | None:
    """None while a leg has no mark."""
    total = bid = ask = terms.cash
    newest, oldest, two_sided, legs = 0, 10**14, True, {}
    seq, ticks = state
    for symbol, weight in terms.legs:
        if symbol not in ticks:
            return None
        _, traded, last, booked, low, high, mid = ticks[symbol]
        marked = traded
        if mid:
            last, marked = mid, booked
        elif not last:
            return None
        if traded > newest:
            newest = traded
        if booked > newest:
            newest = booked
        if marked < oldest:
            oldest = marked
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

"""Many ticks in one record, for the routed topic and for checkpoints."""

import re
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from types import NoneType
from typing import Any

import orjson

from underlier.model.errors import BadRecord
from underlier.model.quote import (
    MAX_DELAY_MS,
    NO_DETAIL,
    POSITIVE_PRICE,
    Detail,
    Tick,
    tick_from_values,
    trade_id,
)
from underlier.model.record import SCHEMA, refuse_newer
from underlier.model.times import NEVER

# A tick's position, and so a price's seq, is its record's offset x this + its place in the record.
SEQS_PER_BATCH = 4096
MOST_TICKS = 4000
# All of Detail but `condition`, which the router has acted on by then.
_STORED_DETAILS = 5
# What JSON of another shape can make `restored` raise.
UNREADABLE = (ValueError, LookupError, TypeError)
_is_price = re.compile(POSITIVE_PRICE).fullmatch


def pack(ticks: Sequence[Tick]) -> Iterator[bytes]:
    """Records of the routed topic, from ticks in time order.

    A cut falls between timestamps if it can, so that each timestamp makes one price.
    """
    start = 0
    while start < len(ticks):
        end = start + MOST_TICKS
        if end < len(ticks) and ticks[start].ts != ticks[end].ts:
            while ticks[end - 1].ts == ticks[end].ts:
                end -= 1
        yield dump(ticks[start:end])
        start = end


def unpack(raw: bytes | None) -> list[Tick]:
    """The ticks of a routed record, or BadRecord."""
    try:
        fields = orjson.loads(raw or b"")
        refuse_newer(fields)
        return restored(fields)
    except UNREADABLE:
        raise not_a_batch() from None


def not_a_batch() -> BadRecord:
    return BadRecord("bad-record", "not a batch of quotes from a router")


def dump(ticks: Sequence[Tick]) -> bytes:
    """Ticks as JSON that a worker which knows no Detail can still read.

    Such a worker takes six values a tick, so details stand apart, each after its tick's index. It
    passes over a time below zero, which hides from it every tick that it would take for a price.
    """
    rows: list[tuple[object, ...]] = []
    details = []
    for symbol, ts, last, bid, ask, order, detail in ticks:
        if detail is not NO_DETAIL and detail != NO_DETAIL:
            details.append((len(rows), *detail[:_STORED_DETAILS]))
            if detail.cancels or (last is None and bid is None):
                ts = -ts
        rows.append((symbol, ts, last, bid, ask, order))
    fields = {"schema": SCHEMA, "ticks": rows}
    return orjson.dumps({**fields, "details": details} if details else fields)


def restored(fields: Mapping[str, Any]) -> list[Tick]:
    """The ticks in the decoded JSON of a `dump`. Other JSON raises one of UNREADABLE."""
    ticks = [
        tick_from_values((symbol, ts, last, bid, ask, order, NO_DETAIL))
        for symbol, ts, last, bid, ask, order in fields["ticks"]
    ]
    for index, *values in fields.get("details", ()):
        symbol, ts, *rest, _ = ticks[index]
        detail = Detail(*values[:_STORED_DETAILS])
        if not _is_sound(detail):
            raise ValueError("a tick's details are not sound")
        ticks[index] = tick_from_values((symbol, abs(ts), *rest, detail))
    if ticks and not _are_sound(ticks):
        raise ValueError("a tick is not sound")
    return ticks


def _is_sound(detail: Detail) -> bool:
    return (
        trade_id(detail.id) == detail.id
        and trade_id(detail.cancels) == detail.cancels
        and type(detail.halted) in (bool, NoneType)
        and type(detail.no_bid_ask) is bool
        and type(detail.delay_ms) is int
        and 0 <= detail.delay_ms <= MAX_DELAY_MS
    )


def _are_sound(ticks: Sequence[Tick]) -> bool:
    """Whether the join can rely on these ticks. A column at a time costs the least."""
    symbols, times, lasts, bids, asks, orders, _ = zip(*ticks, strict=True)
    return (
        set(map(type, symbols)) == {str}
        and set(map(type, times + orders)) == {int}
        and min(times + orders) >= 0
        and max(times + orders) < NEVER
        and all(map(_is_price, {*lasts, *bids, *asks} - {None}))
        # Rounding keeps order, so floats can prove that the bid is the lower.
        and all(
            bid is ask or float(bid) < float(ask) or Decimal(bid) <= Decimal(ask)
            for bid, ask in zip(bids, asks, strict=True)
        )
    )

"""Many ticks in one record, for the routed topic and for checkpoints."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import orjson

from underlier.model.errors import BadRecord
from underlier.model.quote import NO_DETAIL, Detail, Tick, tick_from_values
from underlier.model.record import SCHEMA, refuse_newer

# A tick's position, and so a price's seq, is its record's offset x this + its place in the record.
SEQS_PER_BATCH = 4096
MOST_TICKS = 4000
# All of Detail but `condition`, which the router has acted on by then.
_STORED_DETAILS = 5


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
    """The ticks of a routed record. Only routers write those, so they are not checked again."""
    try:
        fields = orjson.loads(raw or b"")
        refuse_newer(fields)
        return restored(fields)
    except (ValueError, LookupError, TypeError):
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
    """The ticks in the decoded JSON of a `dump`."""
    ticks = [
        tick_from_values((symbol, ts, last, bid, ask, order, NO_DETAIL))
        for symbol, ts, last, bid, ask, order in fields["ticks"]
    ]
    for index, *detail in fields.get("details", ()):
        symbol, ts, *rest, _ = ticks[index]
        ticks[index] = tick_from_values((symbol, abs(ts), *rest, Detail(*detail[:_STORED_DETAILS])))
    return ticks

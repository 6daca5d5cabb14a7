"""Many ticks in one record, for the routed topic and for checkpoints."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import orjson

from underlier.model.errors import BadRecord
from underlier.model.quote import Detail, Tick
from underlier.model.record import SCHEMA, refuse_newer

# A tick's position, and so a price's seq, is its record's offset x SPAN + its place in the record.
SPAN = 4096
MOST_TICKS = 4000


def pack(ticks: Sequence[Tick]) -> Iterator[bytes]:
    """In time order. A cut falls between timestamps if it can, so that each makes one price."""
    start = 0
    while start < len(ticks):
        end = start + MOST_TICKS
        if end < len(ticks) and ticks[start][1] != ticks[end][1]:
            while ticks[end - 1][1] == ticks[end][1]:
                end -= 1
        yield dump(ticks[start:end])
        start = end


def unpack(raw: bytes | None) -> list[Tick]:
    """Only routers write here, so the ticks are not checked again."""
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
    if max(map(len, ticks), default=6) == 6:
        return orjson.dumps({"schema": SCHEMA, "ticks": ticks})
    rows: list[Tick] = []
    details = []
    for tick in ticks:
        if len(tick) > 6:
            detail = tick[6]
            details.append((len(rows), *detail[:5]))
            hidden = detail.cancels or (tick[2] is None and tick[3] is None)
            tick = (tick[0], -tick[1], *tick[2:6]) if hidden else tick[:6]
        rows.append(tick)
    return orjson.dumps({"schema": SCHEMA, "ticks": rows, "details": details})


def restored(fields: Mapping[str, Any]) -> list[Tick]:
    ticks: list[Any] = list(map(tuple, fields["ticks"]))
    for index, *detail in fields.get("details", ()):
        symbol, ts, *rest = ticks[index]
        ticks[index] = (symbol, abs(ts), *rest, Detail(*detail[:5]))
    return ticks

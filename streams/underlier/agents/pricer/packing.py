"""The records of the routed topic: many ticks in one."""

from collections.abc import Iterator, Sequence

import orjson

from underlier.model.errors import BadRecord
from underlier.model.quote import Tick
from underlier.model.record import SCHEMA, refuse_newer

# A tick's position, and so a price's seq, is its record's offset x SPAN + its place in the record.
SPAN = 4096
_MOST = 4000


def pack(ticks: Sequence[Tick]) -> Iterator[bytes]:
    """In time order. A cut falls between timestamps if it can, so that each makes one price."""
    start = 0
    while start < len(ticks):
        end = start + _MOST
        if end < len(ticks) and ticks[start][1] != ticks[end][1]:
            while ticks[end - 1][1] == ticks[end][1]:
                end -= 1
        yield orjson.dumps({"schema": SCHEMA, "ticks": ticks[start:end]})
        start = end


def unpack(raw: bytes | None) -> list[Tick]:
    """Only routers write here, so the ticks are not checked again. They come back as lists."""
    try:
        fields = orjson.loads(raw or b"")
        refuse_newer(fields)
        ticks: list[Tick] = fields["ticks"]
    except (ValueError, KeyError, TypeError):
        raise BadRecord("bad-record", "not a batch of quotes from a router") from None
    return ticks

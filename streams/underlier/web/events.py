"""Server-sent events."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable

import orjson
from fastapi import APIRouter
from fastapi.responses import StreamingResponse

from underlier.web.api import Indicative, Roots
from underlier.web.context import LastKnownMirror, now
from underlier.web.mirror import Mirror
from underlier.web.tape import Cursor

router = APIRouter()

STREAM_SECONDS = 0.05
STATUS_SECONDS = 2


class EventStream(StreamingResponse):
    media_type = "text/event-stream"


@router.get("/stream", response_class=EventStream, status_code=200)
async def stream(
    mirror: LastKnownMirror, roots: Roots, indicative: Indicative = False
) -> EventStream:
    """`price` events: each root's latest, then its changes, conflated for a slow reader.

    A `status` event, `{"ok", "detail", "ts"}`, comes first, every 2 seconds, and whenever the
    server loses or regains Kafka.
    """
    cursor = Cursor(mirror.tape(indicative), {root.upper() for root in roots})
    return event_stream(
        mirror, STREAM_SECONDS, lambda: b"".join(event(b"price", raw) for raw in cursor.changes())
    )


def event(name: bytes, data: bytes) -> bytes:
    # In JSON a line break is only ever white space; here it would end the event.
    return b"event: %b\ndata: %b\n\n" % (name, data.translate(None, b"\r\n"))


def event_stream(
    mirror: Mirror,
    every: float,
    new_events: Callable[[], bytes],
    more_status: Callable[[], dict[str, object]] = dict,
) -> EventStream:
    """A response of `status` events and whatever `new_events` gives, polled `every` seconds.

    `new_events` is not called again until the reader has taken its last answer.
    """

    async def chunks() -> AsyncIterator[bytes]:
        yield b"retry: 1000\n\n"
        last_status, due = None, 0.0
        while True:
            status = {"ok": mirror.fault is None, "detail": mirror.fault, **more_status()}
            if status != last_status or time.monotonic() >= due:
                last_status, due = status, time.monotonic() + STATUS_SECONDS
                yield event(b"status", orjson.dumps(status | {"ts": now()}))
            if mirror.fault is None and (chunk := new_events()):
                yield chunk
            await asyncio.sleep(every)

    return EventStream(chunks(), headers={"x-accel-buffering": "no"})

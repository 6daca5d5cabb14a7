"""What the routes share: the mirror, the clock, and reaching Kafka."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from datetime import date
from typing import Annotated

from fastapi import Depends, HTTPException, Request

from underlier.model.errors import UnderlierError
from underlier.model.times import in_new_york
from underlier.web.mirror import Mirror

KAFKA_SECONDS = 20


def now() -> int:
    return time.time_ns() // 1_000_000


def today() -> date:
    return in_new_york(now()).date()


async def _last_known(request: Request) -> Mirror:
    mirror: Mirror = request.app.state.mirror
    return mirror


LastKnownMirror = Annotated[Mirror, Depends(_last_known)]


async def _current(mirror: LastKnownMirror) -> Mirror:
    """The mirror, or a 503 while it may be out of date: a program cannot see a warning banner."""
    if mirror.fault:
        raise HTTPException(503, mirror.fault, {"Retry-After": "2"})
    return mirror


CurrentMirror = Annotated[Mirror, Depends(_current)]


def kafka_read() -> AbstractAsyncContextManager[None]:
    return _in_time("Kafka did not answer")


def kafka_write() -> AbstractAsyncContextManager[None]:
    return _in_time("Kafka did not answer: this may or may not be stored")


@asynccontextmanager
async def _in_time(failure: str) -> AsyncIterator[None]:
    """Turns a slow or failed Kafka call into a 503.

    Our clients outwait a broker's restart, which is longer than a request should take.
    """
    try:
        async with asyncio.timeout(KAFKA_SECONDS):
            yield
    except TimeoutError:
        raise HTTPException(503, failure) from None
    except UnderlierError as error:
        raise HTTPException(503, str(error)) from None

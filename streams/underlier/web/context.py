"""What the routes share: the mirror, the clock, and reaching Kafka to write."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from datetime import date
from typing import Annotated

from fastapi import Depends, HTTPException, Request

from underlier.model.errors import UnderlierError
from underlier.model.times import in_new_york
from underlier.web.mirror import Mirror

WRITE_SECONDS = 20


def now() -> int:
    return time.time_ns() // 1_000_000


def today() -> date:
    return in_new_york(now()).date()


async def _last_known(request: Request) -> Mirror:
    mirror: Mirror = request.app.state.mirror
    return mirror


LastKnown = Annotated[Mirror, Depends(_last_known)]


async def _current(mirror: LastKnown) -> Mirror:
    """A program cannot see a warning banner, so it gets no answer that may be out of date."""
    if mirror.fault:
        raise HTTPException(503, mirror.fault, {"Retry-After": "2"})
    return mirror


Current = Annotated[Mirror, Depends(_current)]


@asynccontextmanager
async def writing() -> AsyncIterator[None]:
    """Our producers outwait a broker's restart, which is longer than a request should take."""
    try:
        async with asyncio.timeout(WRITE_SECONDS):
            yield
    except TimeoutError:
        raise HTTPException(503, "Kafka did not answer: this may or may not be stored") from None
    except UnderlierError as error:
        raise HTTPException(503, str(error)) from None

"""Running a command's coroutine: on uvloop, against a cluster, until a signal."""

import asyncio
import signal
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any, TypeVar

import uvloop

from underlier.brokers.running import find_broker
from underlier.feeds.tasks import first_of
from underlier.kafka.cluster import Cluster
from underlier.settings import Settings

_Result = TypeVar("_Result")


def connect(settings: Settings) -> Cluster:
    return Cluster(find_broker(settings), settings)


def run(work: Coroutine[Any, Any, _Result]) -> _Result:
    return uvloop.run(work)


def run_until_signal(work: Callable[[asyncio.Event], Awaitable[None]]) -> None:
    """Run `work`, giving it an event that asks it to stop.

    Ctrl-C, SIGTERM or a closed terminal sets the event, and `work` then ends in good order.
    """

    async def main() -> None:
        stop = asyncio.Event()
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
        await work(stop)

    run(main())


async def until(
    stop: asyncio.Event, *work: Awaitable[object], seconds: float | None = None
) -> None:
    """Run until the event is set, the time is up or any piece ends. Raises what a piece raised."""
    timer = [] if seconds is None else [asyncio.sleep(seconds)]
    await first_of(stop.wait(), *work, *timer)

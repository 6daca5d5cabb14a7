"""Running a command's coroutine: on uvloop, against a cluster, until a signal.

Offline commands import this too, so it loads the Kafka client and uvloop only when they are used.
"""

import asyncio
import logging
import signal
from collections.abc import Awaitable, Callable, Coroutine
from typing import TYPE_CHECKING, Any, TypeVar

from underlier.brokers.running import find_broker
from underlier.feeds.tasks import first_of
from underlier.model.text import printable
from underlier.settings import Settings

if TYPE_CHECKING:
    from underlier.kafka.cluster import Cluster

_Result = TypeVar("_Result")


class _AsText(logging.Formatter):
    """For commands that keep no log of their own. A warning may quote a record or its key."""

    def formatMessage(self, record: logging.LogRecord) -> str:
        return printable(record.message)


def connect(settings: Settings) -> "Cluster":
    from underlier.kafka.cluster import Cluster

    return Cluster(find_broker(settings), settings)


def run(work: Coroutine[Any, Any, _Result]) -> _Result:
    if logging.lastResort:
        logging.lastResort.setFormatter(_AsText())
    try:
        import uvloop
    except ImportError:
        # Windows has none.
        return asyncio.run(work)
    return uvloop.run(work)


def run_until_signal(work: Callable[[asyncio.Event], Awaitable[None]]) -> None:
    """Run `work`, giving it an event that asks it to stop.

    Ctrl-C, SIGTERM or a closed terminal sets the event, and `work` then ends in good order.
    """

    async def main() -> None:
        stop, loop = asyncio.Event(), asyncio.get_running_loop()
        # Windows has no SIGHUP, and its loops take no handlers. There Ctrl-C cancels the work.
        if hasattr(signal, "SIGHUP"):
            for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
                loop.add_signal_handler(number, stop.set)
        await work(stop)

    run(main())


async def until(
    stop: asyncio.Event, *work: Awaitable[object], seconds: float | None = None
) -> None:
    """Run until the event is set, the time is up or any piece ends. Raises what a piece raised."""
    timer = [] if seconds is None else [asyncio.sleep(seconds)]
    await first_of(stop.wait(), *work, *timer)

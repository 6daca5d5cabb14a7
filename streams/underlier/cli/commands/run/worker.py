"""`worker`: run the parser and pricer agents."""

import asyncio
import ctypes
import gc
import logging
import platform
from typing import Annotated, Literal

import typer

from underlier.agents.logs import start_logging
from underlier.cli.shared.options import with_settings
from underlier.cli.shared.running import connect, run_until_signal
from underlier.kafka.admin import ensure_topics
from underlier.kafka.cluster import Cluster
from underlier.quote_topics.choice import QuoteTopics
from underlier.quote_topics.reading import QuoteDecoders
from underlier.settings import Settings

# From glibc's malloc.h.
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


@with_settings("Connection", "Quote topics", "Pricing", "Symbols", "Worker", "Health and metrics")
def worker(
    settings: Settings,
    role: Annotated[
        Literal["parser", "pricer"] | None,
        typer.Option(envvar="UNDERLIER_ROLE", help="Run one agent. Default: both."),
    ] = None,
) -> None:
    """Run one worker of a deployment. Start more to share the load."""
    cluster = connect(settings)
    run_until_signal(lambda stop: _run(cluster, role, stop))


async def _run(cluster: Cluster, role: str | None, stop: asyncio.Event) -> None:
    # Before logging starts, so that an unreachable broker or a wrong password is one line.
    topic_warnings: list[str] = []
    decoders = QuoteDecoders(cluster, QuoteTopics.of(cluster.settings))
    await ensure_topics(cluster, topic_warnings.append)
    if cluster.settings.quotes_topic and role != "parser":
        async with cluster.consumer() as consumer:
            await decoders.partitions(consumer)
    # Faust takes a second to import, which no other command should pay.
    from underlier.agents.worker import ROLES, run_worker

    start_logging(cluster.settings)
    for line in topic_warnings:
        logging.getLogger(__name__).warning("%s", line)
    # A batch is thousands of short-lived tuples with no cycles: searching them is wasted work.
    gc.freeze()
    gc.set_threshold(200_000, 10, 10)
    _keep_freed_buffers()
    await run_worker(cluster, [role] if role else ROLES, stop)


def _keep_freed_buffers() -> None:
    """Have glibc reuse the megabytes of one fetch for the next.

    Left alone it gives them back to the system, which must then clear and map every page again.
    """
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 5 * 2**20)
        mallopt(_M_TRIM_THRESHOLD, 24 * 2**20)

"""The two Faust agents.

    memos -> parser -> adjustments, review, outcomes
                           |
    quotes -> router -> routed -> pricer -> prices, prices.indicative

Each has an app of its own: Faust empties every channel of an app when its group rebalances, and
the parser's rebalances must not touch the pricer.
"""

import asyncio
from collections.abc import AsyncGenerator, Awaitable, Callable, Iterator
from contextlib import aclosing, contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import faust
from faust.app import BootStrategy
from faust.types import Message, StreamT

from underlier.agents.memo_consumer import consumer_for
from underlier.kafka.cluster import Cluster
from underlier.model.errors import UnderlierError

_Batch = TypeVar("_Batch")


def rebalance_seconds(session_timeout: float) -> float:
    """How long a group waits for a member to rejoin: briefly, as a late writer is harmless."""
    return max(15.0, session_timeout)


def parser_app(
    cluster: Cluster, scratch: Path, read: Callable[[Message], Awaitable[None]]
) -> faust.App:
    timeout = cluster.settings.session_timeout
    app = _app(
        _ConsumesOnly,
        f"{cluster.settings.prefix}parser",
        scratch,
        broker=[f"kafka://{server}" for server in cluster.options["bootstrap_servers"]],
        broker_session_timeout=timeout,
        broker_heartbeat_interval=min(1.0, timeout / 4),
        broker_rebalance_timeout=rebalance_seconds(timeout),
        broker_request_timeout=max(40.0, 2 * timeout),
        broker_commit_interval=1.0,
        broker_max_poll_records=16,
        stream_buffer_maxsize=16,
        stream_wait_empty=False,
    )
    app.transport.Consumer = consumer_for(cluster)  # type: ignore[misc]

    @app.agent(app.topic(cluster.topics.memos, allow_empty=True), name="parser")
    async def parser(memos: StreamT[bytes]) -> None:
        # Left to itself Faust acknowledges an event even when the agent fails on it.
        async for event in cast("faust.Stream[bytes]", memos).noack().events():
            await read(event.message)
            event.ack()

    return app


def pricer_app(
    scratch: Path, batches: AsyncGenerator[_Batch, None], price: Callable[[_Batch], Awaitable[None]]
) -> tuple[faust.App, asyncio.Future[None]]:
    """The app, and how its agent ended. Faust's cost is paid for a batch, not a tick."""
    app = _app(_NoKafka, "pricer", scratch)
    outcome: asyncio.Future[None] = asyncio.get_running_loop().create_future()

    class Polled(faust.Channel):  # type: ignore[type-arg]
        """A channel with no queue: the agent itself polls for its next batch."""

        def __anext__(self) -> Any:
            return anext(batches)

    @app.agent(Polled(app), name="pricer")
    async def pricer(stream: StreamT[_Batch]) -> None:
        with _reported_to(outcome):
            async with aclosing(batches):
                async for batch in stream:
                    await price(batch)

    app.flow_control.resume()
    return app, outcome


@contextmanager
def _reported_to(outcome: asyncio.Future[None]) -> Iterator[None]:
    """Keep a failure from Faust, which would restart the agent on state that it left half done."""
    failure: Exception | None = UnderlierError("Faust stopped the pricer agent")
    try:
        yield
        failure = None
    except Exception as error:
        failure = error
    finally:
        if failure and not outcome.done():
            outcome.set_exception(failure)
        elif not outcome.done():
            outcome.set_result(None)


class _ConsumesOnly(BootStrategy):
    """Starts Faust with no producer.

    Output goes through our own writer, because `topic.send` does not wait for the broker.
    """

    enable_kafka_producer = False
    enable_sensors = False


class _NoKafka(_ConsumesOnly):
    enable_kafka = False


def _app(boot: type, name: str, scratch: Path, **options: Any) -> faust.App:
    app = faust.App(
        name,
        datadir=scratch,
        key_serializer="raw",
        value_serializer="raw",
        web_enabled=False,
        topic_allow_declare=False,
        topic_disable_leader=True,
        table_standby_replicas=0,
        **options,
    )
    app.boot_strategy = boot(app)
    return app

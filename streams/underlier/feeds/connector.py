"""One connector: the book's legs in, a vendor's quotes for them out."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Iterator
from contextlib import AsyncExitStack, contextmanager, suppress

import aiohttp
from aiokafka.errors import KafkaError

from underlier.agents.health import RoleHealth, serving_health
from underlier.feeds import metrics
from underlier.feeds.errors import Denied
from underlier.feeds.intake import Intake
from underlier.feeds.legs import Legs
from underlier.feeds.outbox import Outbox
from underlier.feeds.rest import Rest
from underlier.feeds.snapshots import Snapshots
from underlier.feeds.stream import Stream
from underlier.feeds.tasks import first_of
from underlier.feeds.vendor import Vendor
from underlier.kafka.cluster import Cluster
from underlier.model.errors import UnderlierError
from underlier.model.symbols import Spelling
from underlier.sources.aliases import read_aliases

log = logging.getLogger(__name__)

_STOP_SECONDS = 5
_GRACE = 1.5


async def run_connector(cluster: Cluster, vendor: Vendor, stop: asyncio.Event) -> None:
    """Until `stop` is set. A wrong key, plan or setting is an error, and nothing else is."""
    settings = cluster.settings
    aliases = read_aliases(settings.aliases) if settings.aliases else None
    legs = Legs(Spelling(vendor.convention, aliases), vendor.options.extra_symbols)
    outbox = Outbox()
    intake = Intake(vendor, legs, outbox)
    health = {"stream": RoleHealth(), "kafka": RoleHealth()}

    async def write() -> None:
        # The topics exist by then. A broker might make a missing one with its own settings.
        while not legs.known:
            await asyncio.sleep(0.05)
        await _keep_trying(lambda: outbox.deliver(cluster))

    async def report() -> None:
        while True:
            health["stream"].ready = stream.connected
            health["kafka"].ready = outbox.keeping_up
            for part in health.values():
                part.note_progress()
            polled, streamed = len(snapshots.polled()), len(snapshots.streamed)
            rest = len(legs.wanted) + len(legs.unnamed) - polled - streamed
            for by, count in (("stream", streamed), ("poll", polled), ("nothing", max(0, rest))):
                metrics.LEGS.labels(by).set(count)
            metrics.CONNECTED.set(stream.connected)
            metrics.BACKLOG.set(len(outbox))
            metrics.DELAY.set(intake.delay_ms / 1000)
            await asyncio.sleep(0.2)

    async def receive() -> None:
        await first_of(stream.run(session), snapshots.run(), report(), stop.wait(), grace=_GRACE)
        with suppress(TimeoutError):
            await asyncio.wait_for(outbox.emptied(), _STOP_SECONDS)

    async with AsyncExitStack() as stack:
        stack.enter_context(_hiding(vendor.keys))
        if settings.port is not None:
            await stack.enter_async_context(serving_health(health, settings.host, settings.port))
        # A proxy that the environment names would see a key that is sent in the clear.
        secure = (vendor.url.scheme, vendor.rest_url.scheme) == ("wss", "https")
        session = await stack.enter_async_context(aiohttp.ClientSession(trust_env=secure))
        rest = Rest(session, vendor.rest_url, vendor.rest_headers(), vendor.requests_a_minute)
        snapshots = Snapshots(vendor, rest, legs, intake)
        stream = Stream(vendor, legs, intake, snapshots)
        following = _keep_trying(lambda: legs.follow(cluster))
        await first_of(receive(), write(), following, grace=_GRACE)


async def _keep_trying(work: Callable[[], Awaitable[None]]) -> None:
    wait = 1
    while True:
        try:
            await work()
        except (UnderlierError, KafkaError, OSError) as error:
            # A client that is cancelled as it connects may blame the broker.
            if not ((task := asyncio.current_task()) and task.cancelling()):
                log.error("%s. Trying again in %d s", error, wait)
        await asyncio.sleep(wait)
        wait = min(2 * wait, 5)


@contextmanager
def _hiding(keys: list[str]) -> Iterator[None]:
    """A vendor's words, which we pass on, may quote the key that it was sent."""

    def hidden(text: str) -> str:
        for key in sorted(keys, key=len, reverse=True):
            # A stand-in such as "k" is no secret, and would blot out our own words.
            text = text.replace(key, "***") if len(key) > 3 else text
        return text

    def hide(record: logging.LogRecord) -> bool:
        record.msg, record.args = hidden(record.getMessage()), None
        return True

    handlers = list(logging.getLogger().handlers)
    for handler in handlers:
        handler.addFilter(hide)
    try:
        yield
    except Denied as error:
        raise Denied(hidden(" ".join(str(error).split()))) from None
    finally:
        for handler in handlers:
            handler.removeFilter(hide)

"""A connector: it follows the book's legs, and publishes a vendor's quotes for them to Kafka."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Iterator
from contextlib import AsyncExitStack, contextmanager, suppress

from aiokafka.errors import KafkaError

from underlier.agents.health import RoleHealth, serving_health
from underlier.feeds import metrics
from underlier.feeds.errors import AccessDenied
from underlier.feeds.legs import NeededLegs
from underlier.feeds.quote_buffer import QuoteBuffer
from underlier.feeds.quote_filter import QuoteFilter
from underlier.feeds.rest import RestClient
from underlier.feeds.snapshots import SnapshotPoller
from underlier.feeds.stream import VendorStream
from underlier.feeds.tasks import first_of
from underlier.feeds.vendor import Vendor
from underlier.http_client import open_session
from underlier.kafka.cluster import Cluster
from underlier.model.errors import UnderlierError
from underlier.model.symbols import Spelling
from underlier.sources.aliases import read_aliases

log = logging.getLogger(__name__)

_STOP_SECONDS = 5
_GRACE = 1.5


async def run_connector(cluster: Cluster, vendor: Vendor, stop: asyncio.Event) -> None:
    """Runs a connector until `stop` is set. Only a wrong key, plan or setting is an error."""
    settings = cluster.settings
    aliases = read_aliases(settings.aliases) if settings.aliases else None
    legs = NeededLegs(Spelling(vendor.convention, aliases), vendor.options.extra_symbols)
    quote_buffer = QuoteBuffer()
    quote_filter = QuoteFilter(vendor, legs, quote_buffer)
    health = {"stream": RoleHealth(), "kafka": RoleHealth()}

    async def write() -> None:
        # The topics exist once the legs are loaded. Written to any sooner, a broker might create
        # a missing one with its own settings.
        while not legs.loaded:
            await asyncio.sleep(0.05)
        await _keep_trying(lambda: quote_buffer.deliver(cluster))

    async def report_health() -> None:
        while True:
            health["stream"].ready = stream.connected
            health["kafka"].ready = quote_buffer.keeping_up
            for role in health.values():
                role.note_progress()
            polled, streamed = len(snapshots.polled()), len(snapshots.streamed)
            uncovered = len(legs.wanted) + len(legs.unnamed) - polled - streamed
            counts = {"stream": streamed, "poll": polled, "nothing": max(0, uncovered)}
            for by, count in counts.items():
                metrics.LEGS.labels(by).set(count)
            metrics.CONNECTED.set(stream.connected)
            metrics.BACKLOG.set(len(quote_buffer))
            metrics.DELAY.set(quote_filter.delay_ms / 1000)
            await asyncio.sleep(0.2)

    async def receive() -> None:
        await first_of(
            stream.run(session), snapshots.run(), report_health(), stop.wait(), grace=_GRACE
        )
        with suppress(TimeoutError):
            await asyncio.wait_for(quote_buffer.emptied(), _STOP_SECONDS)

    async with AsyncExitStack() as stack:
        stack.enter_context(_redacting(vendor))
        if settings.port is not None:
            await stack.enter_async_context(serving_health(health, settings.host, settings.port))
        session = await stack.enter_async_context(open_session())
        rest = RestClient(
            session, vendor.rest_url, vendor.rest_headers(), vendor.requests_per_minute
        )
        snapshots = SnapshotPoller(vendor, rest, legs, quote_filter)
        stream = VendorStream(vendor, legs, quote_filter, snapshots)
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
def _redacting(vendor: Vendor) -> Iterator[None]:
    """Hides the vendor's keys in logs and errors."""

    def hide(record: logging.LogRecord) -> bool:
        record.msg, record.args = vendor.without_keys(record.getMessage()), None
        return True

    handlers = list(logging.getLogger().handlers)
    for handler in handlers:
        handler.addFilter(hide)
    try:
        yield
    except AccessDenied as error:
        raise AccessDenied(vendor.without_keys(" ".join(str(error).split()))) from None
    finally:
        for handler in handlers:
            handler.removeFilter(hide)

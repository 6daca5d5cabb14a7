"""The vendor's stream: kept open, and subscribed to just the legs that are wanted."""

import asyncio
import logging
import random
import time
from contextlib import suppress

import aiohttp

from underlier.feeds import metrics
from underlier.feeds.errors import FeedInterrupted
from underlier.feeds.legs import NeededLegs, listed
from underlier.feeds.quote_filter import QuoteFilter
from underlier.feeds.snapshots import SnapshotPoller
from underlier.feeds.tasks import first_of
from underlier.feeds.vendor import Vendor
from underlier.feeds.websocket import WebSocket, open_websocket, without_query
from underlier.model.errors import BadRecord
from underlier.sources.quotes.vendors.common import Message

log = logging.getLogger(__name__)

# A stream that answers pings may still have stopped. After this long a snapshot is the judge.
QUIET_SECONDS = 15.0
# One that has fallen silent for this many times as long is opened afresh, whatever REST says.
_MOST_QUIET = 4


class VendorStream:
    """The vendor's WebSocket stream, with its subscriptions, reconnects and silence check."""

    def __init__(
        self, vendor: Vendor, legs: NeededLegs, quote_filter: QuoteFilter, snapshots: SnapshotPoller
    ) -> None:
        self.connected = False
        self._vendor = vendor
        self._legs = legs
        self._filter = quote_filter
        self._snapshots = snapshots
        # When market data last came, by our clock; and the newest time in it, by the vendor's.
        self._received_at = float("-inf")
        self._newest_ts = 0
        self._logged_coverage = ""

    async def run(self, session: aiohttp.ClientSession) -> None:
        """Keeps the stream open, reconnecting as needed. Ends only by raising AccessDenied."""
        vendor, streamed = self._vendor, self._snapshots.streamed
        # Counted by kind, so that a drop between two evictions does not shorten the second's wait.
        failures: dict[tuple[float, float], int] = {}
        while True:
            began = time.monotonic()
            try:
                async with open_websocket(session, vendor.url) as socket:
                    listening = socket.listen(vendor.is_reply, self._take)
                    await first_of(listening, self._subscribe(socket), self._watch_for_silence())
            except FeedInterrupted as error:
                self.connected = False
                streamed.clear()
                self._filter.halts.note_stream_lost()
                metrics.RECONNECTS.inc()
                # Only a connection that outlasts the longest wait resets the backoff. Two
                # connectors that evict each other each last just as long as the other waits.
                lasted = time.monotonic() - began
                failures = {waits: n for waits, n in failures.items() if lasted < 2 * waits[1]}
                first, longest = error.waits
                before = failures.get(error.waits, 0)
                failures[error.waits] = min(before + 1, 20)
                wait = min(first * 2**before, longest) * random.uniform(1, 1.2)
                where = without_query(vendor.url)
                log.warning("no stream from %s: %s. Polling for %.1f s", where, error, wait)
                await asyncio.sleep(wait)

    async def _subscribe(self, socket: WebSocket) -> None:
        vendor, legs, streamed = self._vendor, self._legs, self._snapshots.streamed
        await vendor.log_in(socket)
        self.connected, self._logged_coverage = True, ""
        covered: set[str] = set()
        while True:
            legs.changed.clear()
            silent = self._snapshots.silent()
            wanted = sorted(legs.wanted, key=silent.__contains__)
            if gone := sorted(streamed.difference(wanted).union(self._snapshots.yielding())):
                await vendor.unsubscribe(socket, gone)
                streamed.difference_update(gone)
            new = [symbol for symbol in wanted if symbol not in streamed]
            added = await vendor.subscribe(socket, new) if new else []
            streamed.update(added)
            # After subscribing, so that nothing can fall between the snapshot and the stream.
            self._snapshots.ask_for({*wanted} - covered | {*added})
            covered = set(wanted)
            if legs.loaded:
                self._log_coverage(wanted)
            await legs.changed.wait()
            # A report or a folder of memos is many changes, which can share their requests.
            await asyncio.sleep(0.2)

    def _log_coverage(self, wanted: list[str]) -> None:
        polled = set(wanted) - self._snapshots.streamed
        late = f", {self._filter.delay_ms / 60_000:g} minutes late" if self._filter.delay_ms else ""
        coverage = f"streams {len(wanted) - len(polled)} of the book's {len(wanted)} legs{late}"
        if not wanted:
            coverage = "is connected, and the book needs no leg yet"
        elif polled:
            every = f"{self._snapshots.poll_seconds():.3g}"
            coverage += f". These are polled: {listed(polled)}, every {every} s"
        if coverage != self._logged_coverage:
            self._logged_coverage = coverage
            log.info("%s %s", self._vendor.name, coverage)

    async def _watch_for_silence(self) -> None:
        opened = time.monotonic()
        self._newest_ts = int(time.time() * 1000) - self._filter.delay_ms
        checked = opened
        while True:
            while (wait := max(checked, self._received_at) + QUIET_SECONDS - time.monotonic()) > 0:
                await asyncio.sleep(wait)
            received_at, newest = self._received_at, 0
            streamed = sorted(self._snapshots.streamed)
            with suppress(FeedInterrupted):
                newest = await self._snapshots.take(streamed)
            # What REST has only just seen may still be on its way down the stream.
            await asyncio.sleep(QUIET_SECONDS / 10)
            checked = time.monotonic()
            silence = checked - max(received_at, opened)
            fell_silent = received_at > opened and silence >= _MOST_QUIET * QUIET_SECONDS
            if (
                streamed
                and self._received_at == received_at
                and (newest > self._newest_ts or fell_silent)
            ):
                raise FeedInterrupted(f"it has been silent for {silence:.0f} s")

    def _take(self, messages: list[Message]) -> None:
        self._received_at = time.monotonic()
        metrics.MESSAGES.inc(len(messages))
        plain_fields, send_plain = self._vendor.plain_fields, self._filter.send_plain
        for message in messages:
            if not ((plain := plain_fields(message)) and send_plain(plain)):
                self._take_any(message)
            elif plain[1] > self._newest_ts:
                self._newest_ts = plain[1]

    def _take_any(self, message: Message) -> None:
        quote_filter = self._filter
        try:
            fields = self._vendor.read(message)
        except BadRecord as fault:
            quote_filter.refuse(fault)
            return
        if isinstance(fields, str):
            metrics.UNUSED.labels("no-quote").inc()
        elif tick := quote_filter.checked(fields):
            if quote_filter.learn_delay(tick.ts):
                tick = quote_filter.checked(fields) or tick
                self._snapshots.ask_for(self._legs.wanted)
                self._newest_ts = 0
            self._newest_ts = max(self._newest_ts, tick.ts)
            quote_filter.send(tick)

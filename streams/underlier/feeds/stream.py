"""The vendor's stream: kept open, and subscribed to just the legs that are wanted."""

import asyncio
import logging
import random
import time
from contextlib import suppress

import aiohttp

from underlier.feeds import metrics
from underlier.feeds.errors import Interrupted
from underlier.feeds.intake import Intake
from underlier.feeds.legs import Legs, listed
from underlier.feeds.snapshots import Snapshots
from underlier.feeds.tasks import first_of
from underlier.feeds.vendor import Vendor
from underlier.feeds.websocket import WebSocket, open_websocket, shown
from underlier.model.errors import BadRecord
from underlier.sources.quotes.vendors.found import Message

log = logging.getLogger(__name__)

# A stream that answers pings may still have stopped. After this long a snapshot is the judge.
QUIET_SECONDS = 15.0
# One that has fallen silent for this many times as long is opened afresh, whatever REST says.
_MOST_QUIET = 4


class Stream:
    def __init__(self, vendor: Vendor, legs: Legs, intake: Intake, snapshots: Snapshots) -> None:
        self.connected = False
        self._vendor = vendor
        self._legs = legs
        self._intake = intake
        self._snapshots = snapshots
        # When market data last came, by our clock; and the newest time in it, by the vendor's.
        self._heard = float("-inf")
        self._newest = 0
        self._told = ""

    async def run(self, session: aiohttp.ClientSession) -> None:
        """Ends only by raising Denied."""
        vendor, streamed = self._vendor, self._snapshots.streamed
        # Counted by kind, so that a drop between two evictions does not shorten the second's wait.
        failures: dict[tuple[float, float], int] = {}
        while True:
            began = time.monotonic()
            try:
                async with open_websocket(session, vendor.url) as socket:
                    listening = socket.listen(vendor.is_reply, self._take)
                    await first_of(listening, self._subscribe(socket), self._watch())
            except Interrupted as error:
                self.connected = False
                streamed.clear()
                self._intake.halts.lose_sight()
                metrics.RECONNECTS.inc()
                # Two copies that take turns each last as long as the other waits, and no longer.
                lasted = time.monotonic() - began
                failures = {waits: n for waits, n in failures.items() if lasted < 2 * waits[1]}
                first, longest = error.waits
                before = failures.get(error.waits, 0)
                failures[error.waits] = min(before + 1, 20)
                wait = min(first * 2**before, longest) * random.uniform(1, 1.2)
                where = shown(vendor.url)
                log.warning("no stream from %s: %s. Polling for %.1f s", where, error, wait)
                await asyncio.sleep(wait)

    async def _subscribe(self, socket: WebSocket) -> None:
        vendor, legs, streamed = self._vendor, self._legs, self._snapshots.streamed
        await vendor.log_in(socket)
        self.connected, self._told = True, ""
        covered: set[str] = set()
        while True:
            legs.changed.clear()
            wanted = list(legs.wanted)
            if gone := sorted(streamed.difference(wanted)):
                await vendor.unsubscribe(socket, gone)
                streamed.difference_update(gone)
            new = [symbol for symbol in wanted if symbol not in streamed]
            added = await vendor.subscribe(socket, new) if new else []
            streamed.update(added)
            # After subscribing, so that nothing can fall between the snapshot and the stream.
            self._snapshots.ask_for({*wanted} - covered | {*added})
            covered = set(wanted)
            if legs.known:
                self._tell(wanted)
            await legs.changed.wait()
            # A report or a folder of memos is many changes, which can share their requests.
            await asyncio.sleep(0.2)

    def _tell(self, wanted: list[str]) -> None:
        polled = set(wanted) - self._snapshots.streamed
        late = f", {self._intake.delay_ms / 60_000:g} minutes late" if self._intake.delay_ms else ""
        words = f"streams {len(wanted) - len(polled)} of the book's {len(wanted)} legs{late}"
        if not wanted:
            words = "is connected, and the book needs no leg yet"
        elif polled:
            words += f". These are polled: {listed(polled)}"
        if words != self._told:
            self._told = words
            log.info("%s %s", self._vendor.name, words)

    async def _watch(self) -> None:
        opened = time.monotonic()
        self._newest = int(time.time() * 1000) - self._intake.delay_ms
        checked = opened
        while True:
            while (wait := max(checked, self._heard) + QUIET_SECONDS - time.monotonic()) > 0:
                await asyncio.sleep(wait)
            heard, newest = self._heard, 0
            streamed = sorted(self._snapshots.streamed)
            with suppress(Interrupted):
                newest = await self._snapshots.take(streamed)
            # What REST has only just seen may still be on its way down the stream.
            await asyncio.sleep(QUIET_SECONDS / 10)
            checked = time.monotonic()
            silence = checked - max(heard, opened)
            fell_silent = heard > opened and silence >= _MOST_QUIET * QUIET_SECONDS
            if streamed and self._heard == heard and (newest > self._newest or fell_silent):
                raise Interrupted(f"it has been silent for {silence:.0f} s")

    def _take(self, message: Message) -> None:
        intake = self._intake
        self._heard = time.monotonic()
        metrics.MESSAGES.inc()
        try:
            found = self._vendor.read(message)
        except BadRecord as fault:
            intake.refuse(fault)
            return
        if isinstance(found, str):
            metrics.UNUSED.labels("no-quote").inc()
        elif tick := intake.checked(found):
            if intake.learn_delay(tick[1]):
                tick = intake.checked(found) or tick
                self._snapshots.ask_for(self._legs.wanted)
                self._newest = 0
            self._newest = max(self._newest, tick[1])
            intake.send(tick)

"""Quotes by REST: a first price for each leg, and polls of those that the stream lacks."""

import asyncio
import logging
import re
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress

from underlier.feeds.errors import FeedInterrupted, RequestRejected
from underlier.feeds.legs import NeededLegs, listed
from underlier.feeds.options import POLL_SECONDS
from underlier.feeds.quote_filter import QuoteFilter
from underlier.feeds.rest import RestClient
from underlier.feeds.vendor import QuoteFields, Vendor, chunks
from underlier.feeds.websocket import without_query
from underlier.model.quote import Detail, Tick

log = logging.getLogger(__name__)

# Symbols in one request, which keeps its URL to about two kilobytes.
_BATCH = 250
_LONGEST_WAIT = 30
_MOST_SUSPECTS = 4


class SnapshotPoller:
    """Takes the snapshots that the stream asks for, and polls the legs that it lacks.

    `streamed` symbols are not polled. `ill_formed` symbols are those that the vendor refuses.
    """

    def __init__(
        self, vendor: Vendor, rest: RestClient, legs: NeededLegs, quote_filter: QuoteFilter
    ) -> None:
        self.streamed: set[str] = set()
        self.ill_formed: set[str] = set()
        self._vendor = vendor
        self._rest = rest
        self._legs = legs
        self._filter = quote_filter
        self._every = vendor.options.poll_every or POLL_SECONDS
        self._due: set[str] = set()
        self._has_answered = False
        self._wake = asyncio.Event()
        # The ticks of each symbol's last snapshot, which the next need not repeat.
        self._last_snapshots: dict[str, list[Tick]] = {}

    def polled(self) -> list[str]:
        return [s for s in self._legs.wanted if s not in self.streamed and s not in self.ill_formed]

    def silent(self) -> set[str]:
        """The symbols that have had a snapshot, and never a quote."""
        ours, quoted = self._legs.wanted, self._filter.quoted
        return {s for s in self._last_snapshots if s in ours and ours[s] not in quoted}

    def yielding(self) -> list[str]:
        """The silent symbols whose place in the stream a polled one that has quotes could use."""
        ours, quoted = self._legs.wanted, self._filter.quoted
        waiting = sum(ours[symbol] in quoted for symbol in self.polled())
        return sorted(self.streamed & self.silent())[:waiting]

    def poll_seconds(self) -> float:
        """How often each polled symbol is refreshed, at the plan's rate of requests."""
        requests = len(self._batches(self.polled()))
        return max(self._every, 60 * requests / self._vendor.requests_per_minute)

    def ask_for(self, symbols: Iterable[str]) -> None:
        self._due.update(symbols)
        if self._due:
            self._wake.set()

    async def run(self) -> None:
        failures = 0
        next_poll = time.monotonic() + self._every
        while True:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._wake.wait(), next_poll - time.monotonic())
            self._wake.clear()
            polled = []
            if time.monotonic() >= next_poll:
                polled, next_poll = self.polled(), time.monotonic() + self._every
            if failure := await self._round(polled):
                wait = min(2**failures, _LONGEST_WAIT)
                where = without_query(self._vendor.rest_url)
                log.warning("no snapshot from %s: %s. Trying again in %d s", where, failure, wait)
                await asyncio.sleep(wait)
                self._wake.set()
            failures = min(failures + 1, 10) if failure else 0

    async def take(self, symbols: Sequence[str]) -> int:
        """Sends what is new of these. Returns the time of the newest figure that moved, or 0."""
        newest = 0
        for batch in self._batches(symbols):
            newest = max(newest, await self._take(batch, need_last_price=set()))
        return newest

    async def _round(self, polled: list[str]) -> FeedInterrupted | None:
        wanted = self._legs.wanted
        self._last_snapshots = {
            symbol: ticks for symbol, ticks in self._last_snapshots.items() if symbol in wanted
        }
        new = {symbol for symbol in (*self._due, *polled) if symbol not in self._last_snapshots}
        due, self._due = self._due | new, set()
        failure = None
        asked = due.union(polled)
        for batch in self._batches([symbol for symbol in wanted if symbol in asked]):
            try:
                await self._take(batch, need_last_price=due)
            except FeedInterrupted as error:
                failure = error
                self._due.update(due.intersection(batch))
        if silent := [symbol for symbol in new if self._last_snapshots.get(symbol) == []]:
            log.warning(
                "no quote yet for %s. If misspelt, see --aliases. A plan may lack OTC stocks",
                listed(silent),
            )
        if self.yielding():
            self._legs.changed.set()
        return failure

    def _batches(self, symbols: Sequence[str]) -> list[list[str]]:
        return chunks([symbol for symbol in symbols if symbol not in self.ill_formed], _BATCH)

    async def _take(self, batch: list[str], need_last_price: set[str]) -> int:
        by_symbol: dict[str, list[QuoteFields]] = {symbol: [] for symbol in batch}
        for fields in await self._snapshot(batch):
            by_symbol.get(fields["symbol"], []).append(fields)
        lacking = [
            symbol
            for symbol in batch
            if (symbol in need_last_price or not self._vendor.has_snapshots)
            and not any(fields.get("last") for fields in by_symbol[symbol])
        ]
        times = [
            self._send(s, quotes) for s, quotes in by_symbol.items() if quotes or s not in lacking
        ]
        for symbol in lacking:
            if symbol not in self.ill_formed:
                older = await self._vendor.last_known_quotes(self._rest, symbol)
                times.append(self._send(symbol, by_symbol[symbol] + older))
        return max(times, default=0)

    async def _snapshot(self, batch: list[str]) -> list[QuoteFields]:
        """The quotes of a batch, less its ill-formed symbols.

        One such symbol fails a whole request. The error may name it; if not, we bisect.
        """
        quotes: list[QuoteFields] = []
        parts, suspects, answered = [batch], [], False
        while parts:
            asked = parts.pop()
            try:
                quotes += await self._vendor.snapshot(self._rest, asked)
                answered = self._has_answered = True
                continue
            except RequestRejected as error:
                if error.status not in (400, 422):
                    raise
                of_symbol = re.search("symbol|ticker", error.reason, re.I)
                words = re.split(r"[\s,'\"]+", error.reason.rpartition(":")[2])
                named = set(asked).intersection(words if of_symbol else ())
                if len(named) == 1:
                    self._refuse(*named)
                    parts += filter(None, [[symbol for symbol in asked if symbol not in named]])
                elif len(asked) > 1:
                    parts += asked[len(asked) // 2 :], asked[: len(asked) // 2]
                else:
                    suspects += asked
                    # If nothing is answered, the fault is the request's or the server's.
                    blamed = of_symbol or answered or (len(batch) == 1 and self._has_answered)
                    if not (blamed or (parts and len(suspects) < _MOST_SUSPECTS)):
                        raise
        for symbol in suspects:
            self._refuse(symbol)
        return quotes

    def _refuse(self, symbol: str) -> None:
        self.ill_formed.add(symbol)
        log.warning("%s refuses the symbol %s: see --aliases", self._vendor.name, symbol)

    def _send(self, symbol: str, quotes: list[QuoteFields]) -> int:
        if symbol in self.ill_formed:
            return 0
        delay_ms = self._vendor.snapshot_delay_ms()
        checked = (self._filter.checked(fields, delay_ms) for fields in quotes)
        ticks = list(dict.fromkeys(filter(None, checked)))
        before, self._last_snapshots[symbol] = self._last_snapshots.get(symbol, []), ticks
        for tick in (*_withdrawn(before, ticks), *ticks):
            if tick not in before:
                self._filter.send(tick)
        old_prices = [(tick.last, tick.bid, tick.ask) for tick in before]
        moved = [tick for tick in ticks if (tick.last, tick.bid, tick.ask) not in old_prices]
        return max((tick.ts for tick in moved), default=0)


def _withdrawn(before: list[Tick], now: list[Tick]) -> list[Tick]:
    """A cancel for the last snapshot's trade, if the new snapshot shows it withdrawn.

    A poll has no cancels. But the last trade goes back in time only if one was cancelled.
    """
    was, last = ([tick for tick in ticks if tick.detail.id] for ticks in (before, now))
    if not (was and last and last[0].ts < was[0].ts):
        return []
    void = was[0].detail
    if void.id == last[0].detail.id:
        return []
    cancel = Detail(cancels=void.id, delay_ms=void.delay_ms)
    return [Tick(was[0].symbol, was[0].ts, detail=cancel)]

"""Quotes by REST: a first price for each leg, and polls of those that the stream lacks."""

import asyncio
import logging
import re
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress

from underlier.feeds.errors import Interrupted, Rejected
from underlier.feeds.intake import Intake
from underlier.feeds.legs import Legs, listed
from underlier.feeds.options import POLL_SECONDS
from underlier.feeds.rest import Rest
from underlier.feeds.vendor import Fields, Vendor, chunks
from underlier.feeds.websocket import shown
from underlier.model.quote import Detail, Tick, detail_of

log = logging.getLogger(__name__)

# An address of about a kilobyte.
_BATCH = 100
_LONGEST_WAIT = 30
_MOST_SUSPECTS = 4


class Snapshots:
    """`streamed` are left alone between snapshots. The vendor has called `ill_formed` so."""

    def __init__(self, vendor: Vendor, rest: Rest, legs: Legs, intake: Intake) -> None:
        self.streamed: set[str] = set()
        self.ill_formed: set[str] = set()
        self._vendor = vendor
        self._rest = rest
        self._legs = legs
        self._intake = intake
        self._every = vendor.options.poll_every or POLL_SECONDS
        self._due: set[str] = set()
        self._has_answered = False
        self._asked = asyncio.Event()
        # What each symbol's last snapshot said, which the next need not repeat.
        self._said: dict[str, list[Tick]] = {}

    def polled(self) -> list[str]:
        return [s for s in self._legs.wanted if s not in self.streamed and s not in self.ill_formed]

    def ask_for(self, symbols: Iterable[str]) -> None:
        self._due.update(symbols)
        if self._due:
            self._asked.set()

    async def run(self) -> None:
        failures = 0
        next_poll = time.monotonic() + self._every
        while True:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._asked.wait(), next_poll - time.monotonic())
            self._asked.clear()
            polled = []
            if time.monotonic() >= next_poll:
                polled, next_poll = self.polled(), time.monotonic() + self._every
            if failure := await self._round(polled):
                wait = min(2**failures, _LONGEST_WAIT)
                where = shown(self._vendor.rest_url)
                log.warning("no snapshot from %s: %s. Trying again in %d s", where, failure, wait)
                await asyncio.sleep(wait)
                self._asked.set()
            failures = min(failures + 1, 10) if failure else 0

    async def take(self, symbols: Sequence[str]) -> int:
        """Sends what is new of these. Returns the time of the newest figure that moved, or 0."""
        newest = 0
        for batch in self._batches(symbols):
            newest = max(newest, await self._take(batch, thorough=set()))
        return newest

    async def _round(self, polled: list[str]) -> Interrupted | None:
        wanted = self._legs.wanted
        self._said = {symbol: said for symbol, said in self._said.items() if symbol in wanted}
        new = {symbol for symbol in (*self._due, *polled) if symbol not in self._said}
        due, self._due = self._due | new, set()
        failure = None
        asked = due.union(polled)
        for batch in self._batches([symbol for symbol in wanted if symbol in asked]):
            try:
                await self._take(batch, thorough=due)
            except Interrupted as error:
                failure = error
                self._due.update(due.intersection(batch))
        if silent := [symbol for symbol in new if self._said.get(symbol) == []]:
            log.warning("no quote yet for %s. If misspelt, see --aliases", listed(silent))
        return failure

    def _batches(self, symbols: Sequence[str]) -> list[list[str]]:
        return chunks([symbol for symbol in symbols if symbol not in self.ill_formed], _BATCH)

    async def _take(self, batch: list[str], thorough: set[str]) -> int:
        found: dict[str, list[Fields]] = {symbol: [] for symbol in batch}
        for fields in await self._snapshot(batch):
            found.get(fields["symbol"], []).append(fields)
        lacking = [
            symbol
            for symbol in batch
            if (symbol in thorough or not self._vendor.has_snapshots)
            and not any(fields.get("last") for fields in found[symbol])
        ]
        times = [self._send(s, quotes) for s, quotes in found.items() if quotes or s not in lacking]
        for symbol in lacking:
            if symbol not in self.ill_formed:
                older = await self._vendor.look_back(self._rest, symbol)
                times.append(self._send(symbol, found[symbol] + older))
        return max(times, default=0)

    async def _snapshot(self, batch: list[str]) -> list[Fields]:
        """One ill-formed symbol fails a request. It is the one named, or else found by halves."""
        found: list[Fields] = []
        parts, suspects, answered = [batch], [], False
        while parts:
            asked = parts.pop()
            try:
                found += await self._vendor.snapshot(self._rest, asked)
                answered = self._has_answered = True
                continue
            except Rejected as error:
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
        return found

    def _refuse(self, symbol: str) -> None:
        self.ill_formed.add(symbol)
        log.warning("%s refuses the symbol %s: see --aliases", self._vendor.name, symbol)

    def _send(self, symbol: str, quotes: list[Fields]) -> int:
        if symbol in self.ill_formed:
            return 0
        ticks = list(dict.fromkeys(filter(None, map(self._intake.checked, quotes))))
        before, self._said[symbol] = self._said.get(symbol, []), ticks
        for tick in (*_withdrawn(before, ticks), *ticks):
            if tick not in before:
                self._intake.send(tick)
        figures = [tick[2:5] for tick in before]
        return max((tick[1] for tick in ticks if tick[2:5] not in figures), default=0)


def _withdrawn(before: list[Tick], now: list[Tick]) -> list[Tick]:
    """A poll has no cancels. But the last trade goes back in time only if one was cancelled."""
    was, last = ([tick for tick in ticks if detail_of(tick).id] for ticks in (before, now))
    if not (was and last and last[0][1] < was[0][1]):
        return []
    void = detail_of(was[0])
    if void.id == detail_of(last[0]).id:
        return []
    cancel = Detail(cancels=void.id, delay_ms=void.delay_ms)
    return [(was[0][0], was[0][1], None, None, None, 0, cancel)]

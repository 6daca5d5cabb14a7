"""A vendor's quotes, checked and put under our symbols and the feed's delay."""

import logging
import time
from itertools import count
from typing import Protocol

from underlier.feeds import metrics
from underlier.feeds.halts import HaltTracker
from underlier.feeds.legs import NeededLegs
from underlier.feeds.vendor import DELAYED_MS, QuoteFields, Vendor
from underlier.model.errors import BadRecord
from underlier.model.quote import Tick, tick_of

log = logging.getLogger(__name__)

# How late the stream of a delayed feed is, given clocks that differ and bars that wait to end.
_DELAYED = range(DELAYED_MS - 30_000, DELAYED_MS + 90_000)


class TickBuffer(Protocol):
    def add(self, tick: Tick) -> None: ...


class QuoteFilter:
    """Checks each quote from the stream or a snapshot, and passes the usable ones to the buffer."""

    def __init__(self, vendor: Vendor, legs: NeededLegs, quote_buffer: TickBuffer) -> None:
        given = vendor.options.delay
        delay = vendor.delay_ms() if given is None else round(given * 1000)
        self.delay_ms = delay or 0
        self.halts = HaltTracker()
        # Every symbol, in our spelling, that has had a quote.
        self.quoted: set[str] = set()
        self._delay_known = delay is not None
        self._legs = legs
        self._buffer = quote_buffer
        self._order = count()
        self._logged_codes: set[str] = set()

    def checked(self, fields: QuoteFields, least_delay_ms: int = 0) -> Tick | None:
        """The quote as a tick. None for a symbol that is not wanted, or an unusable quote."""
        our_symbol = self._legs.wanted.get(str(fields.get("symbol")))
        if our_symbol is None:
            metrics.UNUSED.labels("not-needed").inc()
            return None
        try:
            # With no default time, a quote that has lost its own is refused, and not taken as new.
            delay_ms = max(self.delay_ms, least_delay_ms)
            return tick_of(fields | {"symbol": our_symbol, "delay_ms": delay_ms}, 0)
        except BadRecord as fault:
            if fault.code == "crossed":
                return self.checked(
                    fields | {"bid": None, "ask": None, "firm": False}, least_delay_ms
                )
            self.refuse(fault)
            return None

    def send(self, tick: Tick) -> None:
        self.quoted.add(tick.symbol)
        self._buffer.add(tick._replace(order=next(self._order)))
        if resumption := self.halts.resumption(tick):
            self.send(resumption)

    def refuse(self, fault: BadRecord) -> None:
        metrics.UNUSED.labels(fault.code).inc()
        if fault.code not in self._logged_codes:
            self._logged_codes.add(fault.code)
            log.warning("a message was not used, and more like it are only counted: %s", fault)

    def learn_delay(self, ts: int) -> bool:
        """Infers the feed's delay from a streamed quote's time. True if the delay changed.

        It does nothing where the address or a flag gave the delay.
        """
        if self._delay_known:
            return False
        late = int(time.time() * 1000) - ts
        # A trade can be reported long after it was made, so only a fresh quote is proof.
        self._delay_known = late < _DELAYED.start
        delay_ms = 0 if self._delay_known else DELAYED_MS if late in _DELAYED else self.delay_ms
        if delay_ms == self.delay_ms:
            return False
        log.warning("the feed is %d minutes late, and prices will say so", delay_ms // 60_000)
        self.delay_ms = delay_ms
        return True

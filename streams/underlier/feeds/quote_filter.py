"""A vendor's quotes, checked and put under our symbols and the feed's delay."""

import logging
import re
import time
from itertools import count
from typing import Protocol

from underlier.feeds import metrics
from underlier.feeds.halts import HaltTracker
from underlier.feeds.legs import NeededLegs
from underlier.feeds.vendor import DELAYED_MS, PlainFields, QuoteFields, Vendor
from underlier.model.errors import BadRecord
from underlier.model.quote import (
    MAX_TS,
    MIN_TS,
    NO_DETAIL,
    POSITIVE_PRICE,
    Detail,
    Tick,
    tick_from_values,
    tick_of,
    trade_id,
)

log = logging.getLogger(__name__)

# How late the stream of a delayed feed is, given clocks that differ and bars that wait to end.
_DELAYED = range(DELAYED_MS - 30_000, DELAYED_MS + 90_000)
_is_price = re.compile(POSITIVE_PRICE).fullmatch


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
        self._buffer.add(tick_from_values((*tick[:5], next(self._order), tick.detail)))
        if resumption := self.halts.resumption(tick):
            self.send(resumption)

    def send_plain(self, fields: PlainFields) -> bool:
        """Sends what `checked` would take as it is, far sooner. False leaves it to `checked`."""
        symbol, ts, last, bid, ask, trade = fields
        symbol = self._legs.wanted.get(symbol, "")
        if not (symbol in self.quoted and self._delay_known and MIN_TS <= ts < MAX_TS):
            return False
        if bid and ask and _is_price(bid) and _is_price(ask) and float(bid) < float(ask):
            detail = Detail(delay_ms=self.delay_ms) if self.delay_ms else NO_DETAIL
            tick = tick_from_values((symbol, ts, None, bid, ask, next(self._order), detail))
            self._buffer.add(tick)
            return True
        if last and trade and _is_price(last):
            detail = Detail(trade_id(trade), "", None, False, self.delay_ms)
            self.send(tick_from_values((symbol, ts, last, None, None, 0, detail)))
            return True
        return False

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

"""One symbol's latest quotes: its trades, its bid and ask, and its trading status.

Each has its own time, and none erases another. The order in which ticks arrive does not matter,
nor do repeats, so a router and a pricer can each keep one and recover it from its own ticks.
"""

from collections import Counter

from underlier.model.conditions import EXTENDED_HOURS
from underlier.model.quote import NO_DETAIL, Detail, Tick
from underlier.pricing.rules import Rules

# How far back cancels can go. Past that a symbol has no last trade until its next one.
KEPT_TRADES = 8
KEPT_CANCELS = 16


def eligible(tick: Tick, rules: Rules, passed_over: Counter[str]) -> Tick | None:
    """The tick without a trade that its conditions bar; None if nothing else is left."""
    detail = tick.detail
    cause = detail.condition
    if not cause:
        return tick
    symbol, ts, last, bid, ask, order, _ = tick
    detail = detail._replace(condition="")
    if cause != EXTENDED_HOURS or not rules.extended_hours:
        passed_over[cause] += 1
        last, detail = None, detail._replace(id="")
        if bid is None and not (detail.no_bid_ask or detail.cancels or detail.halted is not None):
            return None
    return Tick(symbol, ts, last, bid, ask, order, NO_DETAIL if detail == NO_DETAIL else detail)


def is_older(tick: Tick, than: Tick) -> bool:
    return (tick.ts, tick.order) < (than.ts, than.order)


class SymbolQuotes:
    """The ticks of one symbol that can still affect its mark."""

    __slots__ = ("bid_ask", "cancels", "earlier_trades", "status", "trade")

    def __init__(self) -> None:
        self.trade: Tick | None = None
        # Both oldest first. Nothing is kept behind a trade with no id, which cannot be cancelled.
        self.earlier_trades: tuple[Tick, ...] = ()
        self.cancels: tuple[Tick, ...] = ()
        self.bid_ask: Tick | None = None
        self.status: Tick | None = None

    def take(self, tick: Tick) -> bool:
        """Add a tick. Returns whether any of it was kept, which a late one may not be."""
        if tick.detail is not NO_DETAIL:
            return self._take_detailed(tick)
        kept = False
        ts = tick.ts
        if tick.bid is not None:
            bid_ask = self.bid_ask
            if bid_ask is None or ts > bid_ask.ts or not is_older(tick, bid_ask):
                self.bid_ask, kept = tick, True
        if tick.last is not None:
            trade = self.trade
            if trade is None or ts > trade.ts:
                self.trade, self.earlier_trades = tick, ()
                return True
            return self._take_trade(tick) or kept
        return kept

    def last_trade(self) -> tuple[Tick | None, str, int]:
        """The newest trade that stands, its price as corrected, and the time that made it so."""
        updated_ts = -1
        for trade in reversed(self._trades()):
            price, trade_id = trade.last, trade.detail.id
            for cancel in self.cancels:
                detail = cancel.detail
                # Ids start again each day, so a cancel cannot be of a later trade.
                if detail.cancels == trade_id and cancel.ts >= trade.ts and price is not None:
                    price, trade_id = cancel.last, detail.id or trade_id
                    updated_ts = max(updated_ts, cancel.ts)
            if price is not None:
                return trade, price, max(updated_ts, trade.ts)
        return None, "", updated_ts

    def ticks(self, most_trades: int | None = None) -> list[Tick]:
        """All that is kept, oldest first: taking these again restores it."""
        trades = self._trades()
        if most_trades and not self.cancels:
            trades = trades[-most_trades:]
        kept = list(filter(None, dict.fromkeys((*trades, *self.cancels, self.status))))
        if (bid_ask := self.bid_ask) and bid_ask not in kept:
            # Just the bid and ask, so that the kernel need keep no more of their tick than that.
            alone = _bid_ask_only(bid_ask)
            if alone not in map(_bid_ask_only, kept):
                kept.append(alone)
        return sorted(kept, key=lambda tick: (tick.ts, tick.order))

    def _take_detailed(self, tick: Tick) -> bool:
        detail = tick.detail
        kept = False
        if (tick.bid is not None or detail.no_bid_ask) and not (
            self.bid_ask and is_older(tick, self.bid_ask)
        ):
            self.bid_ask, kept = tick, True
        if detail.halted is not None and not (self.status and is_older(tick, self.status)):
            self.status, kept = tick, True
        if detail.cancels:
            self.cancels = _inserted(self.cancels, tick)
            if len(self.cancels) > KEPT_CANCELS:
                self._forget_cancel()
            return tick in self.cancels or kept
        return (tick.last is not None and self._take_trade(tick)) or kept

    def _forget_cancel(self) -> None:
        """Drop the oldest cancel, with its trade and those before, lest that trade stand."""
        oldest, self.cancels = self.cancels[0], self.cancels[1:]
        kept: tuple[Tick, ...] = ()
        for trade in self._trades():
            cancelled = trade.detail.id == oldest.detail.cancels and trade.ts <= oldest.ts
            kept = () if cancelled else (*kept, trade)
        self.earlier_trades, self.trade = kept[:-1], kept[-1] if kept else None

    def _trades(self) -> tuple[Tick, ...]:
        return (*self.earlier_trades, self.trade) if self.trade else ()

    def _take_trade(self, tick: Tick) -> bool:
        trades = _inserted(self._trades(), tick)
        start = len(trades) - 1
        while start > 0 and len(trades) - start < KEPT_TRADES and trades[start].detail.id:
            start -= 1
        self.earlier_trades, self.trade = trades[start:-1], trades[-1]
        return tick in trades[start:]


def _bid_ask_only(tick: Tick) -> Tick:
    detail = Detail(no_bid_ask=tick.detail.no_bid_ask, delay_ms=tick.detail.delay_ms)
    return Tick(tick.symbol, tick.ts, None, tick.bid, tick.ask, tick.order, detail)


def _inserted(ticks: tuple[Tick, ...], new: Tick) -> tuple[Tick, ...]:
    """`ticks` with `new`, in time order. A polled trade or cancel recurs, and is kept once."""
    ids = new.detail.id, new.detail.cancels
    others = []
    for tick in ticks:
        if tick.ts != new.ts or (tick.detail.id, tick.detail.cancels) != ids:
            others.append(tick)
        elif is_older(new, tick):
            return ticks
    place = sum(not is_older(new, tick) for tick in others)
    return (*others[:place], new, *others[place:])

"""What the feed has said of one symbol: its trades, its book and its trading status.

Each has its own time, and none erases another. The order in which ticks arrive does not matter,
nor do repeats, so a router and a pricer can each keep one and recover it from its own ticks.
"""

from collections import Counter

from underlier.model.conditions import EXTENDED_HOURS
from underlier.model.quote import NO_DETAIL, Detail, Tick, detail_of
from underlier.pricing.rules import Rules

# How far back cancels can go. Past that a symbol has no last trade until its next one.
KEPT_TRADES = 8
KEPT_CANCELS = 16


def eligible(tick: Tick, rules: Rules, passed_over: Counter[str]) -> Tick | None:
    """The tick without a trade that its conditions bar; None if that was all that it said."""
    detail = detail_of(tick)
    cause = detail.condition
    if not cause:
        return tick
    symbol, ts, last, bid, ask, order = tick[:6]
    detail = detail._replace(condition="")
    if cause != EXTENDED_HOURS or not rules.extended_hours:
        passed_over[cause] += 1
        last, detail = None, detail._replace(id="")
        if bid is None and not (detail.no_book or detail.cancels or detail.halted is not None):
            return None
    rest = symbol, ts, last, bid, ask, order
    return rest if detail == NO_DETAIL else (*rest, detail)


def is_older(tick: Tick, than: Tick) -> bool:
    return tick[1] < than[1] or (tick[1] == than[1] and tick[5] < than[5])


class Market:
    __slots__ = ("book", "cancels", "earlier", "status", "trade")

    def __init__(self) -> None:
        self.trade: Tick | None = None
        # Both oldest first. Nothing is kept behind a trade with no id, which cannot be cancelled.
        self.earlier: tuple[Tick, ...] = ()
        self.cancels: tuple[Tick, ...] = ()
        self.book: Tick | None = None
        self.status: Tick | None = None

    def take(self, tick: Tick) -> bool:
        """Whether any of it was kept."""
        if len(tick) > 6:
            return self._take_detailed(tick)
        kept = False
        ts = tick[1]
        if tick[3] is not None:
            book = self.book
            if book is None or ts > book[1] or not is_older(tick, book):
                self.book, kept = tick, True
        if tick[2] is not None:
            trade = self.trade
            if trade is None or ts > trade[1]:
                self.trade, self.earlier = tick, ()
                return True
            return self._take_trade(tick) or kept
        return kept

    def last_trade(self) -> tuple[Tick | None, str, int]:
        """The newest trade that stands, its price as corrected, and the time that made it so."""
        seen = -1
        for trade in reversed(self._trades()):
            price, name = trade[2], detail_of(trade).id
            for cancel in self.cancels:
                detail = detail_of(cancel)
                # Ids start again each day, so a cancel cannot be of a later trade.
                if detail.cancels == name and cancel[1] >= trade[1] and price is not None:
                    price, name, seen = cancel[2], detail.id or name, max(seen, cancel[1])
            if price is not None:
                return trade, price, max(seen, trade[1])
        return None, "", seen

    def ticks(self, most_trades: int | None = None) -> list[Tick]:
        """All that is kept, oldest first: these make the same Market again."""
        trades = self._trades()
        if most_trades and not self.cancels:
            trades = trades[-most_trades:]
        kept = list(filter(None, dict.fromkeys((*trades, *self.cancels, self.status))))
        if (book := self.book) and book not in kept:
            # The book alone, so that the kernel need keep no more of its tick than that.
            alone = _book_of(book)
            if alone not in map(_book_of, kept):
                kept.append(alone)
        return sorted(kept, key=lambda tick: (tick[1], tick[5]))

    def _take_detailed(self, tick: Tick) -> bool:
        detail = detail_of(tick)
        kept = False
        if (tick[3] is not None or detail.no_book) and not (
            self.book and is_older(tick, self.book)
        ):
            self.book, kept = tick, True
        if detail.halted is not None and not (self.status and is_older(tick, self.status)):
            self.status, kept = tick, True
        if detail.cancels:
            self.cancels = _among(self.cancels, tick)
            if len(self.cancels) > KEPT_CANCELS:
                self._forget_cancel()
            return tick in self.cancels or kept
        return (tick[2] is not None and self._take_trade(tick)) or kept

    def _forget_cancel(self) -> None:
        """Its trade goes too, with those before it, or that trade would stand again."""
        oldest, self.cancels = self.cancels[0], self.cancels[1:]
        kept: tuple[Tick, ...] = ()
        for trade in self._trades():
            named = detail_of(trade).id == detail_of(oldest).cancels and trade[1] <= oldest[1]
            kept = () if named else (*kept, trade)
        self.earlier, self.trade = kept[:-1], kept[-1] if kept else None

    def _trades(self) -> tuple[Tick, ...]:
        return (*self.earlier, self.trade) if self.trade else ()

    def _take_trade(self, tick: Tick) -> bool:
        trades = _among(self._trades(), tick)
        start = len(trades) - 1
        while start > 0 and len(trades) - start < KEPT_TRADES and detail_of(trades[start]).id:
            start -= 1
        self.earlier, self.trade = trades[start:-1], trades[-1]
        return tick in trades[start:]


def _book_of(tick: Tick) -> Tick:
    figures = tick[0], tick[1], None, tick[3], tick[4], tick[5]
    said = detail_of(tick)
    detail = Detail(no_book=said.no_book, delay_ms=said.delay_ms)
    return figures if detail == NO_DETAIL else (*figures, detail)


def _among(ticks: tuple[Tick, ...], new: Tick) -> tuple[Tick, ...]:
    """In time order. A polled trade or cancel comes again and again, and is kept once."""
    name = detail_of(new)[:2]
    others = []
    for tick in ticks:
        if tick[1] != new[1] or detail_of(tick)[:2] != name:
            others.append(tick)
        elif is_older(new, tick):
            return ticks
    place = sum(not is_older(new, tick) for tick in others)
    return (*others[:place], new, *others[place:])

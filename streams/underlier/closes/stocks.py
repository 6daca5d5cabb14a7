"""Each stock's close on each day, from ticks that may come in any order and more than once.

The close is the last trade that its conditions allow, from the open until 90 seconds after the
bell, by when the closing auctions have reported. OCC judges exercise on the same trade.
"""

from bisect import insort
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, datetime, time
from decimal import Decimal
from functools import lru_cache
from operator import attrgetter
from typing import NamedTuple

from underlier.closes.record import StockClose
from underlier.model.calendar import session
from underlier.model.conditions import EXTENDED_HOURS
from underlier.model.quote import Tick
from underlier.model.times import NEW_YORK, day_of, millis
from underlier.pricing.marks import SHORTEST_HALT_MS
from underlier.pricing.symbol_quotes import KEPT_TRADES

REPORTED_WITHIN_MS = 90_000
# Quotes that come this near to the bell show that the feed lasted through the session.
LAST_MINUTES_MS = 300_000
# How many of a stock's earlier days a cancel can reach.
CANCEL_DAYS = 5
# The `order` of a tick that is known only from a published close, so that the real one outranks it.
RESTORED = -1
_MINUTE, _HOUR = 60_000, 3_600_000
_by_time = attrgetter("ts", "order")


class Hours(NamedTuple):
    """The times of one trading day."""

    day: date
    open: int
    bell: int
    # The last moment at which a closing trade counts.
    cutoff: int
    # 16:00, which is a daily bar's time even when the market closes early.
    daily_bar: int


@lru_cache(maxsize=16384)
def hours_of(day: date) -> Hours | None:
    """The day's hours, or None if the market is shut."""
    if (times := session(day)) is None:
        return None
    daily_bar = millis(datetime.combine(day, time(16), NEW_YORK))
    return Hours(day, *times, times[1] + REPORTED_WITHIN_MS, daily_bar)


@lru_cache(maxsize=4096)
def _hours_in(hour: int) -> Hours | None:
    return hours_of(day_of(hour * _HOUR))


class _StockDay:
    """One stock's trades on one day, as far as they bear on a close."""

    __slots__ = ("daily_bar", "earlier_ids", "published_other", "reused_ids", "trades")

    def __init__(self, earlier_ids: frozenset[str]) -> None:
        # Oldest first: the last few, since the very last may be cancelled.
        self.trades: list[Tick] = []
        self.daily_bar: Tick | None = None
        self.published_other: Decimal | None = None
        # Ids may start again each day, and a cancel means the latest trade with its id.
        self.earlier_ids = earlier_ids
        self.reused_ids: tuple[str, ...] = ()

    def add(self, trade: Tick) -> None:
        trades = self.trades
        if not trades or trade.ts > trades[-1].ts:
            trades.append(trade)
        else:
            # A polled trade recurs.
            same = [t for t in trades if (t.ts, t.detail.id) == (trade.ts, trade.detail.id)]
            if same and same[0].order > trade.order:
                return
            if same:
                trades.remove(same[0])
            insort(trades, trade, key=_by_time)
        del trades[:-KEPT_TRADES]


class StockCloses:
    """Takes ticks, and gives any stock's close on any day. It keeps a few ticks a stock and day.

    `changed` gathers the days whose closes may have changed, for a caller to empty.
    """

    def __init__(self, ticks: Iterable[Tick] = ()) -> None:
        self.changed: set[date] = set()
        # The time of the latest quote, of any kind and symbol: of all, and of each trading day.
        self.latest = -1
        self.reached: dict[date, int] = {}
        # How late the feed last said that it is by design.
        self.delay_ms = 0
        # The days whose last minutes, or after hours, have a trade that its conditions bar.
        self._with_conditions: set[date] = set()
        self._stocks: defaultdict[str, dict[date, _StockDay]] = defaultdict(dict)
        self._cancels: defaultdict[str, list[Tick]] = defaultdict(list)
        self._statuses: defaultdict[str, list[Tick]] = defaultdict(list)
        self.take(ticks)

    def take(self, ticks: Iterable[Tick]) -> None:
        """Add ticks. Of two with the same time and `order`, the one taken later is the newer."""
        for tick in ticks:
            hours, detail = self.note_time(tick.ts), tick.detail
            if tick.ts == self.latest and tick.order != RESTORED:
                self.delay_ms = detail.delay_ms
            if detail.condition:
                self.note_condition(tick.ts)
            if detail.halted is not None:
                self._take_status(tick)
                self.changed.update(day for day in self.reached if day >= day_of(tick.ts))
            if detail.cancels:
                insort(self._cancels[tick.symbol], tick, key=_by_time)
                self.changed.update(self._days_until(tick.symbol, day_of(tick.ts)))
            elif tick.last is not None and hours:
                self._take_trade(tick, hours)

    def note_time(self, ts: int) -> Hours | None:
        """Record that there is a quote at `ts`, and return the hours of its day."""
        if ts > self.latest:
            self.latest = ts
        hours = _hours_in(ts // _HOUR)
        if hours and ts > (before := self.reached.get(hours.day, -1)):
            self.reached[hours.day] = ts
            if before < hours.bell - LAST_MINUTES_MS:
                self.changed.add(hours.day)
        return hours

    def note_condition(self, ts: int) -> None:
        """Record that a trade at `ts` has a barring condition, so the feed does send them."""
        hours = _hours_in(ts // _HOUR)
        if hours and ts >= hours.bell - LAST_MINUTES_MS and hours.day not in self._with_conditions:
            self._with_conditions.add(hours.day)
            self.changed.add(hours.day)

    def restore_other_price(self, symbol: str, day: date, price: Decimal | None) -> None:
        """Keep a published close's `other_price`, once its trade has been taken."""
        self._stocks[symbol][day].published_other = price

    def days(self) -> list[date]:
        """The trading days that have quotes, but for one before whose close the quotes end."""
        return sorted(filter(self.is_over, self.reached))

    def is_over(self, day: date) -> bool:
        """Whether the quotes go on to the last minutes of this trading day, or past it."""
        hours = hours_of(day)
        return hours is not None and self.latest >= hours.bell - LAST_MINUTES_MS

    def has_gap(self, day: date) -> bool:
        """Whether the day's own quotes stop before its last minutes, as when a feed fails."""
        hours = hours_of(day)
        return hours is not None and self.reached.get(day, -1) < hours.bell - LAST_MINUTES_MS

    def symbols(self) -> set[str]:
        """Every stock that has had a trade or a halt."""
        return {*self._stocks, *self._statuses}

    def close(self, symbol: str, day: date) -> StockClose | None:
        """The stock's close, as corrected. None if no trade of that session stands."""
        hours, kept = hours_of(day), self._stocks.get(symbol, {}).get(day)
        if hours is None or kept is None or not self.is_over(day):
            return None
        trades = kept.trades
        if _ends_with_late_bar(trades, hours):
            trades = trades[:-1]
        if kept.daily_bar and all((t.ts, t.order) == (hours.bell, RESTORED) for t in trades):
            trades = [kept.daily_bar._replace(ts=hours.bell)]
        for trade in reversed(trades):
            price, trade_id = self._corrected(trade, day)
            if price is not None:
                other = self._other_price(kept, trade, Decimal(price), hours)
                return StockClose(
                    price=Decimal(price), ts=trade.ts, id=trade_id or None, other_price=other
                )
        return None

    def is_halted(self, symbol: str, day: date) -> bool:
        """Whether trading in the stock had stopped when the bell rang."""
        hours = hours_of(day)
        statuses = [s for s in self._statuses.get(symbol, ()) if hours and s.ts <= hours.bell]
        if not statuses or not statuses[-1].detail.halted:
            return False
        # A resumption can be lost, so a later trade ends a halt. A daily bar has no time to say so.
        halt = statuses[-1].ts
        return not any(
            trade.ts >= halt + SHORTEST_HALT_MS
            and not (hours and halt >= hours.open and _may_be_daily_bar(trade, hours))
            for traded, kept in self._stocks.get(symbol, {}).items()
            if traded <= day
            for trade in kept.trades
        )

    def recent_ids(self) -> Iterator[tuple[str, str]]:
        """The symbol and id of each kept trade that a cancel on a later day could reach."""
        for symbol in self._stocks:
            yield from ((symbol, trade_id) for trade_id in self._ids_until(symbol, date.max))

    def forget(self, day: date) -> None:
        """Drop a day's trades and cancels."""
        self.reached.pop(day, None)
        self._with_conditions.discard(day)
        for days in self._stocks.values():
            days.pop(day, None)
        for cancels in self._cancels.values():
            cancels[:] = [cancel for cancel in cancels if day_of(cancel.ts) != day]

    def _other_price(
        self, kept: _StockDay, close: Tick, price: Decimal, hours: Hours
    ) -> Decimal | None:
        """The first other price since the bell, if nothing tells an auction from after hours."""
        if hours.day in self._with_conditions:
            return None
        if close.order == RESTORED:
            return kept.published_other
        for trade in kept.trades:
            if trade.order != RESTORED and hours.bell <= trade.ts < close.ts:
                other, _ = self._corrected(trade, hours.day)
                if other is not None and Decimal(other) != price:
                    return Decimal(other)
        return None

    def _take_status(self, status: Tick) -> None:
        statuses = self._statuses[status.symbol]
        insort(statuses, status, key=_by_time)
        # Some feeds say with every quote that trading goes on.
        if len(statuses) > 2 and not any(kept.detail.halted for kept in statuses[-3:]):
            del statuses[-2]

    def _take_trade(self, trade: Tick, hours: Hours) -> None:
        days, detail = self._stocks[trade.symbol], trade.detail
        if (kept := days.get(hours.day)) is None:
            earlier_ids = self._ids_until(trade.symbol, hours.day) if detail.id else ()
            kept = days[hours.day] = _StockDay(frozenset(earlier_ids))
        if detail.id in kept.earlier_ids and detail.id not in kept.reused_ids:
            kept.reused_ids += (detail.id,)
        if detail.condition:
            return
        if hours.open <= trade.ts <= hours.cutoff:
            kept.add(trade)
            self.changed.add(hours.day)
        elif _may_be_daily_bar(trade, hours):
            kept.daily_bar = trade
            self.changed.add(hours.day)

    def _days_until(self, symbol: str, last: date) -> list[date]:
        """The stock's days that a cancel on `last` can reach, newest first."""
        days = sorted((day for day in self._stocks.get(symbol, ()) if day <= last), reverse=True)
        return days[: CANCEL_DAYS + 1]

    def _ids_until(self, symbol: str, last: date) -> Iterator[str]:
        for day in self._days_until(symbol, last):
            yield from filter(None, (t.detail.id for t in self._stocks[symbol][day].trades))

    def _corrected(self, trade: Tick, day: date) -> tuple[str | None, str]:
        """The trade's price and id after any corrections. The price is None if it is void."""
        price, trade_id = trade.last, trade.detail.id
        for cancel in self._cancels.get(trade.symbol, ()):
            if (
                price is not None
                and cancel.detail.cancels == trade_id
                and cancel.ts >= trade.ts
                and self._reaches(cancel, day)
            ):
                # A correction may also give the trade a condition that bars it.
                barred = cancel.detail.condition not in ("", EXTENDED_HOURS)
                price, trade_id = None if barred else cancel.last, cancel.detail.id or trade_id
        return price, trade_id

    def _reaches(self, cancel: Tick, day: date) -> bool:
        """Whether the cancel can be of a trade on `day`, and not of a later one with that id."""
        for later in self._days_until(cancel.symbol, day_of(cancel.ts)):
            if later == day:
                return True
            if cancel.detail.cancels in self._stocks[cancel.symbol][later].reused_ids:
                break
        return False


def _may_be_daily_bar(trade: Tick, hours: Hours) -> bool:
    return trade.ts == hours.daily_bar and not trade.detail.id


def _ends_with_late_bar(trades: list[Tick], hours: Hours) -> bool:
    """Whether these are minute bars, and the last is the one after the bell.

    It ends within the 90 seconds, but its close is an after-hours trade.
    """
    return (
        len(trades) > 1
        and trades[-1].ts == hours.bell + _MINUTE
        and not any(trade.ts % _MINUTE or trade.detail.id for trade in trades[-2:])
    )

"""The expiry run: which day's close counts, and what OCC exercises at it."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

from underlier.closes.stocks import hours_of
from underlier.contracts.position import Position
from underlier.model.calendar import is_business_day, previous_business_day
from underlier.model.errors import UnderlierError
from underlier.model.record import EXACT
from underlier.model.times import day_of

# OCC exercises a contract that is this far in the money, unless it is told not to (Rule 805).
THRESHOLD = Decimal("0.01")
# Within the greater of these, a holder may well go against OCC's default.
NEAR_FRACTION, NEAR_DOLLARS = Decimal("0.01"), Decimal("0.05")
_SETTLED_AT_THE_OPEN = frozenset({"SPX", "NDX", "RUT", "DJX", "VIX", "VIXW"})


def closing_day(now: int, as_of: date | None, *, expiring: bool) -> date:
    """The trading day whose close is meant: that of `as_of`, or else the latest.

    An expiry run is today's, so it does not fall back on yesterday's close.
    """
    day = last_trading_day(as_of or day_of(now))
    if has_closed(day, now):
        return day
    if as_of is None and not expiring:
        return previous_business_day(day)
    raise UnderlierError(
        f"{day} has no close yet: it is known 90 seconds after the bell. "
        "Give an earlier day (--as-of), or value on the latest prices"
    )


def has_closed(day: date, now: int) -> bool:
    """Whether `day` is a trading day whose closing trades have been reported by `now`."""
    hours = hours_of(day)
    return hours is not None and now > hours.cutoff


def last_trading_day(day: date) -> date:
    """The day itself, or the trading day before it. Options once expired on Saturdays."""
    return day if is_business_day(day) else previous_business_day(day)


def expires_on(position: Position, day: date) -> bool:
    """Whether the close of `day` decides the option's exercise."""
    expiration = position.expiration
    return (
        expiration is not None
        and 0 <= (expiration - day).days < 7
        and last_trading_day(expiration) == day
    )


def is_valued_after_expiry(position: Position, day: date) -> bool:
    """Whether the option expired at the last close up to `day`, and has a price from after it."""
    hours = hours_of(last_trading_day(day))
    assert hours is not None
    return expires_on(position, hours.day) and (position.ts or 0) >= hours.bell


def with_exercise(position: Position) -> Position:
    """An expiring option, valued at the close, with whether OCC exercises it."""
    price, strike = position.underlying_price, position.strike
    if position.root in _SETTLED_AT_THE_OPEN and not position.problem:
        return replace(position, problem="it settles on a special opening quotation, not the close")
    if price is None or strike is None:
        return position
    near = abs(price - strike) <= max(strike * NEAR_FRACTION, NEAR_DOLLARS)
    notes = position.notes
    if position.halted:
        notes += ("OCC may suspend automatic exercise while trading is halted.",)
    exercised = _gain(position, price) >= THRESHOLD
    return replace(position, exercised=exercised, near_strike=near, notes=notes)


def compared_with_close(position: Position, close: Decimal | None) -> Position:
    """An expiring option, valued after hours, with a warning if the close decides otherwise."""
    if close is None or position.underlying_price is None:
        return position
    now, then = _gain(position, position.underlying_price), _gain(position, close)
    if (now > 0, now >= THRESHOLD) == (then > 0, then >= THRESHOLD):
        return position
    note = (
        f"This is an after-hours price. At the close the underlying was {close:f}, so OCC "
        f"{'exercises' if then >= THRESHOLD else 'does not exercise'} it."
    )
    return replace(position, close_price=close, notes=(*position.notes, note))


def _gain(position: Position, price: Decimal) -> Decimal:
    """How far the option is in the money at this price. Negative if it is out."""
    assert position.strike is not None
    gain = EXACT.subtract(price, position.strike)
    return gain if position.right == "call" else gain.copy_negate()

"""Detects weekly, monthly and longer bars, which are dated by their first day."""

from collections import Counter
from collections.abc import Callable, Sequence
from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple

FRIDAY, SUNDAY = 4, 6
_MONTHS = {1: "monthly", 3: "quarterly", 12: "yearly"}


class BarPeriod(NamedTuple):
    """The length of a table's bars. `last_weekday` gives a bar's last day from its date."""

    every: str
    last_weekday: Callable[[date], date]
    # Dated as vendors date bars. One row each Wednesday may as well be Wednesday's close.
    is_usual: bool
    # The date of a last row that is only that day's, as Yahoo appends.
    today: date | None = None


def period_of(days: Sequence[date]) -> BarPeriod | None:
    """The period of bars with these dates, if they have one. `days` are distinct and in order."""
    shorter = _weeks(days[:-1]) or _months(days[:-1])
    if shorter and not _opens_a_bar(days[-1], days[-2], shorter):
        return shorter._replace(today=days[-1])
    return shorter or _weeks(days) or _months(days)


def _opens_a_bar(day: date, previous: date, period: BarPeriod) -> bool:
    """Whether `day` starts the next bar. A holiday puts off the first day of some vendors' bars."""
    return day > period.last_weekday(previous) and (
        (day - previous).days % 7 in (0, 1, 6) if period.every == "weekly" else day.day <= 4
    )


def _weeks(days: Sequence[date]) -> BarPeriod | None:
    if not _enough(days):
        return None
    first, count = Counter(day.weekday() for day in days).most_common(1)[0]
    # The first bar may start with the range that was asked for.
    gaps = [(b - a).days for a, b in pairwise(days)][len(days) > 3 :]
    weekly = min(gaps) >= 6 and 2 * sum(gap <= 8 for gap in gaps) > len(gaps)
    if not weekly or 3 * count < 2 * len(days) or first == FRIDAY:
        return None

    def last_weekday(day: date) -> date:
        return _weekday_before(day + timedelta((first - day.weekday() - 1) % 7 + 1))

    return BarPeriod("weekly", last_weekday, first in (0, SUNDAY))


def _months(days: Sequence[date]) -> BarPeriod | None:
    if not _enough(days) or any(day.day > 4 for day in days[len(days) > 2 :]):
        return None
    months = [12 * day.year + day.month - 1 for day in days]
    steps = Counter(b - a for a, b in pairwise(months))
    step = steps.most_common(1)[0][0]
    if 0 in steps or step not in _MONTHS:
        return None

    def last_weekday(day: date) -> date:
        now = 12 * day.year + day.month - 1
        year, month = divmod(now + step - (now - months[-1]) % step, 12)
        return _weekday_before(date(year, month + 1, 1))

    return BarPeriod(_MONTHS[step], last_weekday, True)


def _enough(days: Sequence[date]) -> bool:
    """Whether the days can show a period. Two could be any two, unless one is on a weekend."""
    return len(days) > 2 or (len(days) == 2 and any(day.weekday() > FRIDAY for day in days))


def _weekday_before(day: date) -> date:
    return day - timedelta({0: 3, SUNDAY: 2}.get(day.weekday(), 1))

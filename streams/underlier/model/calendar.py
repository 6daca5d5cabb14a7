"""When New York's stock markets trade. Times are Unix milliseconds; the caller has the clock."""

from datetime import date, datetime, time, timedelta
from functools import lru_cache

from underlier.model.times import NEW_YORK, in_new_york, millis

_DAY = timedelta(days=1)


def is_business_day(day: date) -> bool:
    return day.weekday() < 5 and day not in _days_off(day.year, "public")


def previous_business_day(day: date) -> date:
    day -= _DAY
    while not is_business_day(day):
        day -= _DAY
    return day


def session(day: date, *, extended: bool = False) -> tuple[int, int] | None:
    """The day's open and close, or None. `extended` adds the hours before and after."""
    if not is_business_day(day):
        return None
    close = 13 if day in _days_off(day.year, "half_day") else 16
    hours = (time(4), time(close + 4)) if extended else (time(9, 30), time(close))
    start, end = (millis(datetime.combine(day, hour, NEW_YORK)) for hour in hours)
    return start, end


def is_open(ts: int, *, extended: bool = False) -> bool:
    hours = session(in_new_york(ts).date(), extended=extended)
    return hours is not None and hours[0] <= ts < hours[1]


def next_open(ts: int) -> int:
    """The first start of a regular session after `ts`."""
    day = in_new_york(ts).date()
    while (hours := session(day)) is None or hours[0] <= ts:
        day += _DAY
    return hours[0]


def closed_for(ts: int) -> str | None:
    """Why there is no regular session at `ts`: "Christmas Day", "the weekend". None if there is."""
    day = in_new_york(ts).date()
    if day.weekday() >= 5:
        return "the weekend"
    hours = session(day)
    if hours is None:
        return _days_off(day.year, "public")[day]
    return None if hours[0] <= ts < hours[1] else "the night"


@lru_cache(maxsize=32)
def _days_off(year: int, category: str) -> dict[date, str]:
    from holidays.financial.ny_stock_exchange import NYSE

    return dict(NYSE(years=year, categories=category))  # type: ignore[no-untyped-call]

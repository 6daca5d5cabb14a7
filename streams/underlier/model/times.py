"""Unix milliseconds and New York dates."""

from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

NEW_YORK = ZoneInfo("America/New_York")
NEVER = 2**62
DAY = 86_400_000
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def millis(moment: datetime) -> int:
    return (moment - _EPOCH) // timedelta(milliseconds=1)


@lru_cache(maxsize=16384)
def day_start(day: date) -> int:
    """00:00 in New York, when terms start."""
    return millis(datetime.combine(day, time.min, NEW_YORK))


def day_end(day: date) -> int:
    """The last millisecond of the day in New York."""
    return millis(datetime.combine(day, time.max, NEW_YORK))


def in_new_york(ts: int) -> datetime:
    return (_EPOCH + timedelta(milliseconds=ts)).astimezone(NEW_YORK)


def day_of(ts: int) -> date:
    """The date in New York at `ts`."""
    return in_new_york(ts).date()


def day_after(day: date) -> int:
    """The first moment at which `day` is past."""
    return day_start(day + timedelta(days=1))

"""Unix milliseconds and New York dates."""

import re
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from underlier.model.errors import UnderlierError

NEW_YORK = ZoneInfo("America/New_York")
NEVER = 2**62
DAY = 86_400_000
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MILLISECOND = timedelta(milliseconds=1)


def millis(moment: datetime) -> int:
    return (moment - _EPOCH) // _MILLISECOND


def read_past_time(text: str, now: int) -> int:
    """A moment in ISO 8601 or Unix milliseconds. With no offset it is New York's."""
    ts = _read_time(text.strip(), day_of(now))
    if ts > now:
        raise UnderlierError(f"{iso_time(ts)} is in the future")
    return ts


def iso_time(ts: int) -> str:
    """The time in New York, with its offset."""
    return in_new_york(ts).isoformat(" ", "milliseconds" if ts % 1000 else "seconds")


def _read_time(text: str, today: date) -> int:
    if re.fullmatch(r"[0-9]{13}", text):
        return int(text)
    dated = f"{today} {text}" if re.match(r"\d\d:", text) else text
    try:
        # In a URL, the plus of an offset arrives as a space.
        moment = datetime.fromisoformat(re.sub(r"(:[\d.]+) (\d\d:?\d\d)$", r"\1+\2", dated))
    except ValueError:
        moment = None
    if moment is None or ":" not in text or not 1970 < moment.year < 2200:
        raise UnderlierError(
            f"{text!r:.60} is not a time like 2026-03-20T15:59:30 (New York), "
            "2026-03-20T19:59:30Z or 1774036770000"
        )
    return millis(moment if moment.tzinfo else moment.replace(tzinfo=NEW_YORK))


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

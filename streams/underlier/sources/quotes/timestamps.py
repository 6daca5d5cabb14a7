"""Parses dates and times, however files write them, into Unix milliseconds."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

from underlier.model.errors import BadRecord
from underlier.model.times import NEW_YORK, in_new_york, millis
from underlier.sources.quotes.options import DateOrder

_CLOSE = time(16)
DAY_MS = 86_400_000
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_EPOCH = re.compile(r"(\d{9,19})(?:\.(\d*))?", re.ASCII)
_STAMP = re.compile(
    r"(?P<day>.{6,40}?)(?:(?:T|[,;]? |[-;,])(?P<time>\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?|\d{6})"
    r" ?(?P<half>[AP]M(?!ERICA))? ?"
    r"(?P<zone>Z|UTC|GMT|E[SD]?T|(?:UTC|GMT)?[-+]\d\d(?::?\d\d)?|[A-Z]+/[A-Z_/]+)?)?",
    re.ASCII,
)
_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.](\d\d?)[-/.](\d\d?)|(\d\d)(\d\d)(?:\.0)?)", re.ASCII)
# 18-06-01 could as well start with its year, so a short year needs slashes or dots.
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|(?<!-)\d\d)", re.ASCII)
_MONTH_BY_NAME = re.compile(
    r"(?:(?:MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*,? )?"
    r"(?:(\d\d?)(?:ST|ND|RD|TH|\.)?[- /]?([A-Z]{3,9})|([A-Z]{3,9})\.?[- /](\d\d?)(?:ST|ND|RD|TH)?)"
    r"[.,]*[- /]?(\d{4}|\d\d)",
    re.ASCII,
)


class TimeParser(NamedTuple):
    """Parses one file's times, given its date order and time zone.

    In a `daily` file, midnight stands for the day, whose price is known at the close. With
    `days_late`, any time stands for a day: that many days after its own date in New York.
    """

    order: DateOrder | None = None
    zone: tzinfo | None = None
    daily: bool = False
    days_late: int | None = None

    def read(self, text: str) -> int:
        stamp = read_stamp(text, self.order)
        if not isinstance(stamp, datetime):
            return close_of(stamp)
        if self.daily and (day := self.day_of(stamp)):
            return close_of(day)
        if stamp.tzinfo is None and self.zone is None:
            raise BadRecord("bad-time", f"{text!r:.40} has no time zone: name it with --timezone")
        return millis(stamp if stamp.tzinfo else stamp.replace(tzinfo=self.zone))

    def day_of(self, stamp: date) -> date | None:
        """The trading day that a daily bar with this stamp is for, if it can be one."""
        if self.days_late is None or not isinstance(stamp, datetime):
            return day_meant(stamp)
        return self.local(stamp).date() + timedelta(self.days_late)

    def local(self, moment: datetime) -> datetime:
        """What New York's clocks showed. A time in no known zone is left as it is."""
        zoned = moment.replace(tzinfo=moment.tzinfo or self.zone or NEW_YORK)
        return zoned.astimezone(NEW_YORK).replace(tzinfo=None)


@lru_cache(maxsize=16384)
def close_of(day: date) -> int:
    """16:00 in New York on that day, in Unix milliseconds."""
    return millis(datetime.combine(day, _CLOSE, NEW_YORK))


def day_meant(stamp: date) -> date | None:
    """The day that a daily bar with this stamp would be for."""
    if not isinstance(stamp, datetime):
        return stamp
    if stamp.time() == time.min or (stamp.tzinfo is None and stamp.time() == _CLOSE):
        return stamp.date()
    if stamp.tzinfo is None:
        return None
    local = in_new_york(millis(stamp))
    if local.time() in (time.min, _CLOSE):
        return local.date()
    return stamp.astimezone(UTC).date() if millis(stamp) % DAY_MS == 0 else None


@lru_cache(maxsize=16384)
def read_stamp(text: str, order: DateOrder | None) -> date:
    """A date, or a datetime if the text has a time of day."""
    tidy = _tidy(text)
    try:
        if epoch := _EPOCH.fullmatch(tidy):
            return _from_epoch(epoch[1], epoch[2] or "")
        if (parts := _STAMP.fullmatch(tidy)) and (day := _day(parts["day"], order)):
            if not 1 < day.year < 9999:
                raise OverflowError
            return datetime.combine(day, _time(parts)) if parts["time"] else day
    except (ValueError, OverflowError, KeyError):
        pass
    if re.fullmatch(r"\d{5}([.,]\d+)?|\d[.,]\d+E\+\d+", tidy):
        why = "is a spreadsheet's number: format the column as dates or text and save it again"
        raise BadRecord("bad-time", f"{text!r:.40} {why}")
    raise BadRecord("bad-time", f"{text!r:.40} is not a date or time" if tidy else "it has no time")


def date_orders(texts: Iterable[str]) -> dict[DateOrder | None, str]:
    """An example of each order that these prove; under None, one that reads both ways."""
    examples: dict[DateOrder | None, str] = {}
    for text in texts:
        if parts := _YEAR_LAST.match(_tidy(text)):
            first, second = int(parts[1]), int(parts[3])
            if first != second and min(first, second) <= 12:
                examples.setdefault("dmy" if first > 12 else "mdy" if second > 12 else None, text)
    return examples


def _tidy(text: str) -> str:
    return " ".join(text.upper().split()).lstrip("'")


def _from_epoch(whole: str, fraction: str) -> datetime:
    """A Unix time in seconds, milli-, micro- or nanoseconds. From 1973 on, length says which."""
    if len(whole) in (12, 14) and whole.startswith(("19", "20")):
        return datetime.strptime(whole.ljust(14, "0"), "%Y%m%d%H%M%S")
    digits_over = (len(whole) - 9) // 3 * 3
    ms = int((whole + fraction + "000")[: len(whole) - digits_over + 3])
    moment = in_new_york(ms)
    if moment.year > 2199:
        raise ValueError
    return moment


@lru_cache(maxsize=16384)
def _day(text: str, order: DateOrder | None) -> date | None:
    if parts := _YEAR_FIRST.fullmatch(text):
        return date(*(int(part) for part in parts.groups() if part))
    if parts := _YEAR_LAST.fullmatch(text):
        month, day = int(parts[1]), int(parts[3])
        if order is None and month != day and max(month, day) <= 12:
            raise BadRecord("bad-time", f"{text} could be day or month first: give --date-order")
        if order == "dmy" or (order is None and month > 12):
            month, day = day, month
        return date(_year(parts[4]), month, day)
    if parts := _MONTH_BY_NAME.fullmatch(text):
        month = _MONTHS.index((parts[2] or parts[3])[:3].lower()) + 1
        return date(_year(parts[5]), month, int(parts[1] or parts[4]))
    return None


def _year(text: str) -> int:
    year = int(text)
    return year if len(text) == 4 else year + (2000 if year < 70 else 1900)


def _time(parts: re.Match[str]) -> time:
    text, zone = parts["time"], re.sub(r"^\w+(?=[-+])", "", parts["zone"] or "")
    time_of_day = time.fromisoformat(
        ("0" if text[1] == ":" else "") + text + (zone if zone[:1] in ("+", "-") else "")
    )
    if parts["half"]:
        time_of_day = time_of_day.replace(hour=time_of_day.hour % 12 + 12 * (parts["half"] == "PM"))
    if zone.isalpha():
        time_of_day = time_of_day.replace(tzinfo=NEW_YORK if zone[0] == "E" else UTC)
    return time_of_day.replace(tzinfo=ZoneInfo(_zones()[zone])) if "/" in zone else time_of_day


@lru_cache(maxsize=1)
def _zones() -> dict[str, str]:
    """Time zone names, keyed in capitals. Some systems lack US/Eastern, which IBKR prints."""
    return {name.upper(): name for name in available_timezones()} | {"US/EASTERN": str(NEW_YORK)}

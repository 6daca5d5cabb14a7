"""When each row's price became known: a bar's close is not known until the bar ends."""

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from underlier.model.errors import UnderlierError
from underlier.model.times import in_new_york
from underlier.sources.quotes.options import BarStamp
from underlier.sources.quotes.tables.columns import QuoteColumns
from underlier.sources.quotes.tables.periods import FRIDAY, SUNDAY, period_of
from underlier.sources.quotes.timestamps import TimeParser, close_of, day_meant

_OPEN, _CLOSE = time(9, 30), time(16)
_MINUTE, _HOUR = 60_000, 3_600_000
_INTERVAL = re.compile(r"([1-9]\d{0,3}) ?(?:(h)(?:ours?)?|m|min|minutes?)?(?:\.0)?")


class RowTiming(NamedTuple):
    """How a table's stamps become the times at which its prices were known.

    `ends` moves times to their bars' ends, and gives null for a bar that had not ended.
    `description` and `warning` are for the user.
    """

    time_parser: TimeParser
    description: str = ""
    ends: Callable[[pa.Array], pa.Array] | None = None
    warning: str = ""


class BarClassifier(NamedTuple):
    """Works out whether a table holds trades, intraday bars, daily closes or longer bars.

    `stamps` is a sample of its times, by their text.
    """

    name: str
    columns: QuoteColumns
    stamps: Mapping[str, date]
    time_parser: TimeParser
    # The user's --bar-stamp, and the bar length that the file itself states.
    bar_stamp: BarStamp | None
    interval: str

    def timing(self) -> RowTiming:
        time_parser = self._daily_parser()
        if time_parser is None:
            return self._intraday()
        days = set(filter(None, map(time_parser.day_of, self.stamps.values())))
        daily = RowTiming(time_parser, "daily closes, at 16:00 in New York")
        return (self.bar_stamp != "end" and self._periods(sorted(days), daily)) or daily

    @property
    def _stamp(self) -> BarStamp | None:
        return self.bar_stamp or self.columns.profile.stamp

    def _daily_parser(self) -> TimeParser | None:
        stamps, columns = self.stamps.values(), self.columns
        moments = [stamp for stamp in stamps if isinstance(stamp, datetime)]
        # By the majority, because a row of totals can look like a time.
        mostly_days = 2 * sum(day_meant(stamp) is not None for stamp in stamps) > len(stamps)
        if not columns.is_bars:
            # A trade with a full time is at that time, unless all are at midnight.
            dated = len(moments) > 1 or columns.name("time") == "date"
            midnights = all(
                (not moment.tzinfo and moment.hour == 0)
                or (dated and day_meant(moment) and self.time_parser.local(moment).time() != _CLOSE)
                for moment in moments
            )
            return self.time_parser._replace(daily=True) if mostly_days and midnights else None
        if _interval_ms(self.interval):
            return None
        if mostly_days:
            return self.time_parser._replace(daily=True)
        if self.bar_stamp == "end" or columns.profile.bar_ms:
            return None
        late = _days_late(sorted(map(self.time_parser.local, moments)))
        return None if late is None else self.time_parser._replace(daily=True, days_late=late)

    def _periods(self, days: list[date], daily: RowTiming) -> RowTiming | None:
        if not (period := period_of(days)):
            return None
        every, end_of, usual, today = period
        if self.bar_stamp is None and not (self._stamp and usual and self.columns.has_range):
            why = (
                f"{self.name} looks like {every} bars, each dated before its close was known. "
                "Give --bar-stamp start if so, or end if each close is of its own date"
            )
            if usual and (self.columns.has_range or any(d.weekday() > FRIDAY for d in days)):
                raise UnderlierError(why)
            return daily._replace(warning=why)

        def end(ts: int) -> int | None:
            day = in_new_york(ts).date()
            if day == today:
                return ts
            return None if today and end_of(day) >= today else close_of(end_of(day))

        warning = (
            f"{self.name} holds {every} bars, so each close counts on its bar's last weekday. "
            "The last bar may have been unfinished: daily closes are safer"
        )
        return RowTiming(
            daily.time_parser, f"{every} bars, at their end", _for_each_time(end), warning
        )

    def _intraday(self) -> RowTiming:
        naive = [t for t, s in self.stamps.items() if isinstance(s, datetime) and not s.tzinfo]
        if naive and self.time_parser.zone is None:
            raise UnderlierError(
                f"{self.name}: {naive[0].strip()} has no time zone. "
                "Give --timezone, such as America/New_York or UTC"
            )
        if not (self.columns.is_bars or self.bar_stamp == "start"):
            return RowTiming(self.time_parser)
        starts = sorted(
            {self.time_parser.local(s) for s in self.stamps.values() if isinstance(s, datetime)}
        )
        if self.bar_stamp is None and not self.columns.profile.bar_ms and _after_each_close(starts):
            return RowTiming(self.time_parser, "daily closes, at their stamp")
        if self._stamp != "start":
            warning = (
                f"{self.name} holds intraday bars, and each close counts at its stamp. If that "
                "is the bar's start, the close is used before it happened: give --bar-stamp "
                "start, or else --bar-stamp end"
            )
            return RowTiming(
                self.time_parser, "bars, at their stamp", None, "" if self._stamp else warning
            )
        length = self.columns.profile.bar_ms or _interval_ms(self.interval) or _usual_gap(starts)
        # Outside the session, nothing says that a bar stops at the close.
        in_session = all(_OPEN <= start.time() < _CLOSE for start in starts)
        if length is None:
            warning = f"{self.name} has too few bars to show their length, so each counts at the "
            warning += "end of its session. Give --bar-stamp end to count them at their stamp"
            return RowTiming(
                self.time_parser,
                "bars, at the session's end",
                _for_each_time(_session_end),
                warning,
            )
        description = f"bars of {_format_length(length)}, at their end"
        return RowTiming(
            self.time_parser, description, lambda times: _ends(times, length, in_session)
        )


def _days_late(moments: Sequence[datetime]) -> int | None:
    """For one bar a day, always at one hour: how many days after its stamp each one closes."""
    if len(moments) > 2 and moments[-1].time() != moments[-2].time():
        # A row for today has the time at which it was fetched.
        moments = moments[:-1]
    hours = [moment.hour + moment.minute / 60 for moment in moments]
    days = {moment.date() for moment in moments}
    # Other zones move their clocks on other dates.
    if len(days) < max(2, len(moments)) or max(hours) - min(hours) > 1:
        return None
    weekdays = {day.weekday() for day in days}
    if SUNDAY in weekdays and FRIDAY not in weekdays and min(hours) > 9.5:
        # Midnight to the east of us, when it is still the day before.
        return 1
    return 0 if max(hours) <= 9.5 or (FRIDAY in weekdays and max(hours) < 16) else None


def _after_each_close(moments: Sequence[datetime]) -> bool:
    """Whether there is one stamp a day, each at or after the close.

    One must be on a Friday evening, which is not the midnight of a trading day in any zone.
    """
    days = {moment.date() for moment in moments if moment.time() >= _CLOSE}
    return len(days) == len(moments) > 1 and any(day.weekday() == FRIDAY for day in days)


def _usual_gap(starts: Sequence[datetime]) -> int | None:
    """The most common gap between bars of one day, in milliseconds."""
    pairs = [(a, b) for a, b in pairwise(starts) if a.date() == b.date()]
    # The open and the close cut a bar short.
    whole = [(a, b) for a, b in pairs if not {_OPEN, _CLOSE} & {a.time(), b.time()}]
    gaps = Counter((b - a) // timedelta(milliseconds=1) for a, b in whole or pairs)
    return min(gaps, key=lambda gap: (-gaps[gap], gap), default=None) or None


def _ends(times: pa.Array, length: int, in_session: bool) -> pa.Array:
    if length <= _MINUTE:
        return pc.add(times, length)
    starts = sorted(times.drop_null().unique().to_pylist())

    def end(ts: int) -> int:
        later = bisect_right(starts, ts)
        close = close_of(in_new_york(ts).date())
        # The next bar cuts this one short on the half hour, as at the open; a row for now does not.
        cuts = [start for start in starts[later : later + 1] if start % (_HOUR // 2) == 0]
        if in_session and ts < close:
            cuts.append(close)
        return min([ts + length, *cuts])

    return _for_each_time(end)(times)


def _session_end(ts: int) -> int:
    close = close_of(in_new_york(ts).date())
    return close if ts < close else max(close + 4 * _HOUR, ts + _MINUTE)


def _for_each_time(end: Callable[[int], int | None]) -> Callable[[pa.Array], pa.Array]:
    def ends(times: pa.Array) -> pa.Array:
        encoded = times.dictionary_encode()
        return pa.array(map(end, encoded.dictionary.to_pylist()), pa.int64()).take(encoded.indices)

    return ends


def _interval_ms(interval: str) -> int | None:
    """The length of an intraday bar, from text such as 5, 5m, 5min or 1h."""
    parts = _INTERVAL.fullmatch(interval.strip())
    return int(parts[1]) * (_HOUR if parts[2] else _MINUTE) if parts else None


def _format_length(length: int) -> str:
    return f"{length // _MINUTE} min" if length % _MINUTE == 0 else f"{length / 1000:g} s"

"""When each row of a chain was quoted: on which day, and at what time if it says."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, tzinfo
from functools import lru_cache
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from underlier.enrich.cells import Coded, as_text, encode, first_of, message
from underlier.enrich.layouts import Layout
from underlier.model.errors import UnderlierError
from underlier.model.quote import MIN_TS
from underlier.model.times import DAY, NEW_YORK, day_end, day_of, day_start, millis
from underlier.sources.quotes.options import DateOrder
from underlier.sources.quotes.timestamps import read_stamp

_HOUR = 3_600_000
_EPOCH = datetime(1970, 1, 1)
_LATEST = millis(datetime(2100, 1, 1, tzinfo=UTC))
_TIME_OF_DAY = re.compile(r"\s*\d\d?:\d\d(:\d\d(\.\d+)?)?\s*([AP]M)?\s*", re.IGNORECASE)


class Moments(NamedTuple):
    """The distinct moments of a batch, and each row's place among them.

    `ts` is null for a moment that is only a day, and `day` is None for one that is not even that.
    """

    codes: pa.Array
    ts: pa.Array
    day: Coded
    problem: pa.Array | None


class MomentReader:
    """Reads a chain's dates and times. `as_of` dates the rows that have no date."""

    def __init__(self, layout: Layout, as_of: date | None, zone: tzinfo | None) -> None:
        self._layout = layout
        self._as_of = as_of
        self._zone = zone or NEW_YORK
        self._is_zone_known = zone is not None or layout.new_york
        # Whether a time with no zone was taken for New York's, with nothing to show that it is.
        self.assumed_zone = False
        if not as_of and not layout.columns.keys() & {"date", "time", "updated"}:
            raise UnderlierError(
                "the chain has no date, and a last trade's is not one: give --as-of DAY, or "
                "--columns date=COLUMN"
            )

    def read(self, batch: pa.RecordBatch) -> Moments:
        parts = [p for p in ("time", "date", "updated") if p in self._layout.columns]
        columns: dict[str, pa.Array] = {part: self._layout.cells(batch, part) for part in parts}
        stamps, problems = [], []
        for part, column in columns.items():
            if part == "time" and "date" in columns and _are_times_of_day(column):
                days = Coded.of(self._stamps(columns["date"]))
                texts = days.column(pa.string(), lambda ts: day_of(ts).isoformat())
                column = pc.binary_join_element_wise(texts, as_text(column), " ")
            stamp = self._stamps(column)
            if part == "date":
                stamp = self._on_the_day(stamp, self._layout.numbers(batch, "ms_of_day"))
            if part != "updated" and stamp.null_count > column.null_count:
                written = pc.not_equal(pc.utf8_trim_whitespace(as_text(column)), "")
                unread = pc.and_(written, stamp.is_null())
                problems.append(message(unread, f"its {part}, '", column, "', cannot be read"))
            elif part == "updated" and self._as_of:
                start, end = day_start(self._as_of), day_end(self._as_of)
                that_day = pc.and_(pc.greater_equal(stamp, start), pc.less_equal(stamp, end))
                stamp = pc.if_else(that_day, stamp, None)
            stamps.append(stamp)
        stamp = first_of(stamps)
        stamp = pa.nulls(len(batch), pa.int64()) if stamp is None else stamp
        if self._as_of:
            stamp = stamp.fill_null(day_end(self._as_of))
        problems.append(message(stamp.is_null(), "it has no date: give --as-of"))
        codes, distinct = encode(stamp)
        day = days_of(distinct)
        timed = pc.not_equal(distinct, day.column(pa.int64(), day_end))
        return Moments(codes, pc.if_else(timed, distinct, None), day, first_of(problems))

    def _on_the_day(self, stamps: pa.Array, ms_of_day: pa.Array | None) -> pa.Array:
        """A column of dates, at their time in `ms_of_day` if there is one."""
        if ms_of_day is None:
            if self._layout.vendor == "ThetaData":
                return days_of(stamps).column(pa.int64(), day_end)
            return stamps
        within = pc.and_(pc.greater_equal(ms_of_day, 0), pc.less(ms_of_day, DAY))
        elapsed = pc.if_else(within, ms_of_day, None).cast(pa.int64(), safe=False)
        return pc.coalesce(pc.add(days_of(stamps).column(pa.int64(), day_start), elapsed), stamps)

    def _stamps(self, column: pa.Array) -> pa.Array:
        """Unix milliseconds. A day with no time, and a midnight, give that day's last one."""
        codes, distinct = encode(column)
        if distinct.type == pa.string():
            distinct = _as_timestamps(distinct)
        if pa.types.is_timestamp(distinct.type):
            stamps = distinct.cast(pa.timestamp("ms", distinct.type.tz), safe=False)
            stamps = _in_range(stamps.cast(pa.int64()))
            naive = None if distinct.type.tz else pa.repeat(True, len(stamps))
        else:
            order = self._layout.date_order
            read = [_read(cell, order) for cell in distinct.to_pylist()]
            stamps = _in_range(pa.array([ms for ms, _ in read], pa.int64()))
            naive = pa.array([is_naive for _, is_naive in read], pa.bool_())
        # A time with no zone is here as if it were UTC's, so its midnight is UTC's too.
        dates = Coded.of(pc.divide(stamps, DAY))
        is_date = pc.equal(dates.column(pa.int64(), DAY.__mul__), stamps)
        if naive is not None and pc.and_not(naive, is_date).true_count:
            self.assumed_zone |= not self._is_zone_known
            offsets = _by_hour(stamps, self._offset).column(pa.int64())
            stamps = pc.if_else(naive, pc.subtract(stamps, offsets), stamps)
        days = days_of(stamps)
        at_midnight = pc.equal(stamps, days.column(pa.int64(), day_start))
        stamps = pc.if_else(at_midnight, days.column(pa.int64(), day_end), stamps)
        ends = dates.column(pa.int64(), lambda n: day_end(_EPOCH.date() + timedelta(n)))
        return pc.if_else(is_date, ends, stamps).take(codes)

    def _offset(self, clock_ms: int) -> int:
        clock = _EPOCH + timedelta(milliseconds=clock_ms)
        return clock_ms - millis(clock.replace(tzinfo=self._zone))


def days_of(stamps: pa.Array) -> Coded:
    """The day in New York of each time."""
    return _by_hour(stamps, _day_of).distinct()


def _by_hour(stamps: pa.Array, convert: Callable[[int], object]) -> Coded:
    """`convert` of each time's hour. Days and offsets change only on the hour."""
    hours = Coded.of(pc.divide(stamps, _HOUR))
    return hours.map(lambda hour: None if hour is None else convert(hour * _HOUR))


_day_of = lru_cache(maxsize=2**16)(day_of)


def _in_range(stamps: pa.Array) -> pa.Array:
    return pc.if_else(pc.and_(pc.greater(stamps, MIN_TS), pc.less(stamps, _LATEST)), stamps, None)


def _are_times_of_day(column: pa.Array) -> bool:
    sample = as_text(column.drop_null().slice(0, 20)).to_pylist()
    return any(map(_TIME_OF_DAY.fullmatch, sample))


def _as_timestamps(texts: pa.Array) -> pa.Array:
    """A column that is all ISO 8601 as timestamps, at once. Any other is left as it is."""
    for zone in (None, "UTC"):
        with suppress(pa.ArrowInvalid):
            return texts.cast(pa.timestamp("ns", zone))
    return texts


@lru_cache(maxsize=2**14)
def _read(cell: object, order: DateOrder) -> tuple[int | None, bool]:
    """A cell's time in milliseconds, and whether it has no zone and so is given as if in UTC."""
    try:
        stamp = cell if isinstance(cell, date) else read_stamp(str(cell), order)
    except UnderlierError:
        return None, False
    if not isinstance(stamp, datetime):
        stamp = datetime(stamp.year, stamp.month, stamp.day)
    return millis(stamp if stamp.tzinfo else stamp.replace(tzinfo=UTC)), stamp.tzinfo is None

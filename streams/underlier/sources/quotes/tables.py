"""Columns of text as quotes, once it is settled how the file writes dates and numbers."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from datetime import date, datetime
from functools import lru_cache, partial
from itertools import chain

import pyarrow as pa
import pyarrow.compute as pc

from underlier.model.errors import BadRecord, UnderlierError
from underlier.sources.quotes.batch import Batch, all_plain_prices
from underlier.sources.quotes.cells import Cells
from underlier.sources.quotes.clock import Clock, date_orders, day_meant, read_stamp
from underlier.sources.quotes.naming import Naming
from underlier.sources.quotes.numbers import decimal_mark, in_cents, read_price, without_noise
from underlier.sources.quotes.options import DateOrder, DecimalMark, QuoteOptions
from underlier.sources.quotes.skips import Skips

_SAMPLE = 2000
_MINUTE = 60_000


class TableReader:
    """`again` reads the file once more, for when its first rows do not settle a question."""

    def __init__(
        self,
        name: str,
        first: Cells,
        again: Callable[[], Iterable[Cells]],
        naming: Naming,
        options: QuoteOptions,
    ) -> None:
        self._name = name
        self._naming = naming
        self._vendor = first.columns.vendor
        self._symbol = lru_cache(maxsize=2**17)(partial(naming.of_row, vendor=self._vendor))
        self._place = f"{name} {'line' if first.delimiter else 'row'}"
        us_dates = "nasdaq" in (options.format, self._vendor)
        order = options.date_order or self._date_order(chain([first], _lazily(again)), us_dates)
        self._mark = options.decimal or self._decimal_mark(chain([first], _lazily(again)))
        self._clock = self._choose_clock(first, order, options)

    def quotes(self, cells: Cells, skips: Skips) -> pa.Table:
        columns, text, naming = cells.columns, cells.text, self._naming
        batch = Batch(cells.lines, self._place, skips)
        if columns.symbol is None:
            symbols = pa.repeat(naming.of_file(self._vendor), len(cells.lines))
        else:
            symbols = batch.convert(text[columns.symbol], self._symbol, pa.string())
        times = batch.times(_stamps(cells), self._clock)
        if columns.names[columns.time] == "windowstart" and not self._clock.daily:
            # Polygon stamps a minute bar with its start, when its close was not yet known.
            times = pc.add(times, _MINUTE)
        prices = [
            pa.nulls(len(cells.lines), pa.string())
            if at is None
            else self._prices(batch, text[at], columns.is_bars or self._clock.daily)
            for at in (columns.last, columns.bid, columns.ask)
        ]
        return batch.quotes(symbols, times, *prices, close=self._clock.daily)

    def _prices(self, batch: Batch, column: pa.Array, bars: bool) -> pa.Array:
        column = pc.if_else(pc.equal(column, ""), None, column)
        plain = self._mark == "point" and not bars
        if plain and all_plain_prices(column):
            return column
        return batch.convert(column, lambda text: _price(text, self._mark, bars), pa.string())

    def _date_order(self, file: Iterable[Cells], us_dates: bool) -> DateOrder | None:
        unsure = None
        for cells in file:
            column = cells.text[cells.columns.time]
            spelled = column.filter(pc.match_substring_regex(column, r"^\W*\d\d?[-/.]"))
            days = pc.replace_substring_regex(spelled, r"[ T]\d\d?:.*", "").unique()
            found = date_orders(days.to_pylist())
            if "mdy" in found and "dmy" in found:
                raise UnderlierError(
                    f"{self._name} has both {found['mdy']} and {found['dmy']}: "
                    "mend it, or say which is right with --date-order mdy or dmy"
                )
            if proved := next(filter(None, found), None):
                return proved
            unsure = unsure or found.get(None)
            if not len(days) and unsure is None:
                break
        if unsure is None:
            return None
        # Nobody puts the month first between dots.
        if "." in unsure or us_dates:
            return "dmy" if "." in unsure else "mdy"
        raise UnderlierError(
            f"{self._name}: {unsure.strip()} could be day or month first, as could every date in "
            "it. Give --date-order mdy or dmy"
        )

    def _decimal_mark(self, file: Iterable[Cells]) -> DecimalMark:
        unsure = None
        for cells in file:
            if cells.delimiter is None:
                return "point"
            figures = pa.concat_arrays([cells.text[at] for at in cells.columns.figures])
            marked = figures.filter(pc.match_substring_regex(figures, "[.,]")).unique()
            texts = marked[:_SAMPLE].to_pylist()
            if mark := decimal_mark(texts):
                return mark
            # Where commas part the cells, 1.234 is not a thousand.
            doubtful = (text for text in texts if "," in text or cells.delimiter != ",")
            unsure = unsure or next((t for t in doubtful if t.strip()[-1].isdigit()), None)
            if unsure is None and cells.delimiter == ",":
                break
        if unsure:
            raise UnderlierError(
                f"{self._name}: {unsure.strip()} could have a decimal point or a decimal comma. "
                "Give --decimal point or comma"
            )
        return "point"

    def _choose_clock(self, first: Cells, order: DateOrder | None, options: QuoteOptions) -> Clock:
        stamps: dict[str, date] = {}
        for text in _stamps(first).unique()[:_SAMPLE].to_pylist():
            with suppress(BadRecord):
                stamps[text] = read_stamp(text, order)
        moments = {text: stamp for text, stamp in stamps.items() if isinstance(stamp, datetime)}
        local = [text for text, moment in moments.items() if moment.tzinfo is None]
        # A trade with a full time is at that time, even if it is midnight somewhere.
        may_be_daily = first.columns.is_bars or all(
            moment.tzinfo is None and moment.hour == 0 for moment in moments.values()
        )
        # By the majority, because a row of totals can look like a time.
        days = [day for day in map(day_meant, stamps.values()) if day]
        daily = may_be_daily and 2 * len(days) > len(stamps)
        if daily and self._vendor == "yahoo" and _are_period_starts(days):
            raise UnderlierError(
                f"{self._name} holds weekly or monthly bars, each dated before its close was "
                "known: fetch the daily ones"
            )
        if local and not daily and options.timezone is None:
            raise UnderlierError(
                f"{self._name}: {local[0].strip()} has no time zone. "
                "Give --timezone, such as America/New_York or UTC"
            )
        return Clock(order, options.timezone, daily)


def _are_period_starts(days: list[date]) -> bool:
    firsts, mondays = all(day.day == 1 for day in days), all(day.weekday() == 0 for day in days)
    return len(set(days)) >= 4 and (firsts or mondays)


def _lazily(again: Callable[[], Iterable[Cells]]) -> Iterator[Cells]:
    yield from again()


def _stamps(cells: Cells) -> pa.Array:
    columns, text = cells.columns, cells.text
    if columns.time_of_day is None:
        return text[columns.time]
    days, times = text[columns.time], text[columns.time_of_day]
    if columns.vendor == "stooq":
        # A spreadsheet takes both for numbers, and saves 093000 as 93000 or 93000.0.
        days, times = (pc.replace_substring_regex(c, r"^\s+|(\.0)?\s*$", "") for c in (days, times))
        times = pc.ascii_lpad(times, 6, "0")
    return pc.binary_join_element_wise(days, times, " ")


@lru_cache(maxsize=2**16)
def _price(text: str, mark: DecimalMark, bars: bool) -> str | None:
    price = read_price(text, mark)
    if price is None:
        return None
    if bars:
        return in_cents(without_noise(price))
    # A trade can really be at 61.400002, but not at 61.400001525878906.
    return without_noise(price) if len(price.partition(".")[2]) > 9 else price

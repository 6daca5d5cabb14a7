"""Detects how a table writes its dates, times and numbers."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, tzinfo
from itertools import islice

import pyarrow as pa
import pyarrow.compute as pc

from underlier.model.errors import BadRecord, UnderlierError
from underlier.model.times import NEW_YORK
from underlier.sources.quotes.batch import all_of, matching
from underlier.sources.quotes.numbers import decimal_mark
from underlier.sources.quotes.options import DateOrder, DecimalMark
from underlier.sources.quotes.tables.layout import Cells
from underlier.sources.quotes.tables.vendor_profiles import STOOQ
from underlier.sources.quotes.timestamps import date_orders, read_stamp

_SAMPLE = 2000
# A file of the whole market has few times in each block, and bars need several to show a length.
_FEW_STAMPS, _MOST_BLOCKS = 8, 20


def date_order_in(name: str, file: Iterable[Cells], usual: DateOrder | None) -> DateOrder | None:
    ambiguous = None
    for cells in file:
        column = cells.part("time")
        year_last = column.filter(pc.match_substring_regex(column, r"^\W*\d\d?[-/.]"))
        days = pc.replace_substring_regex(year_last, r"[ T]\d\d?:.*", "").unique()
        examples = date_orders(days.to_pylist())
        if "mdy" in examples and "dmy" in examples:
            raise UnderlierError(
                f"{name} has both {examples['mdy']} and {examples['dmy']}: "
                "mend it, or say which is right with --date-order mdy or dmy"
            )
        if proved := next(filter(None, examples), None):
            return proved
        ambiguous = ambiguous or examples.get(None)
        if not len(days) and ambiguous is None:
            break
    if ambiguous is None:
        return None
    # Nobody puts the month first between dots.
    if "." in ambiguous or usual:
        return "dmy" if "." in ambiguous else usual
    raise UnderlierError(
        f"{name}: {ambiguous.strip()} could be day or month first, as could every date in "
        "it. Give --date-order mdy or dmy"
    )


def decimal_mark_in(name: str, file: Iterable[Cells]) -> DecimalMark:
    ambiguous = None
    for cells in file:
        if cells.delimiter is None or not cells.columns.price_columns:
            return "point"
        prices = pa.concat_arrays([cells.text[at] for at in cells.columns.price_columns])
        if cells.delimiter == "," and not (ambiguous or pc.match_substring(prices, ",").true_count):
            break
        marked = prices.filter(pc.match_substring_regex(prices, "[.,]")).unique()
        texts = marked[:_SAMPLE].to_pylist()
        if mark := decimal_mark(texts):
            return mark
        # Where commas part the cells, 1.234 is not a thousand.
        doubtful = (text for text in texts if "," in text or cells.delimiter != ",")
        ambiguous = ambiguous or next((t for t in doubtful if t.strip()[-1].isdigit()), None)
        if ambiguous is None and cells.delimiter == ",":
            break
    if ambiguous:
        raise UnderlierError(
            f"{name}: {ambiguous.strip()} could have a decimal point or a decimal comma. "
            "Give --decimal point or comma"
        )
    return "point"


def zone_in(cells: Cells) -> tzinfo | None:
    title = cells.columns.titles[cells.columns.index_of["time"]]
    if re.search(r"(?i)(?<![a-z])(UTC|GMT)(?![-+a-z])", title):
        return UTC
    stated = (cells.metadata.get(key) for key in ("timezone", "exchangetimezone"))
    eastern = not {"US/Eastern", "America/New_York"}.isdisjoint(stated)
    return NEW_YORK if eastern or cells.columns.profile.new_york else None


def sample_stamps(table: Iterable[Cells], order: DateOrder | None) -> dict[str, date]:
    """A sample of the table's times, parsed, by their text."""
    stamps: dict[str, date] = {}
    for cells in islice(table, _MOST_BLOCKS):
        # Trades need only show whether they have a time of day, and a zone.
        most = _SAMPLE if cells.columns.is_bars else _SAMPLE // 8
        for text in stamps_of(cells).unique()[:most].to_pylist():
            with suppress(BadRecord):
                stamps[text] = read_stamp(text, order)
        if (
            not 0 < len(stamps) < _FEW_STAMPS
            or len(cells.lines) < _SAMPLE
            or not cells.columns.is_bars
        ):
            break
    return stamps


def stamps_of(cells: Cells) -> pa.Array:
    """Each row's time as text, with the date and time of day joined if they are apart."""
    columns, days = cells.columns, cells.part("time")
    if "time_of_day" not in columns.index_of:
        return days
    times = cells.part("time_of_day")
    # A spreadsheet takes both for numbers, and saves 093000 as 93000 or 93000.0.
    if columns.profile is STOOQ or columns.name("time_of_day") == "msofday":
        days, times = (pc.replace_substring_regex(c, r"^\s+|(\.0)?\s*$", "") for c in (days, times))
    if columns.profile is STOOQ:
        times = pc.ascii_lpad(times, 6, "0")
    elif columns.name("time_of_day") == "msofday":
        ms = matching(times, r"(?:[0-7]?\d{1,7}|8[0-5]\d{6}|86[0-3]\d{5})").cast(pa.int32())
        times = pc.coalesce(
            ms.cast(pa.time32("ms")).cast(pa.string()), pc.ascii_lpad(times, 9, "?")
        )
    if all_of(pc.ascii_is_decimal(days)) and all_of(pc.match_substring(times, ":")):
        # In ISO 8601's spelling, which is read a column at a time.
        times = pc.replace_substring_regex(times, r"^(\d):", r"0\1:")
        days = pc.replace_substring_regex(days, r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3")
    return pc.binary_join_element_wise(days, times, " ")

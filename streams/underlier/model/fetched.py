"""Reads many records of the quotes topic at once.

Most producers write the fields in the documented order, and one pattern can then read and check
hundreds of records in a call. Every other record goes to `read_tick`, which has the last word.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Protocol, TypeVar

from underlier.model.errors import BadRecord
from underlier.model.quote import MAX_SYMBOL, MIN_TS, POSITIVE_PRICE, Tick, read_tick

# Few enough records to stay in the processor's cache.
_CHUNK = 256
# A quote's order is its offset x this + its partition, so every reader breaks ties alike.
_MOST_PARTITIONS = 4096
_UNREAD = ("", "", "", "", "")


class LeanRecord(Protocol):
    """As much of a Kafka record as the quote path reads."""

    offset: int
    timestamp: int
    value: bytes | None


_Record = TypeVar("_Record", bound=LeanRecord)


def _lines(price: str) -> re.Pattern[str]:
    """One row for each line: symbol, ts, last, bid and ask, or five blanks."""
    return re.compile(
        rf'\{{"symbol": ?+"(?! )([ !#-\[\]-~]{{1,{MAX_SYMBOL}}}+)(?<! )"'
        r'(?:, ?+"ts": ?+([1-9][0-9]{11,13}+))?+'
        rf'(?:, ?+"last": ?+{price})?+'
        rf'(?:, ?+"bid": ?+{price}, ?+"ask": ?+{price})?+'
        r"\}\n|.*+\n"
    )


_WITH_STRINGS = _lines(f'"({POSITIVE_PRICE})"')
_WITH_NUMBERS = _lines(f"({POSITIVE_PRICE})")


def read_ticks(
    records: Sequence[_Record],
    partition: int,
    horizon: int,
    refuse: Callable[[_Record, BadRecord], object],
) -> Iterator[Tick]:
    """The usable quotes of one partition's records. Those stamped past `horizon` are refused."""
    for start in range(0, len(records), _CHUNK):
        chunk = records[start : start + _CHUNK]
        for record, (symbol, ts, last, bid, ask) in zip(chunk, _rows(chunk), strict=True):
            order = record.offset * _MOST_PARTITIONS + partition
            # Rounding keeps order, so floats can prove that the bid is the lower.
            if float(bid) < float(ask) if bid else last:
                stamp = int(ts) if ts else record.timestamp
                if MIN_TS <= stamp <= horizon:
                    yield symbol, stamp, last or None, bid or None, ask or None, order
                    continue
            try:
                tick = read_tick(record.value, record.timestamp, order)
                if tick[1] > horizon:
                    when = f"{tick[1]}, which is ahead of the clock"
                    raise BadRecord("future", f"{tick[0]} is stamped {when}")
            except BadRecord as why:
                refuse(record, why)
            else:
                yield tick


def _rows(records: Sequence[LeanRecord]) -> list[tuple[str, ...]]:
    text = b"\n".join([record.value or b"" for record in records]).decode("latin-1")
    # A record with a line break of its own would shift the rows.
    if text.count("\n") >= len(records):
        return [_UNREAD] * len(records)
    return (_WITH_STRINGS if text.endswith('"}') else _WITH_NUMBERS).findall(f"{text}\n")


def offset_of(tick: Tick) -> int:
    return tick[5] // _MOST_PARTITIONS

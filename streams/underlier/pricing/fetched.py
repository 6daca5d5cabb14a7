"""Reads many records of the quotes topic at once.

Most producers write the fields in the documented order, and one pattern can then read and check
hundreds of records in a call. Every other record goes to `read_tick`, which has the last word.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol

from underlier.model.errors import BadRecord
from underlier.model.quote import MAX_SYMBOL, MIN_TS, POSITIVE_PRICE, Tick, read_tick

# Few enough records to stay in the processor's cache.
_CHUNK = 256
# A quote's order is its offset x this + its partition, so every reader breaks ties alike.
MOST_PARTITIONS = 4096
_UNREAD = ("", "", "", "", "")


class LeanRecord(Protocol):
    """As much of a Kafka record as the quote path reads."""

    @property
    def offset(self) -> int: ...
    @property
    def timestamp(self) -> int: ...
    @property
    def value(self) -> bytes | None: ...


class Fetched(NamedTuple):
    offset: int
    timestamp: int
    value: bytes | None


class RecordBatch(NamedTuple):
    """Many records as Kafka stores them, decompressed. Only the compiled kernel reads these."""

    # Of the last record.
    offset: int
    base_offset: int
    base_ts: int
    stamped_by_broker: bool
    # A fetch returns whole batches, so the first may begin with records already read.
    wanted_from: int
    records: bytes


# Is told of each unusable record, and why.
Refuse = Callable[[Any, BadRecord], object]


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
    records: Sequence[LeanRecord],
    partition: int,
    horizon: int,
    refuse: Refuse,
) -> Iterator[Tick]:
    """The usable quotes of one partition's records. Those stamped past `horizon` are refused."""
    for start in range(0, len(records), _CHUNK):
        chunk = records[start : start + _CHUNK]
        for record, (symbol, ts, last, bid, ask) in zip(chunk, _rows(chunk), strict=True):
            # Rounding keeps order, so floats can prove that the bid is the lower.
            if float(bid) < float(ask) if bid else last:
                stamp = int(ts) if ts else record.timestamp
                if MIN_TS <= stamp <= horizon:
                    order = record.offset * MOST_PARTITIONS + partition
                    yield symbol, stamp, last or None, bid or None, ask or None, order
                    continue
            if tick := checked_tick(record, partition, horizon, refuse):
                yield tick


def checked_tick(record: LeanRecord, partition: int, horizon: int, refuse: Refuse) -> Tick | None:
    order = record.offset * MOST_PARTITIONS + partition
    try:
        tick = read_tick(record.value, record.timestamp, order)
        if tick[1] > horizon:
            raise BadRecord(
                "future", f"{tick[0]} is stamped {tick[1]}, which is ahead of the clock"
            )
    except Exception as error:
        refuse(record, BadRecord.caused_by(error))
        return None
    return tick


def _rows(records: Sequence[LeanRecord]) -> list[tuple[str, ...]]:
    text = b"\n".join([record.value or b"" for record in records]).decode("latin-1")
    # A record with a line break of its own would shift the rows.
    if text.count("\n") >= len(records):
        return [_UNREAD] * len(records)
    return (_WITH_STRINGS if text.endswith('"}') else _WITH_NUMBERS).findall(f"{text}\n")


def offset_of(tick: Tick) -> int:
    return tick[5] // MOST_PARTITIONS

"""Reads many records of the quotes topic at once.

Most producers write the fields in the documented order, and one pattern can then read and check
hundreds of records in a call. Every other record goes to `read_tick`, which defines
what a good quote is.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol

from underlier.model.errors import BadRecord
from underlier.model.quote import (
    MAX_SYMBOL,
    MIN_TS,
    NO_DETAIL,
    POSITIVE_PRICE,
    Tick,
    read_tick,
    tick_from_values,
)
from underlier.pricing.plans import QuoteDecoder, SchemaNeeded

# Few enough records to stay in the processor's cache.
_CHUNK = 256
# A quote's order is its offset x this + its partition, so every reader breaks ties lookalikes.
MOST_PARTITIONS = 4096
_UNMATCHED_ROW = ("", "", "", "", "")


class RawRecord(Protocol):
    """As much of a Kafka record as the quote path reads."""

    @property
    def offset(self) -> int: ...
    @property
    def timestamp(self) -> int: ...
    @property
    def value(self) -> bytes | None: ...


class FetchedRecord(NamedTuple):
    """A RawRecord that the kernel took out of a RecordBatch."""

    offset: int
    timestamp: int
    value: bytes | None
    key: bytes | None = None
    headers: Sequence[tuple[str, bytes | None]] = ()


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


# Called with each unusable record and the reason.
RefuseRecord = Callable[[Any, BadRecord], object]


def _line_pattern(price: str) -> re.Pattern[str]:
    """A pattern that gives one row a line: symbol, ts, last, bid and ask, or five blanks."""
    return re.compile(
        rf'\{{"symbol": ?+"(?! )([ !#-\[\]-~]{{1,{MAX_SYMBOL}}}+)(?<! )"'
        r'(?:, ?+"ts": ?+([1-9][0-9]{11,13}+))?+'
        rf'(?:, ?+"last": ?+{price})?+'
        rf'(?:, ?+"bid": ?+{price}, ?+"ask": ?+{price})?+'
        r"\}\n|.*+\n"
    )


_WITH_STRINGS = _line_pattern(f'"({POSITIVE_PRICE})"')
_WITH_NUMBERS = _line_pattern(f"({POSITIVE_PRICE})")


def read_ticks(
    records: Sequence[RawRecord],
    partition: int,
    latest_ts: int,
    refuse: RefuseRecord,
) -> Iterator[Tick]:
    """The usable quotes of one partition's records. Any after `latest_ts` is refused."""
    for start in range(0, len(records), _CHUNK):
        chunk = records[start : start + _CHUNK]
        for record, (symbol, ts, last, bid, ask) in zip(chunk, _rows(chunk), strict=True):
            # Rounding keeps order, so floats can prove that the bid is the lower.
            if float(bid) < float(ask) if bid else last:
                stamp = int(ts) if ts else record.timestamp
                if MIN_TS <= stamp <= latest_ts:
                    order = record.offset * MOST_PARTITIONS + partition
                    yield tick_from_values(
                        (symbol, stamp, last or None, bid or None, ask or None, order, NO_DETAIL)
                    )
                    continue
            if tick := checked_tick(record, partition, latest_ts, refuse):
                yield tick


def checked_tick(
    record: RawRecord, partition: int, latest_ts: int, refuse: RefuseRecord
) -> Tick | None:
    """One record's tick, read in full; None, after a call of `refuse`, if it is unusable."""
    order = record.offset * MOST_PARTITIONS + partition
    try:
        return _not_ahead(read_tick(record.value, record.timestamp, order), latest_ts)
    except Exception as error:
        refuse(record, BadRecord.caused_by(error))
        return None


def decoded_ticks(
    records: Sequence[Any],
    partition: int,
    latest_ts: int,
    refuse: RefuseRecord,
    decoder: QuoteDecoder,
    passed_over: Counter[str],
) -> Iterator[Tick]:
    """As `read_ticks`, for a topic in its owner's shape. It may raise SchemaNeeded."""
    for record in records:
        try:
            order = record.offset * MOST_PARTITIONS + partition
            for tick in decoder.ticks(record, order, passed_over):
                yield _not_ahead(tick, latest_ts)
        except SchemaNeeded:
            raise
        except Exception as error:
            refuse(record, BadRecord.caused_by(error))


def _not_ahead(tick: Tick, latest_ts: int) -> Tick:
    if tick.ts > latest_ts:
        raise BadRecord(
            "future", f"{tick.symbol} is stamped {tick.ts}, which is ahead of the clock"
        )
    return tick


def _rows(records: Sequence[RawRecord]) -> list[tuple[str, ...]]:
    text = b"\n".join([record.value or b"" for record in records]).decode("latin-1")
    # A record with a line break of its own would shift the rows.
    if text.count("\n") >= len(records):
        return [_UNMATCHED_ROW] * len(records)
    return (_WITH_STRINGS if text.endswith('"}') else _WITH_NUMBERS).findall(f"{text}\n")


def offset_of(tick: Tick) -> int:
    """The offset of the record that `read_ticks` read this tick from."""
    return tick.order // MOST_PARTITIONS

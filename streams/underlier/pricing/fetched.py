"""The records of a quote topic as they are fetched, and the ticks in them."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol

from underlier.model.errors import BadRecord
from underlier.model.quote import Tick, read_tick
from underlier.pricing.plans import QuoteDecoder, SchemaNeeded

# A quote's order is its offset x this + its partition, so every reader breaks ties alike.
MOST_PARTITIONS = 4096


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


def read_ticks(
    records: Sequence[RawRecord],
    partition: int,
    latest_ts: int,
    refuse: RefuseRecord,
) -> Iterator[Tick]:
    """The usable quotes of one partition's records. Any after `latest_ts` is refused."""
    for record in records:
        if tick := checked_tick(record, partition, latest_ts, refuse):
            yield tick


def checked_tick(
    record: RawRecord, partition: int, latest_ts: int, refuse: RefuseRecord
) -> Tick | None:
    """One record's tick; None, after a call of `refuse`, if it is unusable."""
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


def offset_of(tick: Tick) -> int:
    """The offset of the record that `read_ticks` read this tick from."""
    return tick.order // MOST_PARTITIONS

"""Where we reach inside aiokafka: to skip its cost for each record, and to read what it cannot.

This, `direct_fetcher` and `transport/` are why pyproject.toml holds aiokafka to one minor version.
"""

import re
import struct
from collections.abc import Callable, Container, Iterator, Sequence
from contextlib import suppress
from typing import Any

import google_crc32c
from aiokafka import AIOKafkaProducer, TopicPartition, codec
from aiokafka.consumer import fetcher
from aiokafka.errors import CorruptRecordException
from aiokafka.record.control_record import ABORT_MARKER, ControlRecord
from aiokafka.record.memory_records import MemoryRecords
from aiokafka.record.util import decode_varint_py as decode_varint

from underlier.pricing.fetched import RecordBatch

# A record's key and value.
Pair = tuple[bytes | None, bytes]

BATCH_BYTES = 512 * 1024
# A record batch's header: up to its checksum, and then the part that the checksum covers.
_HEADER_TO_CRC = struct.Struct(">qiibI")
_HEADER_AFTER_CRC = struct.Struct(">hiqqqhii")
_RECORDS_AT = _HEADER_TO_CRC.size + _HEADER_AFTER_CRC.size
# The whole header, as far as its last timestamp.
_HEADER = struct.Struct(f"{_HEADER_TO_CRC.format}hiqq")
# The length in the header counts from its own end.
_LENGTH_ENDS = 12
_MAGIC = 2
_CODEC, _STAMPED_BY_BROKER, _TRANSACTIONAL, _CONTROL = 7, 8, 16, 32
_DECOMPRESS: dict[int, Callable[[bytes], bytes]] = {
    0: bytes,
    1: codec.gzip_decode,
    2: codec.snappy_decode,
    3: codec.lz4_decode,
    4: codec.zstd_decode,
}


class RawBatchMode:
    """A `value_deserializer` that spares a consumer aiokafka's work on each record.

    The consumer yields RawRecords. For `undecoded_topics` it yields whole RecordBatches, which
    the kernel decodes.
    """

    def __init__(self, undecoded_topics: Container[str] = ()) -> None:
        self.undecoded_topics = undecoded_topics

    def __call__(self, value: bytes | None) -> bytes | None:
        return value


class _FetchedBytes:
    """One partition's part of a fetch, which aiokafka reads as it does its own MemoryRecords."""

    def __init__(self, raw: bytes) -> None:
        self._raw = raw
        self._position = 0
        # Set only for an undecoded topic: the first offset that the consumer asked for.
        self.wanted_from: int | None = None

    def size_in_bytes(self) -> int:
        return len(self._raw)

    def has_next(self) -> bool:
        """Whether a whole batch remains. The broker may cut the last one short."""
        return self._end() <= len(self._raw)

    def next_batch(self) -> Any:
        raw, start, self._position = self._raw, self._position, self._end()
        if self._position - start >= _RECORDS_AT and raw[start + 16] == _MAGIC:
            batch = _RawBatch(raw, start, self._position, self.wanted_from)
            if batch.is_supported:
                return batch
        return MemoryRecords(raw[start : self._position]).next_batch()

    def _end(self) -> int:
        length = self._raw[self._position + 8 : self._position + _LENGTH_ENDS]
        return self._position + _LENGTH_ENDS + int.from_bytes(length)


class _RawBatch:
    """One record batch, of which only the header is decoded.

    aiokafka still decides what is aborted. The checksum is ours, because aiokafka's would cost more
    than the kernel does.
    """

    is_control_batch = False

    def __init__(self, raw: bytes, start: int, end: int, wanted_from: int | None) -> None:
        self.base_offset, _, _, _, self._crc = _HEADER_TO_CRC.unpack_from(raw, start)
        self._header = raw[start + _HEADER_TO_CRC.size : start + _RECORDS_AT]
        self._flags, last, self._first_ts, self._last_ts, self.producer_id, *_ = (
            _HEADER_AFTER_CRC.unpack(self._header)
        )
        self.next_offset = self.base_offset + last + 1
        self.is_transactional = bool(self._flags & _TRANSACTIONAL)
        self.is_supported = not self._flags & _CONTROL and self._flags & _CODEC in _DECOMPRESS
        self._records = raw[start + _RECORDS_AT : end]
        self._wanted_from = wanted_from

    def validate_crc(self) -> bool:
        return bool(self._crc == _checksum(self._header, self._records))

    def __iter__(self) -> Iterator[Any]:
        if self._wanted_from is None:
            try:
                return self._decoded(self._header, self._records)
            except UnicodeDecodeError:
                # A broker stores any bytes as a header's name, and aiokafka stops at such a record.
                uncompressed = (self._flags & ~_CODEC).to_bytes(2, signed=True) + self._header[2:]
                return self._decoded(uncompressed, _with_ascii_header_names(self._decompressed()))
        by_broker = bool(self._flags & _STAMPED_BY_BROKER)
        ts = self._last_ts if by_broker else self._first_ts
        header = self.next_offset - 1, self.base_offset, ts, by_broker, self._wanted_from
        return iter([RecordBatch(*header, self._decompressed())])

    def _decompressed(self) -> bytes:
        return bytes(_DECOMPRESS[self._flags & _CODEC](self._records))

    def _decoded(self, header: bytes, records: bytes) -> Iterator[Any]:
        front = _HEADER_TO_CRC.pack(self.base_offset, _length(records), 0, _MAGIC, self._crc)
        return iter(list(MemoryRecords(front + header + records).next_batch()))


def _with_ascii_header_names(records: bytes) -> bytes:
    """A batch's records, with `?` for each byte of a header's name that is not ASCII."""
    mended, at = bytearray(records), 0
    while at < len(mended):
        _, at = decode_varint(mended, at)  # The record's length, and then a byte of attributes.
        _, at = decode_varint(mended, at + 1)  # Its timestamp.
        _, at = decode_varint(mended, at)  # Its offset.
        for _ in ("key", "value"):
            length, at = decode_varint(mended, at)
            at += max(length, 0)
        headers, at = decode_varint(mended, at)
        for _ in range(headers):
            length, at = decode_varint(mended, at)
            mended[at : at + length] = re.sub(rb"[\x80-\xff]", b"?", mended[at : at + length])
            length, at = decode_varint(mended, at + length)
            at += max(length, 0)
    return bytes(mended)


class _PartitionRecords(fetcher.PartitionRecords):  # type: ignore[misc]
    """Hands over the decoder's own records, which aiokafka would copy into ConsumerRecords."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._raw_mode = isinstance(self._value_deserializer, RawBatchMode)
        if self._raw_mode:
            self._consumer_record = lambda _, record: record
            if self._tp.topic in self._value_deserializer.undecoded_topics:
                self._records.wanted_from = self.next_fetch_offset

    def __iter__(self) -> Any:
        return self._records_iterator if self._raw_mode else self

    def _contains_abort_marker(self, batch: Any) -> bool:
        """Kafka's cleaner leaves control batches with no record, at which aiokafka would stop."""
        marker = next(batch, None)
        return marker is not None and ControlRecord.parse(marker.key) == ABORT_MARKER


def raw_records(
    source: TopicPartition, raw: Any, offset: int, aborted: Any, mode: RawBatchMode
) -> tuple[list[Any], int]:
    """The committed records from `offset` on in a partition's part of a fetch, and the next offset.

    Transactions, old formats and damage are left to aiokafka's reader.
    """
    if not aborted:
        with suppress(UnicodeDecodeError):
            if read := _plain_records(raw, offset, source.topic in mode.undecoded_topics):
                return read
    batches = _FetchedBytes(bytes(raw))
    if not batches.has_next():
        raise CorruptRecordException(f"{source} has no whole batch at {offset}")
    committed = fetcher.READ_COMMITTED
    records = _PartitionRecords(source, batches, aborted, offset, None, mode, True, committed)
    return list(records), records.next_fetch_offset


def _plain_records(raw: Any, offset: int, undecoded: bool) -> tuple[list[Any], int] | None:
    """As `raw_records`, or None unless every batch is sound, of today's format and of records."""
    taken: list[Any] = []
    wanted_from, start, size = offset, 0, len(raw)
    while start + _RECORDS_AT <= size:
        base, length, _, magic, crc, flags, last, first_ts, last_ts = _HEADER.unpack_from(
            raw, start
        )
        end = start + _LENGTH_ENDS + length
        # The broker may cut the last one short.
        if end > size:
            break
        if magic != _MAGIC or flags & _CONTROL or flags & _CODEC not in _DECOMPRESS:
            return None
        if end < start + _RECORDS_AT:
            return None
        records = bytes(raw[start + _RECORDS_AT : end])
        if crc != _checksum(bytes(raw[start + _HEADER_TO_CRC.size : start + _RECORDS_AT]), records):
            return None
        if not undecoded:
            decoded = MemoryRecords(bytes(raw[start:end])).next_batch()
            taken += [record for record in decoded if record.offset >= offset]
        elif base + last >= offset:
            if flags & _CODEC:
                records = bytes(_DECOMPRESS[flags & _CODEC](records))
            by_broker = bool(flags & _STAMPED_BY_BROKER)
            ts = last_ts if by_broker else first_ts
            taken.append(RecordBatch(base + last, base, ts, by_broker, wanted_from, records))
        start, offset = end, base + last + 1
    return (taken, offset) if start else None


def patch_fetcher() -> None:
    """Make aiokafka read through the classes above. Call it before connecting a consumer.

    Those that do not ask for RawBatchMode go on yielding ConsumerRecords.
    """
    fetcher.MemoryRecords, fetcher.PartitionRecords = _FetchedBytes, _PartitionRecords


class _EncodedBatch:
    """Records that the kernel has encoded, which aiokafka sends as it does its own BatchBuilder."""

    def __init__(self, count: int, records: bytes, timestamp: int) -> None:
        self._count = count
        self._records = records
        self._timestamp = timestamp
        self._built = b""
        self._set_producer_state(-1, -1, 0)

    def record_count(self) -> int:
        return self._count

    def size(self) -> int:
        return len(self._built or self._records)

    def closed(self) -> bool:
        return True

    def _set_producer_state(self, producer_id: int, epoch: int, sequence: int) -> None:
        times = self._timestamp, self._timestamp
        self._header = _HEADER_AFTER_CRC.pack(
            0, self._count - 1, *times, producer_id, epoch, sequence, self._count
        )

    def _build(self) -> bytes:
        if not self._built:
            crc = _checksum(self._header, self._records)
            front = _HEADER_TO_CRC.pack(0, _length(self._records), -1, _MAGIC, crc)
            self._built, self._records = b"".join((front, self._header, self._records)), b""
        return self._built


def batches(producer: AIOKafkaProducer, records: Sequence[Pair], timestamp: int) -> Iterator[Any]:
    """The records in order, as full batches for `send_batch`. A batch always takes one record."""
    no_headers: list[object] = []
    start = 0
    while start < len(records):
        if hasattr(records, "encoded"):
            count, encoded = records.encoded(start, BATCH_BYTES)
            batch = _EncodedBatch(count, encoded, timestamp)
        else:
            batch = producer.create_batch()
            append, count = batch._builder.append, 0
            for key, value in records[start:]:
                if append(count, timestamp, key, value, no_headers) is None:
                    break
                count += 1
            batch._relative_offset = count
            batch.close()
        start += count
        yield batch


def _checksum(header: bytes, records: bytes) -> int:
    return int(google_crc32c.extend(google_crc32c.value(header), records))


def _length(records: bytes) -> int:
    return _RECORDS_AT - _LENGTH_ENDS + len(records)

"""Writes quotes to a one-node broker.

A client library would spend much of a core on a thousand requests a second, and take it from the
contender. This packs each Produce request itself and writes it to a socket. A backlog's batches are
built once and given new times, so that filling a topic has no cost for each quote.
"""

import re
import socket
import struct
import time
from collections.abc import Iterable, Mapping, Sequence
from typing import BinaryIO
from weakref import WeakKeyDictionary

import numpy as np
from aiokafka.record.default_records import DefaultRecordBatchBuilder
from aiokafka.record.util import calc_crc32c

from benchmarks.market.ledger import BLOCK_MS, BenchmarkError, Play, Stamped
from benchmarks.market.shapes import Shape
from benchmarks.market.workload import TS, Block, Quote

_PRODUCE, _VERSION, _NULL = 0, 3, -1
_TIMEOUT_MS = 30_000
_IN_FLIGHT = 4
TICKS_A_SECOND = 1_000
# Places in a batch's header: its checksum, what that covers, and its first and last times.
_CRC, _CHECKED, _TIMES = 17, 21, 27
_BLOCK_DIGITS = TS.rstrip(b"0")

Batches = Mapping[int, bytearray]
_built: WeakKeyDictionary[Block, Batches] = WeakKeyDictionary()


class Feed:
    def __init__(self, address: str, topic: str, shape: Shape | None = None) -> None:
        self._batches_of = _ShapedBatches(shape) if shape else batches_of
        host, _, port = address.rpartition(":")
        self._socket = socket.create_connection((host, int(port)), _TIMEOUT_MS / 1000)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._topic = struct.pack(">h", len(topic)) + topic.encode()

    def close(self) -> None:
        self._socket.close()

    def fill(self, plays: Sequence[Play]) -> None:
        """Returns once the broker has them all."""
        with self._socket.makefile("rb") as answers:
            for sent, play in enumerate(plays):
                self._socket.sendall(self._request(self._batches_of(play), acks=1))
                if sent >= _IN_FLIGHT:
                    self._check(answers)
            for _ in plays[:_IN_FLIGHT]:
                self._check(answers)

    def pace(self, quotes: Sequence[Stamped], rate: int, start: float) -> None:
        """Quote n is due at `start + n / rate`, and leaves at the first tick from then on.

        No answer is awaited, so that a slow broker cannot slow the offered rate.
        """
        step = max(1, rate // TICKS_A_SECOND)
        for first in range(0, len(quotes), step):
            due = ((quote, quote.value(ts)) for ts, quote in quotes[first : first + step])
            request = self._request(_build(due), acks=0)
            time.sleep(max(0, start + (first + step - 1) / rate - time.perf_counter()))
            self._socket.sendall(request)

    def _request(self, batches: Batches, acks: int) -> bytes:
        parts = [
            struct.pack(">hhihhhii", _PRODUCE, _VERSION, 0, 0, _NULL, acks, _TIMEOUT_MS, 1),
            self._topic,
            struct.pack(">i", len(batches)),
        ]
        for partition, batch in batches.items():
            parts += struct.pack(">ii", partition, len(batch)), batch
        return b"".join([struct.pack(">i", sum(map(len, parts))), *parts])

    def _check(self, answers: BinaryIO) -> None:
        answer = answers.read(int.from_bytes(answers.read(4)))
        if not answer:
            raise BenchmarkError("the broker hung up on the feed")
        partitions = answer[12 + len(self._topic) : -4]
        for partition, error, _, _ in struct.iter_unpack(">ihqq", partitions):
            if error:
                raise BenchmarkError(f"partition {partition} refused quotes: code {error}")


def batches_of(play: Play) -> Batches:
    if play.block not in _built:
        _built[play.block] = _build(
            (quote, quote.template.replace(TS, b"%b%04d" % (_BLOCK_DIGITS, place)))
            for place, quote in enumerate(play.block.quotes)
        )
    digits = b"%d" % (play.ts // BLOCK_MS)
    return {n: _sealed(b.replace(_BLOCK_DIGITS, digits)) for n, b in _built[play.block].items()}


class _ShapedBatches:
    """As `batches_of`, in another shape. It is for backlogs only."""

    def __init__(self, shape: Shape) -> None:
        self._shape = shape
        # By partition: the batch, where each record's time goes, and its place in the block.
        self._built: WeakKeyDictionary[Block, dict[int, tuple[bytearray, np.ndarray, np.ndarray]]]
        self._built = WeakKeyDictionary()

    def __call__(self, play: Play) -> Batches:
        shape, quotes = self._shape, play.block.quotes
        if play.block not in self._built:
            self._built[play.block] = {}
            for number, batch in _build((q, shape.template(q)) for q in quotes).items():
                blanks = [range(*blank.span()) for blank in re.finditer(shape.blank, batch)]
                places = [place for place, quote in enumerate(quotes) if quote.partition == number]
                self._built[play.block][number] = batch, np.array(blanks), np.array(places)
        batches = {}
        for number, (batch, blanks, places) in self._built[play.block].items():
            np.frombuffer(batch, np.uint8)[blanks] = shape.stamps((play.ts + places) * 1000)
            batches[number] = _sealed(batch)
        return batches


def _sealed(batch: bytearray) -> bytearray:
    """The batch, with the present time and its checksum."""
    now = int(time.time() * 1000)
    struct.pack_into(">qq", batch, _TIMES, now, now)
    struct.pack_into(">I", batch, _CRC, calc_crc32c(bytes(memoryview(batch)[_CHECKED:])))
    return batch


def _build(records: Iterable[tuple[Quote, bytes]]) -> Batches:
    groups: dict[int, list[tuple[bytes, bytes]]] = {}
    for quote, value in records:
        groups.setdefault(quote.partition, []).append((quote.key, value))
    now, batches = int(time.time() * 1000), {}
    for partition, group in groups.items():
        builder = DefaultRecordBatchBuilder(2, 0, False, _NULL, _NULL, _NULL, 2**20)
        for offset, (key, value) in enumerate(group):
            builder.append(offset, now, key, value, [])
        batches[partition] = builder.build()
    return batches

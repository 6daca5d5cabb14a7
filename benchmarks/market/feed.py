"""Writes quotes to a one-node broker.

A client library would spend much of a core on a thousand requests a second, and take it from the
contender. This packs each Produce request itself and writes it to a socket.
"""

import socket
import struct
import time
from collections.abc import Iterable, Sequence

from aiokafka.record.default_records import DefaultRecordBatchBuilder

from benchmarks.market.ledger import BenchmarkError, Stamped

_PRODUCE, _VERSION, _NULL = 0, 3, -1
_TIMEOUT_MS = 30_000
_QUOTES_A_REQUEST = 4_000
TICKS_A_SECOND = 1_000


class Feed:
    def __init__(self, address: str, topic: str) -> None:
        host, _, port = address.rpartition(":")
        self._socket = socket.create_connection((host, int(port)), _TIMEOUT_MS / 1000)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._topic = struct.pack(">h", len(topic)) + topic.encode()

    def close(self) -> None:
        self._socket.close()

    def fill(self, quotes: Sequence[Stamped]) -> None:
        """Returns once the broker has them all."""
        with self._socket.makefile("rb") as answers:
            for first in range(0, len(quotes), _QUOTES_A_REQUEST):
                self._socket.sendall(self._request(quotes[first : first + _QUOTES_A_REQUEST], 1))
                answer = answers.read(int.from_bytes(answers.read(4)))
                partitions = answer[12 + len(self._topic) : -4]
                for partition, error, _, _ in struct.iter_unpack(">ihqq", partitions):
                    if error:
                        raise BenchmarkError(f"partition {partition} refused quotes: code {error}")

    def pace(self, quotes: Sequence[Stamped], rate: int, start: float) -> None:
        """Quote n is due at `start + n / rate`, and leaves at the first tick from then on.

        No answer is awaited, so that a slow broker cannot slow the offered rate.
        """
        step = max(1, rate // TICKS_A_SECOND)
        for first in range(0, len(quotes), step):
            request = self._request(quotes[first : first + step], 0)
            time.sleep(max(0, start + (first + step - 1) / rate - time.perf_counter()))
            self._socket.sendall(request)

    def _request(self, quotes: Iterable[Stamped], acks: int) -> bytes:
        groups: dict[int, list[Stamped]] = {}
        for entry in quotes:
            groups.setdefault(entry[1].partition, []).append(entry)
        now = int(time.time() * 1000)
        parts = [
            struct.pack(">hhihhhii", _PRODUCE, _VERSION, 0, 0, _NULL, acks, _TIMEOUT_MS, 1),
            self._topic,
            struct.pack(">i", len(groups)),
        ]
        for partition, group in groups.items():
            builder = DefaultRecordBatchBuilder(2, 0, False, _NULL, _NULL, _NULL, 2**20)
            for offset, (ts, quote) in enumerate(group):
                builder.append(offset, now, quote.key, quote.template % ts, [])
            batch = builder.build()
            parts += struct.pack(">ii", partition, len(batch)), batch
        body = b"".join(parts)
        return struct.pack(">i", len(body)) + body

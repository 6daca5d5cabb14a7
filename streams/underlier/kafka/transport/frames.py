"""Reads a broker's answers from the socket, each into a buffer of its own."""

import asyncio
from collections.abc import Callable

_SIZE_BYTES = 4
# An answer that fits takes one read, and a copy. The rest of a larger one is not copied.
_FIRST_READ_BYTES = 16 * 1024


class FrameReader(asyncio.BufferedProtocol):
    """Takes a connection's reading over from a stream, which would copy each byte three times.

    The stream still hears of the connection's end, and of any failure in `take`.
    """

    def __init__(
        self,
        stream: asyncio.Protocol,
        fail: Callable[[Exception], object],
        take: Callable[[memoryview], object],
    ) -> None:
        self.bytes_read = 0
        self._stream = stream
        self._fail = fail
        self._take = take
        self._first = memoryview(bytearray(_FIRST_READ_BYTES))
        # Either `_first`, or the whole of one answer that is too large for that.
        self._buffer = self._first
        self._filled = 0

    def get_buffer(self, sizehint: int) -> memoryview:
        return self._buffer[self._filled :]

    def buffer_updated(self, nbytes: int) -> None:
        self.bytes_read += nbytes
        self._filled += nbytes
        try:
            if self._buffer is self._first:
                self._split()
            elif self._filled == len(self._buffer):
                frame, self._buffer, self._filled = self._buffer, self._first, 0
                self._take(frame)
        except Exception as error:
            self._buffer, self._filled = self._first, 0
            self._fail(error)

    def eof_received(self) -> bool | None:
        return self._stream.eof_received()

    def connection_lost(self, exc: Exception | None) -> None:
        self._stream.connection_lost(exc)

    def _split(self) -> None:
        first = self._first
        while self._filled >= _SIZE_BYTES:
            size = int.from_bytes(first[:_SIZE_BYTES], signed=True)
            if size < 0:
                raise ValueError("the broker's answer has no size")
            end = _SIZE_BYTES + size
            if end > len(first):
                self._buffer = memoryview(bytearray(size))
                self._filled -= _SIZE_BYTES
                self._buffer[: self._filled] = first[_SIZE_BYTES : _SIZE_BYTES + self._filled]
                return
            if end > self._filled:
                return
            frame = memoryview(bytes(first[_SIZE_BYTES:end]))
            self._filled -= end
            first[: self._filled] = first[end : end + self._filled]
            self._take(frame)

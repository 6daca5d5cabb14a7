"""Fetch and Produce requests and their answers, as bytes.

aiokafka makes several calls for each field, and copies the records at each level of nesting. These
two are nearly all of a pricer's requests, so here a partition takes one call and no copy.
"""

import struct
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from aiokafka.protocol.produce import ProduceRequest

_FETCH, _FETCH_VERSION = 1, 11
_PRODUCE, _PRODUCE_VERSION = 0, 7
_NONE = -1
_COUNT = struct.Struct(">i")
_NAME_LENGTH = struct.Struct(">h")
_HEADER = struct.Struct(">ihhi")
# Replica, longest wait, fewest and most bytes, isolation, session, its epoch, and topics.
_FETCH_LIMITS = struct.Struct(">iiiibiii")
# Partition, leader's epoch, offset, a follower's first offset, and most bytes.
_FETCH_PLACE = struct.Struct(">iiqqi")
# No forgotten topics, and no rack.
_FETCH_END = bytes(6)
# Partition, error, high watermark, last stable offset, first offset, and aborted transactions.
_FETCHED = struct.Struct(">ihqqqi")
_ABORTED = struct.Struct(">qq")
# Transactional id, acks, timeout, and topics.
_PRODUCE_LIMITS = struct.Struct(">hhii")
# Partition, error, offset, the broker's time, and first offset.
_PRODUCED = struct.Struct(">ihqqq")
_TWO_NUMBERS = struct.Struct(">ii")

Topics = list[tuple[str, list[Any]]]


class Answer(NamedTuple):
    """As much of aiokafka's response as is read, in its shape."""

    API_VERSION: int
    topics: Topics


class Encoded(NamedTuple):
    """A request's body, and how to read its answer. The names are those of aiokafka's."""

    API_KEY: int
    API_VERSION: int
    max_wait_time: int
    parts: list[bytes]
    decode: Callable[[memoryview], Answer]

    def framed(self, number: int, client_id: str) -> list[bytes]:
        """What to write to the socket. `number` is the correlation id."""
        client = _name(client_id)
        size = _HEADER.size - _COUNT.size + len(client) + sum(map(len, self.parts))
        return [_HEADER.pack(size, self.API_KEY, self.API_VERSION, number) + client, *self.parts]


def encoded(request: Any, versions: Mapping[int, tuple[int, int]]) -> Encoded | None:
    """The request as bytes. None leaves it to aiokafka: another kind, or an older broker."""
    oldest, newest = versions.get(request.API_KEY, (0, 0))
    if getattr(request, "is_direct", False) and oldest <= _FETCH_VERSION <= newest:
        return _fetch(request)
    if isinstance(request, ProduceRequest) and oldest <= _PRODUCE_VERSION <= newest:
        return _produce(request) if request._transactional_id is None else None
    return None


def _fetch(request: Any) -> Encoded:
    limits = request._max_wait_ms, request._min_bytes, request._max_bytes, request._isolation_level
    parts = [_FETCH_LIMITS.pack(_NONE, *limits, 0, _NONE, len(request.topics))]
    for topic, places in request.topics:
        parts += _name(topic), _COUNT.pack(len(places))
        for partition, offset, most_bytes in places:
            parts.append(_FETCH_PLACE.pack(partition, _NONE, offset, _NONE, most_bytes))
    parts.append(_FETCH_END)
    return Encoded(_FETCH, _FETCH_VERSION, request._max_wait_ms, [b"".join(parts)], _fetched)


def _fetched(body: memoryview) -> Answer:
    topics: Topics = []
    # After the throttle time, an error code and a session, which only sessions use.
    (count,), at = _COUNT.unpack_from(body, 10), 14
    for _ in range(count):
        partitions, number, at = _start_topic(body, at, topics)
        for _ in range(number):
            *facts, transactions = _FETCHED.unpack_from(body, at)
            at += _FETCHED.size
            aborted = []
            for _ in range(transactions):
                aborted.append(_ABORTED.unpack_from(body, at))
                at += _ABORTED.size
            replica, size = _TWO_NUMBERS.unpack_from(body, at)
            start = at + _TWO_NUMBERS.size
            at = start + size if size > 0 else start
            partitions.append((*facts, aborted, replica, body[start:at]))
    if at > len(body):
        raise ValueError("the answer to a fetch is cut short")
    return Answer(_FETCH_VERSION, topics)


def _produce(request: Any) -> Encoded:
    limits = request.required_acks, request._timeout, len(request._topics)
    parts = [_PRODUCE_LIMITS.pack(_NONE, *limits)]
    for topic, batches in request._topics:
        parts.append(_name(topic) + _COUNT.pack(len(batches)))
        for partition, batch in batches:
            parts += _TWO_NUMBERS.pack(partition, len(batch)), batch
    return Encoded(_PRODUCE, _PRODUCE_VERSION, 0, parts, _produced)


def _produced(body: memoryview) -> Answer:
    topics: Topics = []
    (count,), at = _COUNT.unpack_from(body), _COUNT.size
    for _ in range(count):
        partitions, number, start = _start_topic(body, at, topics)
        at = start + number * _PRODUCED.size
        partitions += _PRODUCED.iter_unpack(body[start:at])
    if at > len(body):
        raise ValueError("the answer to a write is cut short")
    return Answer(_PRODUCE_VERSION, topics)


def _start_topic(body: memoryview, at: int, topics: Topics) -> tuple[list[Any], int, int]:
    """Add the next topic. Returns its list of partitions, how many follow, and from where."""
    start = at + _NAME_LENGTH.size
    end = start + _NAME_LENGTH.unpack_from(body, at)[0]
    partitions: list[Any] = []
    topics.append((str(body[start:end], "utf-8"), partitions))
    return partitions, _COUNT.unpack_from(body, end)[0], end + _COUNT.size


def _name(text: str) -> bytes:
    raw = text.encode()
    return _NAME_LENGTH.pack(len(raw)) + raw

"""Our bytes for Fetch and Produce are aiokafka's, and answers are whole however they arrive."""

import random

import pytest
from aiokafka.protocol.fetch import FetchRequest, FetchResponse_v11
from aiokafka.protocol.produce import ProduceRequest, ProduceResponse_v7

from underlier.kafka.transport import wire
from underlier.kafka.transport.frames import FrameReader

VERSIONS = {0: (0, 12), 1: (4, 17)}


def fetch():
    request = FetchRequest(
        250, 1, 2**22, 1, [("a", [(0, 2**40, 9), (3, 0, 9)]), ("b", [(1, 5, 9)])]
    )
    request.is_direct = True
    return request


def produce():
    return ProduceRequest(None, -1, 40_000, [("a", [(0, b"one"), (2, b"")]), ("b", [(1, b"x")])])


@pytest.mark.parametrize("make", [fetch, produce])
def test_a_request_is_what_aiokafka_would_send(make):
    theirs = make().prepare(VERSIONS)
    raw = theirs.build_request_header(correlation_id=7, client_id="us").encode() + theirs.encode()
    assert b"".join(wire.encoded(make(), VERSIONS).framed(7, "us")) == len(raw).to_bytes(4) + raw


@pytest.mark.parametrize("make", [fetch, produce])
def test_an_older_broker_is_left_to_aiokafka(make):
    assert wire.encoded(make(), {0: (0, 6), 1: (0, 10)}) is None


def test_answers_are_read_as_aiokafka_writes_them():
    parts = [(0, 0, 9, 8, 1, [(77, 2), (78, 5)], -1, b"records"), (1, 6, -1, -1, -1, [], -1, b"")]
    nulls = [(2, 3, -1, -1, -1, None, -1, None)]
    raw = FetchResponse_v11(0, 0, 0, [("a", parts), ("b", nulls)]).encode()
    decode = wire.encoded(fetch(), VERSIONS).decode
    assert decode(memoryview(raw)).topics == [
        ("a", parts),
        ("b", [(2, 3, -1, -1, -1, [], -1, b"")]),
    ]

    topics = [("a", [(0, 0, 2**40, -1, 0), (2, 6, -1, -1, -1)]), ("b", [])]
    raw = ProduceResponse_v7(topics, 0).encode()
    assert wire.encoded(produce(), VERSIONS).decode(memoryview(raw)).topics == topics


def test_a_fetch_that_is_cut_short_is_refused():
    raw = FetchResponse_v11(0, 0, 0, [("a", [(0, 0, 9, 9, 0, [], -1, b"records")])]).encode()
    with pytest.raises(ValueError, match="cut short"):
        wire.encoded(fetch(), VERSIONS).decode(memoryview(raw[:-1]))


@pytest.mark.parametrize("most", [3, 1000, 2**20])
def test_frames_are_whole_however_the_socket_cuts_them(most):
    rng, taken = random.Random(most), []
    frames = [rng.randbytes(size) for size in (5, 0, 16379, 16380, 16381, 9, 9, 70_000, 1)]
    unread = memoryview(b"".join(len(frame).to_bytes(4) + frame for frame in frames))
    reader = FrameReader(None, pytest.fail, taken.append)
    while unread:
        buffer = reader.get_buffer(-1)
        size = min(len(buffer), len(unread), rng.randint(1, most))
        buffer[:size], unread = unread[:size], unread[size:]
        reader.buffer_updated(size)
    assert taken == frames

import json

import pytest

from underlier.model.errors import BadRecord
from underlier.model.quote import Tick, read_tick

T = 1_527_883_200_000
QUOTE = '{"symbol":"WH","last":61.40}'
FRAME = b"\0\0\0\0\x07"


@pytest.mark.parametrize(
    "raw",
    [
        FRAME + QUOTE.encode(),
        f'{{"schema":{{"type":"struct"}},"payload":{QUOTE}}}'.encode(),
        f'{{"schema":null,"payload":{QUOTE}}}'.encode(),
        json.dumps({"schema": {"type": "string"}, "payload": QUOTE}).encode(),
    ],
)
def test_a_framed_or_wrapped_quote_is_read_digit_for_digit(raw):
    assert read_tick(raw, T) == Tick("WH", T, "61.40")


@pytest.mark.parametrize(
    ("raw", "cause"),
    [
        (FRAME + b"\x04WH\x0a61.40", "Avro"),
        (b"Obj\x01\x04", "Avro"),
        (FRAME + b"\0\x0a\x02WH", "is Protobuf"),
    ],
)
def test_avro_and_protobuf_are_named(raw, cause):
    with pytest.raises(BadRecord, match=cause):
        read_tick(raw, T)

"""The same quotes as a firm's own topic might hold them: nested JSON, Avro and Protobuf."""

import struct
from collections.abc import Callable
from io import BytesIO
from typing import Any, NamedTuple

import fastavro
import numpy as np

from benchmarks.market.workload import Quote

FIELDS = "symbol=instrument.ticker,ts=at:us,last=trade.px,bid=book.bid,ask=book.ask"


def _record(name: str, /, **fields: Any) -> dict[str, Any]:
    members = [{"name": field, "type": kind} for field, kind in fields.items()]
    return {"type": "record", "name": name, "fields": members}


# The Kafka Streams peer reads this too, in Quotes.java.
_AVRO = _record(
    "Tick",
    instrument=_record("Instrument", ticker="string"),
    at={"type": "long", "logicalType": "timestamp-micros"},
    trade=["null", _record("Trade", px="double", size="int")],
    book=["null", _record("Book", bid="double", ask="double")],
)
_PARSED_AVRO = fastavro.parse_schema(_AVRO)
_PROTO = """syntax = "proto3";
message Tick { Instrument instrument = 1; int64 at = 2; Trade trade = 3; Book book = 4; }
message Instrument { string ticker = 1; }
message Trade { double px = 1; int32 size = 2; }
message Book { double bid = 1; double ask = 2; }
"""
# Of a registry's first schema.
_FRAME = b"\0\0\0\0\1"
# Stands for a time in microseconds: 16 digits, or a varint of 8 bytes.
_DIGITS, _VARINT = b"#" * 16, b"#" * 8


class Shape(NamedTuple):
    # A quote's record, with `blank` where its time goes.
    template: Callable[[Quote], bytes]
    blank: bytes
    # For each time in microseconds, a row of the bytes that fill the blank.
    stamps: Callable[[np.ndarray], np.ndarray]
    # For the registry: the schema and its type.
    schema: tuple[Any, str] | None = None


def _json(quote: Quote) -> bytes:
    trade = f',"trade":{{"px":{quote.last},"size":100}}' if quote.last else ""
    book = ',"book":{{"bid":{},"ask":{}}}'.format(*quote.book) if quote.book else ""
    members = quote.key, _DIGITS, f"{trade}{book}".encode()
    return b'{"instrument":{"ticker":"%b"},"at":%b%b}' % members


def _avro(quote: Quote) -> bytes:
    value = {
        "instrument": {"ticker": quote.symbol},
        "at": 2**51,
        "trade": quote.last and {"px": float(quote.last), "size": 100},
        "book": quote.book and {"bid": float(quote.book[0]), "ask": float(quote.book[1])},
    }
    out = BytesIO()
    fastavro.schemaless_writer(out, _PARSED_AVRO, value)
    return _FRAME + out.getvalue().replace(b"\x80" * 7 + b"\x08", _VARINT, 1)


def _protobuf(quote: Quote) -> bytes:
    def member(number: int, body: bytes) -> bytes:
        return bytes([number << 3 | 2, len(body)]) + body

    parts = [_FRAME, b"\0", member(1, member(1, quote.key)), b"\x10", _VARINT]
    if quote.last:
        parts.append(member(3, struct.pack("<BdBB", 0x09, float(quote.last), 0x10, 100)))
    if quote.book:
        bid, ask = map(float, quote.book)
        parts.append(member(4, struct.pack("<BdBd", 0x09, bid, 0x11, ask)))
    return b"".join(parts)


def _digits(numbers: np.ndarray) -> np.ndarray:
    return numbers[:, None] // 10 ** np.arange(15, -1, -1) % 10 + ord("0")


def _varints(numbers: np.ndarray) -> np.ndarray:
    return numbers[:, None] >> np.arange(0, 56, 7) & 127 | np.array([128] * 7 + [0])


NESTED_JSON = Shape(_json, _DIGITS, _digits)
AVRO = Shape(_avro, _VARINT, lambda numbers: _varints(2 * numbers), (_AVRO, "AVRO"))
PROTOBUF = Shape(_protobuf, _VARINT, _varints, (_PROTO, "PROTOBUF"))

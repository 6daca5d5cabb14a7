"""Users' records in many shapes, made from a seed, and the router of each kernel to read them."""

import json
import struct
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from io import BytesIO
from typing import NamedTuple

import fastavro
from aiokafka.record.default_records import DefaultRecordBatchBuilder

from tests.pricing.twins import HORIZON, T
from tests.registries import framed
from underlier.model.errors import BadRecord
from underlier.pricing import routing
from underlier.pricing.fetched import FetchedRecord, RecordBatch
from underlier.pricing.rules import Rules
from underlier.quote_topics.decoder import TopicDecoder
from underlier.quote_topics.fields import FieldMap
from underlier.quote_topics.registry import parsed_schema

_HEADER = struct.calcsize(">qiibIhiqqqhii")


def record_of(name, /, **fields):
    members = [{"name": field, "type": kind} for field, kind in fields.items()]
    return {"type": "record", "name": name, "fields": members}


def avro(schema, value, schema_id=1):
    out = BytesIO()
    fastavro.schemaless_writer(out, schema, value)
    return framed(schema_id, out.getvalue())


class KnownSchemas(dict):
    """A registry that has been asked already."""

    def get(self, schema_id):
        if schema_id not in self:
            raise BadRecord("bad-schema", "no such schema")
        return self[schema_id]


def decoder_of(fields, *schemas):
    """Avro schemas get the ids 1, 2 and so on."""
    answers = enumerate(({"schema": json.dumps(schema)} for schema in schemas), 1)
    known = KnownSchemas({number: parsed_schema(answer, {}) for number, answer in answers})
    return TopicDecoder(FieldMap.parse(fields) if fields else None, known or None)


class Shape(NamedTuple):
    decoder: TopicDecoder
    # Each is a key, a value and headers.
    records: list


def _decimal(scale, **kind):
    return {"type": "bytes", "logicalType": "decimal", "precision": 38, "scale": scale, **kind}


def _iso(ts):
    moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(milliseconds=ts)
    return moment.isoformat(timespec="microseconds").replace("+00:00", "Z")


# Each way to write a value: its Avro type, the mapping's option, and how to make it.
_PRICES = [
    ("double", "", float),
    ("float", "", float),
    ("string", "", str),
    ("long", ":e-4", lambda price: int(price * 10**4)),
    ("long", ":e-9", lambda price: int(price * 10**9)),
    ("string", ":e-4", lambda price: str(int(price * 10**4))),
]
_AVRO_PRICES = [(_decimal(4), "", Decimal), (_decimal(18), "", Decimal)]
_TIMES = [
    ("long", "", int),
    ("long", ":s", lambda ts: ts // 1000),
    ("long", ":us", lambda ts: ts * 1000 + 999),
    ("long", ":ns", lambda ts: ts * 10**6 + 5),
    ("string", ":ns", lambda ts: str(ts * 10**6)),
    ("string", "", _iso),
]
_AVRO_TIMES = [
    ({"type": "long", "logicalType": "timestamp-millis"}, "", int),
    ({"type": "long", "logicalType": "timestamp-micros"}, "", lambda ts: ts * 1000 + 1),
]
_JSON_TIMES = [("double", ":s", lambda ts: ts / 1000)]
_UNUSED = {
    "venue": ({"type": "enum", "name": "Venue", "symbols": ["N", "Q"]}, "Q"),
    "sizes": ({"type": "array", "items": "double"}, [1e-7, -2.5, 3e22]),
    "notes": ({"type": "map", "values": ["null", "string"]}, {"a": 'q"\n', "b": None}),
    "odd": ("boolean", True),
    "received": ({"type": "long", "logicalType": "timestamp-millis"}, 2**63 - 1),
}


def some_shape(rng, count, *, is_avro, unusual=0.15):
    """Records of one shape. A share of them are unusual: no quote, or a bad or rare one."""
    price_type, scale, as_price = rng.choice(_PRICES + _AVRO_PRICES * is_avro)
    time_type, unit, as_time = rng.choice(_TIMES + (_AVRO_TIMES if is_avro else _JSON_TIMES))
    symbol_at = rng.choice(["instrument.ticker", "instrument.ticker", "@key", "@header.sym"])
    id_type = rng.choice(["long", "string"])
    price = ["null", price_type]
    trade = record_of(
        "Trade", px=price, id=id_type, sale={"type": "array", "items": "string"}, tape="string"
    )
    schema = record_of(
        "Tick",
        **{name: kind for name, (kind, _) in _UNUSED.items()},
        instrument=record_of("Instrument", ticker="string"),
        trade=["null", trade],
        book=["null", record_of("Book", bid=price, ask=price)],
        at=time_type,
        halted=["null", "boolean"],
    )
    fields = (
        f"symbol={symbol_at},ts=at{unit},last=trade.px{scale},bid=book.bid{scale},"
        f"ask=book.ask{scale},id=trade.id,conditions=trade.sale,tape=trade.tape,halted"
    )

    def some_price(usual):
        if rng.random() >= unusual / 3:
            return as_price(usual)
        if price_type in ("double", "float") and rng.random() < 0.5:
            return rng.choice([rng.random() * 10 ** rng.randint(-9, 13), float("nan"), -0.0])
        return rng.choice([None, *(as_price(Decimal(odd)) for odd in ("0", "-1", "999999999"))])

    records = []
    for number in range(count):
        odd = rng.random() < unusual
        symbol = rng.choice([" A", "", "É", "{", "X" * 40] if odd else ["A", "WH", "WCC PR A"])
        bid = Decimal(rng.randint(1, 50_000)).scaleb(-rng.choice([0, 2, 2, 4]))
        sale = rng.choice([[], ["@"], ["@", "F"], ["I"], ["B"]] + [["no"]] * odd)
        traded = {"px": some_price(bid), "sale": sale, "tape": rng.choice("AC")}
        traded["id"] = number if id_type == "long" else f"t{number}" * (1 + 12 * odd)
        book = {"bid": some_price(bid), "ask": some_price(bid + 1)}
        traded, book = rng.choice([(traded, None), (None, book), (traded, book)])
        ts = T + number * 1000 + rng.randrange(1000)
        if rng.random() < unusual:
            ts = rng.choice([T - rng.randrange(6 * 10**11), HORIZON + 5000, 5])
        value = {name: unused for name, (_, unused) in _UNUSED.items()} | {
            "instrument": {"ticker": symbol},
            "trade": None if rng.random() < unusual / 3 else traded,
            "book": book,
            "at": as_time(ts),
            "halted": rng.choice([True, False]) if rng.random() < unusual / 3 else None,
        }
        raw = avro(schema, value) if is_avro else json.dumps(value, indent=number % 2 or None)
        headers = [("sym", b"OLD"), ("other", None), ("sym", symbol.encode())]
        records.append((symbol.encode(), raw if is_avro else raw.encode(), headers))
    return Shape(decoder_of(fields, *[schema] * is_avro), records)


def batch_of(records):
    builder = DefaultRecordBatchBuilder(2, 0, False, -1, -1, -1, 2**26)
    for offset, (key, value, headers) in enumerate(records):
        builder.append(offset, T + offset, key, value, headers)
    return RecordBatch(len(records) - 1, 0, T, False, 0, bytes(builder.build())[_HEADER:])


def routed_by(compiled, decoder, records):
    """All that can be seen of the kernel reading these, or of its twin if `compiled` is None."""
    kernel, refused = compiled or routing, []
    batcher = kernel.RoutedBatcher(1)
    router = kernel.QuoteRouter(lambda symbol: (symbol, (0,)), Rules(), batcher)
    fetched = [FetchedRecord(n, T + n, v, k, h) for n, (k, v, h) in enumerate(records)]

    def refuse(record, why):
        refused.append((record.offset, record.value, why.code, why.message))

    count = router.read([batch_of(records)] if compiled else fetched, 1, HORIZON, refuse, decoder)
    return count, refused, batcher.take(), router.dump(), router.passed_over

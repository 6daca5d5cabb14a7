"""Decodes Avro with fastavro, keeping every number exact."""

import json
from collections.abc import Callable, Mapping
from decimal import Decimal
from io import BytesIO
from typing import Any

import fastavro
from fastavro.read import LOGICAL_READERS

from underlier.model.errors import BadRecord
from underlier.model.record import EXACT
from underlier.quote_topics.fields import Millis, Scaled
from underlier.quote_topics.numbers import shortest_double, shortest_float

_TIME_PLACES = {"timestamp-millis": 0, "timestamp-micros": 3, "timestamp-nanos": 6}


def _decimal(raw: bytes, schema: Any, _: object) -> Scaled:
    return Scaled(Decimal(int.from_bytes(raw, signed=True)).scaleb(-schema["places"], EXACT))


# Each logical type that means something to us, under a name of our own and with its reader.
# fastavro's would round a decimal, and raise at a date out of range in a field that we never use.
_READERS: dict[str, Callable[[Any, Any, Any], object]] = {
    "bytes-underlier-decimal": _decimal,
    "fixed-underlier-decimal": _decimal,
    "long-underlier-time": lambda number, schema, _: Millis(number // 10 ** schema["places"]),
    # It has no zone, so it is never taken for a Unix time.
    "long-underlier-local-time": lambda number, *_: f"local time {number}",
    "float-underlier-shortest": lambda number, *_: shortest_float(number),
    "double-underlier-shortest": lambda number, *_: shortest_double(number),
}
LOGICAL_READERS.update(_READERS)


def reader(
    text: str, references: Mapping[str, str]
) -> tuple[Callable[[bytes], object], tuple[Any, Mapping[str, Any]]]:
    """A schema's decoder; and the parsed schema with its named types, to make a plan from."""
    named: dict[str, Any] = {}
    for each in (*references.values(), text):
        schema = fastavro.parse_schema(_with_our_types(json.loads(each)), named)

    def decode(body: bytes) -> object:
        stream = BytesIO(body)
        try:
            value = fastavro.schemaless_reader(stream, schema, handle_unicode_errors="replace")
        except (EOFError, IndexError, OverflowError, ValueError):
            raise BadRecord("bad-record", "the Avro is cut short, or not of its schema") from None
        if stream.read(1):
            raise BadRecord("bad-record", "the Avro goes on past the end of its schema")
        return value

    return decode, (schema, named)


def _with_our_types(schema: Any) -> Any:
    """The schema with our logical types in place of its own, and without its defaults."""
    if isinstance(schema, list):
        return list(map(_with_our_types, schema))
    if schema in ("float", "double"):
        schema = {"type": schema}
    if not isinstance(schema, dict):
        return schema
    schema = dict(schema)
    kind, logical = schema["type"], str(schema.pop("logicalType", ""))
    if kind in ("record", "error"):
        schema["fields"] = [
            {"name": field["name"], "type": _with_our_types(field["type"])}
            for field in schema["fields"]
        ]
    elif kind in ("array", "map"):
        inner = "items" if kind == "array" else "values"
        schema[inner] = _with_our_types(schema[inner])
    elif kind in ("float", "double"):
        schema["logicalType"] = "underlier-shortest"
    elif kind in ("bytes", "fixed") and logical == "decimal":
        schema |= {"logicalType": "underlier-decimal", "places": int(schema.get("scale", 0))}
    elif kind == "long" and logical in _TIME_PLACES:
        schema |= {"logicalType": "underlier-time", "places": _TIME_PLACES[logical]}
    elif kind == "long" and logical.startswith("local-timestamp"):
        schema["logicalType"] = "underlier-local-time"
    return schema

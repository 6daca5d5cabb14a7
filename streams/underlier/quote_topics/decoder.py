"""Reads one topic's records as quotes: JSON, Avro or Protobuf, with a mapping or without."""

import json
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from functools import partial

from underlier.model.errors import BadRecord
from underlier.model.framing import payload_of, unframed
from underlier.model.quote import Tick, read_tick, tick_of
from underlier.model.record import refuse_newer
from underlier.model.symbols import canonical
from underlier.pricing.plans import KeyedRecord, Plan, SchemaNeeded
from underlier.quote_topics.fields import (
    HEADER,
    KEY,
    MISSING,
    OUR_NAMES,
    PRICES,
    FieldMap,
    Path,
    Scaled,
    holds_quote,
    value_at,
)
from underlier.quote_topics.planning import plan_for
from underlier.quote_topics.registry import Registry
from underlier.sources.quotes.vendors import alpaca, massive
from underlier.sources.quotes.vendors.common import FieldsOrLabel

# The cause under which a record with no quote in it is counted.
NO_QUOTE = "no-quote"
# A vendor's frame of many messages may be far larger than one quote.
MAX_RECORD_BYTES = 2**20
_FRAME_BYTES = 5
_read_json = json.JSONDecoder(parse_float=Decimal).decode


class TopicDecoder:
    """The QuoteDecoder of one topic. With no `fields` it reads ours, Alpaca's and Massive's.

    On our own topic, a registry changes nothing for the records that are not in its frame.
    """

    def __init__(
        self, fields: FieldMap | None, registry: Registry | None, *, our_topic: bool = False
    ) -> None:
        self.fields = fields
        self._by_our_contract = our_topic and not fields
        self._registry = registry
        # Kafka Connect's wrapper is taken off, unless the mapping speaks of it.
        self._unwraps = not (fields and (fields.starts_at("payload") or fields.starts_at("schema")))
        self._plans: dict[int | None, Plan | None] = {}

    def ticks(self, record: KeyedRecord, order: int, passed_over: Counter[str]) -> Iterator[Tick]:
        """The record's quotes. Of a list of messages, a bad one does not cost the rest."""
        if self._by_our_contract and not (record.value or b"").startswith(b"\0"):
            yield read_tick(record.value, record.timestamp, order)
            return
        value = self.decoded(record)
        is_list = isinstance(value, list) and not (self.fields and self.fields.starts_at("0"))
        fault, quotes = None, 0
        for message in value if isinstance(value, list) and is_list else (value,):
            try:
                if fields := self._quote_fields(record, message):
                    quotes += 1
                    yield tick_of(fields, record.timestamp, order)
            except BadRecord as error:
                fault = fault or error
        if fault:
            raise fault
        if not quotes:
            passed_over[NO_QUOTE] += 1

    def plan(self, schema_id: int | None) -> Plan | None:
        if schema_id not in self._plans:
            avro = None
            if schema_id is not None:
                try:
                    schema = self._registry and self._registry.get(schema_id)
                except BadRecord:
                    return None
                if not schema or schema.format == "PROTOBUF":
                    return None
                avro = schema.avro
            is_ours = not (self.fields or avro)
            plan = Plan(None) if is_ours else plan_for(self.fields or OUR_NAMES, avro)
            self._plans[schema_id] = plan
        return self._plans[schema_id]

    def decoded(self, record: KeyedRecord) -> object:
        """The record's value as dicts, lists and plain values. None if it has no value."""
        if not record.value:
            return None
        if len(record.value) > MAX_RECORD_BYTES:
            size = len(record.value)
            raise BadRecord("too-large", f"a record of {size} bytes is over {MAX_RECORD_BYTES}")
        return self._decoded(record.value, record.offset)

    def key(self, record: KeyedRecord) -> object:
        """The record's key: its text, or else what its JSON or its schema makes of it."""
        if record.key is None:
            return MISSING
        if record.key.startswith((b"\0", b"{", b'"')):
            return self._decoded(record.key, record.offset)
        return record.key.decode(errors="replace")

    def _decoded(self, raw: bytes, offset: int) -> object:
        if self._registry and raw[0] == 0 and len(raw) > _FRAME_BYTES:
            schema_id, raw = int.from_bytes(raw[1:_FRAME_BYTES]), raw[_FRAME_BYTES:]
            schema = self._registry.get(schema_id)
            if schema is None:
                raise SchemaNeeded(schema_id, offset)
            if schema.decode:
                return schema.decode(raw)
        try:
            value = _read_json(unframed(raw).decode(errors="replace").removeprefix("\ufeff"))
            value = payload_of(value) if self._unwraps else value
            # Connect's converter was given JSON as a string.
            return _read_json(value) if isinstance(value, str) and value[:1] == "{" else value
        except (ValueError, ArithmeticError, RecursionError) as error:
            raise BadRecord("not-json", f"not JSON: {error}") from None

    def _quote_fields(self, record: KeyedRecord, message: object) -> dict[str, object] | None:
        if message is None:
            return None
        if self.fields:
            return self.fields.read(partial(self._look_up, record, message))
        if not isinstance(message, dict):
            raise BadRecord("not-json", "a quote must be an object, with named fields")
        if "symbol" in message or ("ev" not in message and "T" not in message):
            fields = dict(message)
            if type(fields.get("schema")) is int:
                refuse_newer(fields)
            for name in PRICES:
                if isinstance(price := fields.get(name), Scaled):
                    fields[name] = Decimal(price)
            return fields if holds_quote(fields) else None
        is_massive = "ev" in message
        read: FieldsOrLabel = massive.read(message) if is_massive else alpaca.read(message)
        if isinstance(read, str):
            return None
        if is_massive and isinstance(read["symbol"], str):
            read["symbol"] = canonical(read["symbol"], "polygon")
        return read

    def _look_up(self, record: KeyedRecord, message: object, path: Path) -> object:
        if path[0] == KEY:
            return value_at(self.key(record), path[1:])
        if path[0] == HEADER:
            header = dict(record.headers).get(path[1])
            return MISSING if header is None else header.decode(errors="replace")
        return value_at(message, path)

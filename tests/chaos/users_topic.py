"""A firm's own quote topic, which takes over half of the symbols: in Avro and in nested JSON."""

import json
from itertools import count

from tests.chaos.load import SYMBOLS
from tests.quote_topics.shapes import avro, record_of
from tests.support import now

MOVED = frozenset([*SYMBOLS[::2], "DA", "QA"])
_TEXT = ["null", "string"]
_SCHEMA = record_of(
    "Tick",
    instrument=record_of("Instrument", ticker="string"),
    at="long",
    trade=record_of("Trade", px=_TEXT, id=_TEXT, voids=_TEXT),
    book=record_of("Book", bid=_TEXT, ask=_TEXT),
    halted=["null", "boolean"],
)
_FIELDS = (
    "symbol=instrument.ticker,ts=at:us,last=trade.px,id=trade.id,cancels=trade.voids,"
    "bid=book.bid,ask=book.ask,halted"
)
_MAPPED = {"symbol", "ts", "last", "id", "cancels", "bid", "ask", "halted"}


class UsersTopic:
    def __init__(self, topics, registry):
        self.name = f"md.{topics.quotes}"
        self.registry = registry
        self.flags = [
            *("--quotes-topic", topics.quotes, "--quotes-topic", self.name),
            *("--quote-fields", _FIELDS, "--schema-registry", registry.url),
        ]
        self._sent = count()
        self.change_schema()

    def change_schema(self):
        self._schema_id = self.registry.add(_SCHEMA)

    def reshaped(self, symbol, value):
        """Our record in the firm's shape. None if it is to stay on our topic."""
        if symbol not in MOVED or value is None:
            return None
        if isinstance(value, bytes):
            return avro("string", symbol, self._schema_id) + value
        fields = json.loads(value)
        if not isinstance(fields, dict) or fields.keys() - _MAPPED or type(fields.get("ts")) is str:
            return None
        get = fields.get
        record = {
            "instrument": {"ticker": symbol},
            "at": get("ts", now()) * 1000,
            "trade": {"px": get("last"), "id": get("id"), "voids": get("cancels")},
            "book": {"bid": get("bid"), "ask": get("ask")},
            "halted": get("halted"),
        }
        return (
            avro(_SCHEMA, record, self._schema_id) if next(self._sent) % 2 else json.dumps(record)
        )

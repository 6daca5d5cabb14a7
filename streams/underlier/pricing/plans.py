"""Plans: where a quote's fields are in a user's JSON or Avro, for the kernel to follow.

The kernel takes only a record that a plan fits exactly. Every other goes to the QuoteDecoder that
made the plan, which defines what a record means.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import NamedTuple, Protocol

from underlier.model.quote import Tick

# The fields that the kernel reads. A record with a value for any other is left to the decoder.
KERNEL_FIELDS = ("symbol", "ts", "last", "bid", "ask", "id", "conditions", "tape")


class KeyedRecord(Protocol):
    """As much of a Kafka record as a mapping may name."""

    @property
    def offset(self) -> int: ...
    @property
    def timestamp(self) -> int: ...
    @property
    def value(self) -> bytes | None: ...
    @property
    def key(self) -> bytes | None: ...
    @property
    def headers(self) -> Sequence[tuple[str, bytes | None]]: ...


class Kind(IntEnum):
    """What a step reads: any JSON value, or one of Avro's types."""

    # The kernel gives up on a record that reaches such a step.
    UNPLANNED = 0
    JSON = 1
    NULL = 2
    BOOLEAN = 3
    LONG = 4
    FLOAT = 5
    DOUBLE = 6
    STRING = 7
    # These two are a decimal if the step has a field. FIXED has `size` bytes.
    BYTES = 8
    FIXED = 9
    # It has `size` symbols.
    ENUM = 10
    ARRAY = 11
    MAP = 12
    UNION = 13
    RECORD = 14


class Step(NamedTuple):
    """One value of a record."""

    kind: Kind
    # The field of our quote that it is, if any.
    field: str = ""
    # An object's or record's members, a union's branches, or the item of an array or map.
    steps: "tuple[Step, ...]" = ()
    # Its name in a JSON object.
    name: str = ""
    size: int = 0
    # A price is the number x 10^-places, and so is a time in milliseconds.
    places: int = 0


class Plan(NamedTuple):
    """How to read the records of one schema, or those that have none."""

    # None for our own quote's JSON.
    root: Step | None
    # Whether a record must give its time. If not, its Kafka timestamp will do.
    needs_ts: bool = False
    symbol_in_key: bool = False
    symbol_header: str | None = None


class SchemaNeeded(Exception):
    """The record at `offset` cannot be read until its schema has been fetched.

    Every record before it has been taken, and none after it.
    """

    def __init__(self, schema_id: int, offset: int) -> None:
        super().__init__(schema_id, offset)
        self.schema_id = schema_id
        self.offset = offset


class QuoteDecoder(Protocol):
    """Reads the records of a topic that is in its owner's shape."""

    def ticks(self, record: KeyedRecord, order: int, passed_over: Counter[str]) -> Iterator[Tick]:
        """The record's quotes. Raises SchemaNeeded, or else anything if the record is bad."""

    def plan(self, schema_id: int | None) -> Plan | None:
        """The plan for records in a registry's frame with this id, or for those in no frame."""

"""What every record shares: exact decimals, a schema version and ids derived from content."""

import hashlib
import threading
from decimal import Context, Decimal
from typing import Annotated, Any, Self

import orjson
from pydantic import BaseModel, ConfigDict, Field, PlainSerializer, ValidationError, WithJsonSchema

from underlier.model.errors import BadRecord, describe

SCHEMA = 1
_BUILDING = threading.RLock()

# Wide enough that no sum or product of admitted figures is ever rounded.
EXACT = Context(prec=120)

Exact = Annotated[
    Decimal,
    Field(allow_inf_nan=False, gt=Decimal("-1e18"), lt=Decimal("1e18")),
    PlainSerializer(lambda value: f"{value:f}", return_type=str, when_used="json"),
    WithJsonSchema({"type": "string", "pattern": r"^-?[0-9]+(\.[0-9]+)?$"}),
]
# Bounded, so that no record that decodes can make a date or a price's JSON overflow.
Timestamp = Annotated[int, Field(gt=-(10**12), lt=10**14)]
MemoNumber = Annotated[int, Field(ge=0, lt=10**15)]


def plain(value: Decimal) -> str:
    """The value with no exponent and no trailing zeros."""
    return f"{value.normalize(EXACT):f}"


def content_id(*parts: bytes | str) -> str:
    """An id of 20 hex digits that depends only on `parts`."""
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part.encode(errors="replace") if isinstance(part, str) else part)
        digest.update(b"\0")
    return digest.hexdigest()[:20]


def refuse_newer(fields: object) -> None:
    """Raise BadRecord if a decoded record has a schema version that this release cannot read."""
    version = fields.get("schema") if isinstance(fields, dict) else None
    if version is not None and version != SCHEMA:
        raise BadRecord(
            "newer-schema",
            f"the record has schema {version!r:.20} and this release reads schema {SCHEMA}: "
            "upgrade Underlier",
        )


class Part(BaseModel):
    """The frozen base of every record, and of the objects inside one.

    Unknown fields are passed over, so that a release can add one within a schema version.
    """

    # A command uses few of the records, so each one's validator is built on first use.
    model_config = ConfigDict(
        frozen=True, validate_by_name=True, serialize_by_alias=True, defer_build=True
    )

    @classmethod
    def model_rebuild(cls, **options: Any) -> bool | None:
        # One thread at a time: pydantic takes away a validator that another has just built.
        with _BUILDING:
            return super().model_rebuild(**options)


class Record(Part):
    """The value of one Kafka record."""

    schema_version: int = Field(default=SCHEMA, alias="schema")

    def encode(self) -> bytes:
        return self.__pydantic_serializer__.to_json(self)

    @classmethod
    def decode(cls, raw: bytes | None) -> Self:
        """Read a record whole, or raise BadRecord."""
        try:
            fields = orjson.loads(raw or b"")
            refuse_newer(fields)
            return cls.model_validate(fields)
        except orjson.JSONDecodeError as error:
            raise BadRecord("not-json", f"not JSON: {error}") from None
        except ValidationError as error:
            raise BadRecord("bad-record", f"not a {cls.__name__}: {describe(error)}") from None

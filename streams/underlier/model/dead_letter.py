"""A record that could not be used."""

import base64
from typing import Self

from pydantic import Field

from underlier.model.errors import BadRecord
from underlier.model.record import Record, content_id

KEPT_BYTES = 4096


class DeadLetter(Record):
    """An unusable record, its origin and the reason. The original stays in its own topic."""

    id: str
    topic: str
    partition: int
    offset: int
    ts: int = Field(description="The original record's time")
    code: str
    reason: str
    value: str = Field(description="The start of the value, as text")
    value_base64: str | None = Field(description="The exact value, unless it is over 4 KiB")
    count: int = Field(default=1, description="In a flood, how many bad records this stands for")

    @classmethod
    def of(
        cls,
        topic: str,
        partition: int,
        offset: int,
        ts: int | None,
        value: bytes | None,
        why: BadRecord,
    ) -> Self:
        """The letter for a record, which may have no time and no value."""
        value = value or b""
        return cls(
            id=content_id(topic, str(partition), str(offset), value[:KEPT_BYTES]),
            topic=topic,
            partition=partition,
            offset=offset,
            ts=ts or 0,
            code=why.code,
            reason=why.message[:500],
            value=value[:500].decode(errors="replace"),
            value_base64=base64.b64encode(value).decode() if len(value) <= KEPT_BYTES else None,
        )

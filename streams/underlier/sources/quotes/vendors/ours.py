"""Reads a message that is Underlier's own quote record."""

from underlier.model.framing import payload_of
from underlier.model.record import SCHEMA, refuse_newer
from underlier.sources.quotes.vendors.common import FieldsOrLabel, Message


class JsonInteger(str):
    """A whole number of JSON, in its own digits. The condition 4 is not the condition "4"."""


def read(message: Message) -> FieldsOrLabel:
    if isinstance(payload := payload_of(message), dict):
        message = payload
    if message.get("schema") not in (None, str(SCHEMA)):
        refuse_newer(message)
    fields = dict(message)
    for name in message.keys() & {"id", "cancels", "tape", "delay_ms"}:
        fields[name] = _number(message[name])
    if isinstance(conditions := message.get("conditions"), list):
        fields["conditions"] = list(map(_number, conditions))
    elif isinstance(conditions, JsonInteger):
        del fields["conditions"]
    return fields


def _number(value: object) -> object:
    return int(value) if isinstance(value, JsonInteger) and len(value) < 100 else value

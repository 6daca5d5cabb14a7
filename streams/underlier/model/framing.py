"""What Schema Registry and Kafka Connect put around a record's JSON."""

from underlier.model.errors import BadRecord

_AVRO_FILE, _AVRO_SINGLE_OBJECT = b"Obj\x01", b"\xc3\x01"


def unframed(raw: bytes) -> bytes:
    """The JSON within Schema Registry's frame, or else `raw`. Avro and Protobuf are BadRecord."""
    if raw.startswith((_AVRO_FILE, _AVRO_SINGLE_OBJECT)):
        raise _not_json("Avro")
    # The frame is a zero and a schema id of four bytes.
    # No registry has reached an id of 2^24, and UTF-16 text never starts with two zeros.
    if not raw.startswith(b"\0\0") or len(raw) < 6 or raw.startswith(b"\0\0\xfe\xff"):
        return raw
    body = raw[5:]
    if body.lstrip()[:2] in (b'{"', b"{ ", b"{\n", b"{\r", b"{}"):
        return body
    # Protobuf's frame goes on with the message's index, which is a zero for the first.
    kind = "Protobuf" if body[:2] in (b"\0\x0a", b"\0\x08") else "Avro or Protobuf"
    raise _not_json(f"{kind} (Schema Registry id {int.from_bytes(raw[1:5])})")


def payload_of(fields: object) -> object:
    """What Kafka Connect's JSON converter has wrapped as {"schema", "payload"}, or `fields`."""
    if isinstance(fields, dict) and fields.keys() == {"schema", "payload"}:
        return fields["payload"]
    return fields


def _not_json(kind: str) -> BadRecord:
    advice = "only quotes in a registry's frame may be, with --schema-registry"
    return BadRecord("not-json", f"the record is {kind}, not JSON: {advice}")

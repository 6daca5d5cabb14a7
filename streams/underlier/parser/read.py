"""The parser's entry point: bytes or text in, a `Reading` out."""

from base64 import b64decode
from decimal import Context, localcontext

import orjson

from underlier.model.errors import BadRecord
from underlier.model.framing import payload_of, unframed
from underlier.model.memo import Memo, Problem, Reading
from underlier.model.record import content_id
from underlier.parser.limits import MAX_BYTES, Refused
from underlier.parser.lists import is_list, read_list
from underlier.parser.text.clean import clean
from underlier.parser.text.decode import decoded, is_pdf, to_text
from underlier.parser.text.views import MemoText
from underlier.parser.verdict import internal_error_message, read_text


def parse_memo(data: bytes | str, source: str | None = None) -> Reading:
    """Read one memo (text, Markdown, HTML, PDF or a JSON envelope) or OCC list. Never raises."""
    try:
        content = unwrap_record(data)
        # The caller's own decimal context must not change a reading.
        with localcontext(Context(prec=60)):
            if len(content) <= MAX_BYTES and not (isinstance(content, bytes) and is_pdf(content)):
                text, envelope_source = decoded(content)
                if is_list(text):
                    return read_list(text, envelope_source or source)
            raw, envelope_source = to_text(content)
            source = envelope_source or source
            return read_text(MemoText(clean(raw)), source)
    except (Refused, BadRecord) as refusal:
        return rejected_reading(data, source, refusal.code, refusal.message)
    except MemoryError:
        return rejected_reading(data, source, "too-large", "reading it needs too much memory")
    except Exception as error:
        failed = rejected_reading(data, source, "internal-error", internal_error_message(error))
        return failed.model_copy(update={"outcome": "review"})


def unwrap_record(data: bytes | str) -> bytes | str:
    """The content without Schema Registry's frame or Kafka Connect's wrapper. Raises BadRecord."""
    if len(data) > MAX_BYTES:
        return data
    if isinstance(data, bytes):
        # A framed memo may be one JSON string. `unframed` is for quotes, and does not expect that.
        data = (
            data[5:] if data[:2] == b"\0\0" and data[5:6] == data[-1:] == b'"' else unframed(data)
        )
    if data.lstrip()[:1] not in ("{", b"{", '"', b'"'):
        return data
    try:
        fields = orjson.loads(data)
        payload = payload_of(fields)
        if not isinstance(payload, str):
            return data if payload is fields else orjson.dumps(payload)
        schema = fields["schema"] if payload is not fields else None
        is_bytes = isinstance(schema, dict) and schema.get("type") == "bytes"
        return b64decode(payload) if is_bytes else payload
    except ValueError:
        return data


def starts_a_list(data: bytes) -> bool:
    """Whether a file is OCC's report, index or RSS feed, by its first bytes."""
    try:
        return is_list(decoded(data[:16384])[0])
    except Refused:
        return False


def rejected_reading(data: bytes | str, source: str | None, code: str, message: str) -> Reading:
    """A `rejected` reading of input that could not be read, with the reason as its problem."""
    return Reading(
        memo=Memo(id=content_id(data), source=source),
        outcome="rejected",
        problems=(Problem(code=code, message=message),),
    )

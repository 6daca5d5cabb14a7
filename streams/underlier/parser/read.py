"""The parser's one entrance."""

from base64 import b64decode
from decimal import Context, localcontext

import orjson

from underlier.model.errors import BadRecord
from underlier.model.framing import payload_of, unframed
from underlier.model.memo import Memo, Problem, Reading
from underlier.model.record import content_id
from underlier.parser.limits import MAX_BYTES, Refused
from underlier.parser.links.notice import with_links
from underlier.parser.lists import is_list, read_list
from underlier.parser.text.clean import clean
from underlier.parser.text.decode import decoded, is_pdf, to_text
from underlier.parser.text.views import Text
from underlier.parser.verdict import failure, read_text


def parse_memo(data: bytes | str, source: str | None = None) -> Reading:
    """Read one memo (text, Markdown, HTML, PDF or a JSON envelope) or OCC list. Never raises."""
    try:
        content = unwrapped(data)
        # The caller's own decimal context must not change a reading.
        with localcontext(Context(prec=60)):
            if len(content) <= MAX_BYTES and not (isinstance(content, bytes) and is_pdf(content)):
                text, named = decoded(content)
                if is_list(text):
                    return read_list(text, named or source)
            raw, named = to_text(content)
            source = named or source
            return with_links(read_text(Text(clean(raw)), source))
    except (Refused, BadRecord) as refusal:
        return unread(data, source, refusal.code, refusal.message)
    except MemoryError:
        return unread(data, source, "too-large", "reading it needs too much memory")
    except Exception as error:
        failed = unread(data, source, "internal-error", failure(error))
        return failed.model_copy(update={"outcome": "review"})


def unwrapped(data: bytes | str) -> bytes | str:
    """What is within Schema Registry's frame and Kafka Connect's wrapper. Raises BadRecord."""
    if len(data) > MAX_BYTES:
        return data
    if isinstance(data, bytes):
        # A memo may be one JSON string, which no quote is.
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


def unread(data: bytes | str, source: str | None, code: str, message: str) -> Reading:
    """The reading of something that was not read."""
    return Reading(
        memo=Memo(id=content_id(data), source=source),
        outcome="rejected",
        problems=(Problem(code=code, message=message),),
    )

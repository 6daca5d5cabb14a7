"""The parser's one entrance."""

from decimal import Context, localcontext

from underlier.model.memo import Memo, Problem, Reading
from underlier.model.record import content_id
from underlier.parser.limits import Refused
from underlier.parser.text.clean import clean
from underlier.parser.text.decode import to_text
from underlier.parser.text.views import Text
from underlier.parser.verdict import failure, read_text


def parse_memo(data: bytes | str, source: str | None = None) -> Reading:
    """Read one memo: text, Markdown, HTML, PDF or a JSON envelope. Never raises."""
    try:
        raw, named = to_text(data)
        source = named or source
        # The caller's own decimal context must not change a reading.
        with localcontext(Context(prec=60)):
            return read_text(Text(clean(raw)), source)
    except Refused as refusal:
        return unread(data, source, refusal.code, refusal.message)
    except MemoryError:
        return unread(data, source, "too-large", "reading it needs too much memory")
    except Exception as error:
        failed = unread(data, source, "internal-error", failure(error))
        return failed.model_copy(update={"outcome": "review"})


def unread(data: bytes | str, source: str | None, code: str, message: str) -> Reading:
    """The reading of something that was not read."""
    return Reading(
        memo=Memo(id=content_id(data), source=source),
        outcome="rejected",
        problems=(Problem(code=code, message=message),),
    )

"""Decodes the input (PDF, HTML, a JSON envelope or text in any common encoding) to text."""

import codecs
import re

import orjson

from underlier.parser.limits import MAX_BYTES, MAX_TEXT, Refused

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")
_HTML = re.compile(r"<(?:!doctype html|html|body|table|div|p|pre)[\s>]", re.IGNORECASE)
# The start of a Markdown fence, under a short heading at most.
OPENING_FENCE = r"[^`{]{0,200}```\w{0,9}"
is_vendor_answer = re.compile(
    f"(?:{OPENING_FENCE})?" r'[\s\[]{0,99}\{[^{]{0,999}"option_contracts"\s*:'
).match


def is_pdf(data: bytes) -> bool:
    return b"%PDF-" in data[:1024]


def to_text(data: bytes | str) -> tuple[str, str | None]:
    """The text, and the source that a JSON envelope names."""
    if len(data) > MAX_BYTES:
        raise Refused("too-large", f"the input is over the limit of {MAX_BYTES:,} bytes")
    if isinstance(data, bytes) and is_pdf(data):
        from underlier.parser.text.pdf import pdf_text

        return within_limit(pdf_text(data)), None
    text, source = decoded(data)
    within_limit(text)
    if len(_CONTROL.findall(text[:4096])) > 40:
        raise Refused("not-text", "the input is neither text nor a PDF")
    if _HTML.search(text):
        from underlier.parser.text.webpage import page_text

        text = page_text(text)
    return text, source


def decoded(data: bytes | str) -> tuple[str, str | None]:
    """The characters as they came, out of their JSON envelope, and the source that it names."""
    return _unwrap(_decode(data) if isinstance(data, bytes) else data)


def within_limit(text: str) -> str:
    if len(text) > MAX_TEXT:
        raise Refused("too-large", f"the text is over the limit of {MAX_TEXT:,} characters")
    return text


def _decode(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    head = data[:400]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros):
            return data.decode(encoding, "replace")
    try:
        # Incremental, so that a file cut inside its last character is still UTF-8.
        return codecs.getincrementaldecoder("utf-8")().decode(data)
    except UnicodeDecodeError:
        return _decode_code_page(data)


def _decode_code_page(data: bytes) -> str:
    """Decode text that is not Unicode, guessing its code page if need be.

    Figures and symbols are ASCII in every code page, so a wrong guess can only spoil a name.
    """
    try:
        return data.decode("cp1252")
    except UnicodeDecodeError:
        from charset_normalizer import from_bytes

        guess = from_bytes(data[:65536], cp_isolation=["cp1250", "mac_roman", "cp850"]).best()
        return data.decode(guess.encoding if guess else "cp1252", "replace")


def _unwrap(text: str) -> tuple[str, str | None]:
    """The text and the source of a JSON envelope. Any other text is returned as it is."""
    if not re.match(r'\s*\{\s*"', text) or is_vendor_answer(text):
        return text, None
    try:
        fields = orjson.loads(text)
    except orjson.JSONDecodeError as error:
        raise Refused("bad-envelope", f"the input starts as JSON but is not: {error}") from None
    inner, source = fields.get("text"), fields.get("source")
    if not isinstance(inner, str):
        raise Refused("bad-envelope", 'a JSON memo needs its text in a "text" field')
    return inner, source if isinstance(source, str) else None

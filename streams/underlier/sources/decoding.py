"""Decodes a stream of bytes into lines of text, whatever its encoding and line endings."""

import codecs
import io
import re
from collections.abc import Iterator

from underlier.model.errors import UnderlierError

_READ_BYTES = 2**20
MAX_LINE = 2**22
MAX_JSON_LINE = 2**26
# Python may take this many bytes for each character of a text that is not all ASCII.
_MAX_BYTES_PER_CHARACTER = 4
_last_object_end = re.compile(r'(?s).*\},(?= ?\{")').match
# Bytes that are no UTF-8. Figures and symbols are ASCII in every code page, so the wrong one only
# spoils a name.
_has_invalid_utf8 = re.compile("[\udc80-\udcff]").search
_AS_CP1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def text_blocks(stream: io.BufferedReader, name: str, *, prompt: bool = False) -> Iterator[str]:
    """The text in blocks of whole lines, each line ending in a newline.

    With `prompt`, a block is whatever has arrived, so a pipe is not kept waiting. A JSON array that
    is one very long line is given as several, broken between its objects.
    """
    read = stream.read1 if prompt else stream.read
    data = read(_READ_BYTES)
    decoder = io.IncrementalNewlineDecoder(_decoder(data[:400]), translate=True)
    pieces: list[str] = []
    # The unfinished line's first two characters, and the memory that it takes so far.
    line_start, held_bytes, is_first_line = "", 0, True
    while data:
        text = decoder.decode(data)
        if not prompt and not stream.peek(1):
            # A last line with no newline stays in this block, from which formats are detected.
            pieces.append(text)
            break
        whole, newline, rest = text.rpartition("\n")
        if newline:
            yield _joined(*pieces, whole, newline)
            pieces, line_start, held_bytes, is_first_line = [], "", 0, False
        line_start = line_start or rest.lstrip()[:2]
        held_bytes += len(rest) if rest.isascii() else _MAX_BYTES_PER_CHARACTER * len(rest)
        if (
            is_first_line
            and line_start == "[{"
            and held_bytes > _READ_BYTES // 2
            and (gap := _last_object_end(rest))
        ):
            yield _joined(*pieces, rest[: gap.end()], "\n")
            pieces, rest = [], rest[gap.end() :]
            held_bytes = len(rest)
        pieces.append(rest)
        if held_bytes > (limit := MAX_JSON_LINE if line_start.startswith(("[", "{")) else MAX_LINE):
            raise UnderlierError(f"{name} has a line of over {limit >> 20} MB, which is the limit")
        data = read(_READ_BYTES)
    # DOS programs end a file with Ctrl-Z.
    if last := _joined(*pieces, decoder.decode(b"", final=True)).rstrip("\x1a\n"):
        yield last + "\n"


def _joined(*pieces: str) -> str:
    text = "".join(pieces)
    return text if text.isascii() or not _has_invalid_utf8(text) else text.translate(_AS_CP1252)


def _decoder(head: bytes) -> codecs.IncrementalDecoder:
    """A decoder chosen by byte order mark, or by the zero bytes of UTF-16; otherwise UTF-8."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return codecs.getincrementaldecoder(encoding)("replace")
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros):
            return codecs.getincrementaldecoder(encoding)("replace")
    return codecs.getincrementaldecoder("utf-8-sig")("surrogateescape")

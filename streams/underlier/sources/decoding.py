"""A stream of bytes as text, however it was saved."""

import codecs
import io
from collections.abc import Iterator

from underlier.model.errors import UnderlierError

_READ_BYTES = 2**20
_MAX_LINE = 2**28
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    """Figures and symbols are ASCII in every code page, so the wrong one only spoils a name."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("underlier-windows", _as_windows)


def text_blocks(stream: io.BufferedReader, name: str, *, prompt: bool = False) -> Iterator[str]:
    """Runs of whole lines, each line ending in a newline. `prompt` never waits to fill a run."""
    read = stream.read1 if prompt else stream.read
    data = read(_READ_BYTES)
    decoder = io.IncrementalNewlineDecoder(_decoder(data[:400]), translate=True)
    partial_line = ""
    while data:
        whole, newline, rest = decoder.decode(data).rpartition("\n")
        if newline:
            yield partial_line + whole + newline
            partial_line = ""
        partial_line += rest
        if len(partial_line) > _MAX_LINE:
            raise UnderlierError(f"{name} has a line of over {_MAX_LINE:,} characters")
        data = read(_READ_BYTES)
    # DOS programs end a file with Ctrl-Z.
    if last := (partial_line + decoder.decode(b"", final=True)).rstrip("\x1a\n"):
        yield last + "\n"


def _decoder(head: bytes) -> codecs.IncrementalDecoder:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return codecs.getincrementaldecoder(encoding)("replace")
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros):
            return codecs.getincrementaldecoder(encoding)("replace")
    return codecs.getincrementaldecoder("utf-8-sig")("underlier-windows")

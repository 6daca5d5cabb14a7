"""Databento's binary encoding, as the text that its own tools would export."""

import io
from collections.abc import Iterator

from underlier.model.errors import UnderlierError

MAGIC = (b"DBN\x01", b"DBN\x02", b"DBN\x03")
_READ_BYTES = 2**19
_MAX_METADATA = 2**27
# The metadata gives its length and then, after the name of the dataset, its schema.
_LENGTH, _SCHEMA, _MIXED = slice(4, 8), slice(24, 26), b"\xff\xff"


def dbn_blocks(stream: io.BufferedReader, name: str) -> Iterator[str]:
    """Blocks of whole lines: CSV, or JSON for a live capture, which mixes kinds of record."""
    from databento_dbn import Compression, DBNError, Encoding, Transcoder

    data = stream.read(_SCHEMA.stop)
    if int.from_bytes(data[_LENGTH], "little") > _MAX_METADATA:
        raise UnderlierError(f"{name} has over {_MAX_METADATA >> 20} MB of metadata, the limit")
    encoding = "json" if data[_SCHEMA] == _MIXED else "csv"
    text, rest = io.BytesIO(), b""
    try:
        transcoder = Transcoder(
            text, Encoding(encoding), Compression("none"), pretty_px=False, pretty_ts=False
        )
        while data:
            transcoder.write(data)
            transcoder.flush()
            lines, newline, rest = (rest + text.getvalue()).rpartition(b"\n")
            text.seek(0)
            text.truncate()
            if newline:
                yield (lines + newline).decode(errors="replace")
            data = stream.read1(_READ_BYTES)
    except (DBNError, ValueError) as error:
        raise UnderlierError(f"{name} cannot be read as DBN: {error}") from None
    if transcoder.buffer():
        raise UnderlierError(f"{name} is cut short: its last record is unfinished")

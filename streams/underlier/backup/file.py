"""The backup file: gzipped JSON lines. A header, then the book's records, then the checkpoints."""

import base64
import gzip
import os
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BeforeValidator, PlainSerializer

from underlier.model.errors import BadRecord, UnderlierError
from underlier.model.record import Record

# The last line. The checksum does not cover a file that was unpacked, cut and packed again.
_END = b'{"end":true}\n'


def _decoded(value: object) -> object:
    return base64.b64decode(value, validate=True) if isinstance(value, str) else value


Base64Bytes = Annotated[
    bytes,
    BeforeValidator(_decoded),
    PlainSerializer(lambda raw: base64.b64encode(raw).decode(), return_type=str),
]

# As a record's topic: its value says which quote topics the workers read, and how.
QUOTE_TOPICS = "quote-topics"
# There, this stands for our own quotes topic, whose prefix a restore may change.
OUR_QUOTES = ""


class BackupHeader(Record):
    """The first line of a backup. `partitions` is how many the routed topic had."""

    format: Literal["underlier-backup"]
    ts: int
    partitions: int


class BackupRecord(Record):
    """One Kafka record. Its topic is named without the prefix.

    `parsed` marks a memo that the parser had already read.
    """

    topic: str
    key: Base64Bytes | None
    value: Base64Bytes | None
    ts: int
    headers: tuple[tuple[str, Base64Bytes | None], ...] = ()
    parsed: bool = False


@contextmanager
def writing(path: Path, header: BackupHeader) -> Iterator[Callable[[BackupRecord], object]]:
    """Create a backup file, and yield a function that writes one record.

    The file appears only once it is whole and on the disk.
    """
    if path.exists():
        raise UnderlierError(f"{path} exists, and a backup replaces nothing: choose a new name")
    if not path.parent.is_dir():
        raise UnderlierError(f"there is no folder {path.parent}")
    partial = path.with_name(f"{path.name}.{os.getpid()}.partial")
    try:
        with partial.open("xb") as file:
            with gzip.GzipFile("", "wb", 6, file) as packed:
                packed.write(header.encode() + b"\n")
                yield lambda entry: packed.write(entry.encode() + b"\n")
                packed.write(_END)
            file.flush()
            os.fsync(file.fileno())
        partial.rename(path)
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def reading(path: Path) -> Iterator[tuple[BackupHeader, Iterator[BackupRecord]]]:
    """Open a backup file, and yield its header and its records.

    Damage may show only at the file's end, where its checksum is.
    """
    if path.exists() and not path.is_file():
        raise UnderlierError(f"{path} is not a file")
    with gzip.open(path) as file:
        try:
            header = BackupHeader.decode(file.readline(4096))
        except (BadRecord, gzip.BadGzipFile, EOFError, zlib.error) as error:
            if isinstance(error, BadRecord) and error.code == "newer-schema":
                raise UnderlierError(f"{path}: {error}") from None
            raise UnderlierError(f"{path} is not a file that `underlier backup` wrote") from None
        try:
            yield header, _entries(file)
        except (BadRecord, gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise UnderlierError(f"{path} is damaged or cut short: {error}") from None


def _entries(lines: Iterable[bytes]) -> Iterator[BackupRecord]:
    line = b""
    for line in lines:
        if line != _END:
            yield BackupRecord.decode(line)
    if line != _END:
        raise EOFError("its last line is missing")

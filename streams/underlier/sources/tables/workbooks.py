"""Excel and OpenDocument workbooks as rows of text.

A sheet is held whole while it is read, empty cells and repeated texts too, so a file of a kilobyte
can ask for gigabytes. It is therefore opened in a child process whose memory is capped.
"""

import io
import marshal
import shutil
import subprocess
import sys
import tempfile
import threading
import zipfile
from collections.abc import Iterator
from itertools import groupby
from typing import IO, NamedTuple

from underlier.model.errors import UnderlierError
from underlier.sources.files import seekable

SUFFIXES = frozenset({".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"})
MAX_BYTES = 2**27
MAX_UNPACKED = 2**29
# A full sheet of 1,048,576 rows may have 16 columns.
MAX_CELLS = 2**24
MAX_TEXT = 2**28
MAX_MEMORY = 1400 * 2**20
MAX_SECONDS = 120

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# However many files are uploaded at once, only one child takes its memory.
_one_child = threading.Lock()


class Sheet(NamedTuple):
    """One worksheet. `rows` starts at row 1 and keeps empty rows, so row numbers match."""

    name: str
    rows: Iterator[list[str]]


def is_workbook(stream: io.BufferedReader) -> bool:
    return stream.peek(4)[:4] in (_ZIP, _COMPOUND)


def sheets(
    stream: io.BufferedReader,
    name: str,
    only: str | None = None,
    max_cells: int = MAX_CELLS,
    max_text: int = MAX_TEXT,
) -> Iterator[Sheet]:
    """The visible sheets, or `only` the one of that name or number.

    A date is ISO 8601, and a number has at most Excel's 15 digits.
    """
    with tempfile.TemporaryFile(prefix="underlier-") as rows:
        with seekable(stream, name, MAX_BYTES) as file:
            _check_size(file, name)
            _convert(file, rows, name, only, max_cells, max_text)
        for sheet, parts in groupby(_parts(rows), lambda part: part[0]):
            yield Sheet(sheet, (row for _, some in parts for row in some))


def _check_size(file: IO[bytes], name: str) -> None:
    if file.seek(0, io.SEEK_END) > MAX_BYTES:
        raise _refusal(name, f"is over {MAX_BYTES >> 20} MB, the limit for a workbook")
    if zipfile.is_zipfile(file):
        try:
            with zipfile.ZipFile(file) as parts:
                unpacked = sum(part.file_size for part in parts.infolist())
        except zipfile.BadZipFile as error:
            raise _refusal(name, f"cannot be read as a workbook ({error})") from None
        if unpacked > MAX_UNPACKED:
            limit = MAX_UNPACKED >> 20
            raise _refusal(name, f"unpacks to over {limit} MB, the limit for a workbook")


def _convert(file: IO[bytes], rows: IO[bytes], name: str, only: str | None, *sizes: int) -> None:
    """Has the child write the workbook's rows to `rows`."""
    limits = map(str, (MAX_MEMORY, MAX_SECONDS, *sizes))
    # -P keeps the working directory, which may be a folder of downloads, off the import path.
    command = [sys.executable, "-P", "-m", f"{__package__}.workbook_child", *limits]
    with _one_child, tempfile.TemporaryFile(prefix="underlier-") as request:
        marshal.dump(only, request)
        file.seek(0)
        shutil.copyfileobj(file, request)
        request.seek(0)
        try:
            child = subprocess.run(
                command, stdin=request, stdout=rows, stderr=subprocess.PIPE, timeout=MAX_SECONDS
            )
        except subprocess.TimeoutExpired:
            raise _refusal(name, f"was not read within {MAX_SECONDS} s") from None
    if child.returncode == 2:
        raise UnderlierError(f"{name} {child.stderr.decode(errors='replace').splitlines()[-1]}")
    if child.returncode:
        raise _refusal(
            name,
            f"cannot be opened in {MAX_MEMORY >> 20:,} MB of memory, the limit for a workbook. "
            "It may have a cell far from the rest, or a long text in many cells",
        )


def _parts(rows: IO[bytes]) -> Iterator[tuple[str, list[list[str]]]]:
    rows.seek(0)
    while size := int.from_bytes(rows.read(4)):
        yield marshal.loads(rows.read(size))


def _refusal(name: str, why: str) -> UnderlierError:
    return UnderlierError(f"{name} {why}: save the sheet as CSV")

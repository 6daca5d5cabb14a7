"""Excel and OpenDocument workbooks as rows of text."""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from typing import IO, NamedTuple

from underlier.model.errors import UnderlierError
from underlier.sources.files import seekable

SUFFIXES = frozenset({".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"})
MAX_BYTES = 2**27
MAX_UNPACKED = 2**29
# A full sheet of 1,048,576 rows may have 16 columns.
MAX_CELLS = 2**24

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_filled_cells = re.compile(
    rb"""r=["']([A-Z]{1,3})(\d{1,9})["'][^<>]{0,200}(?<!/)>\s*<(?!/)"""
).findall


class Sheet(NamedTuple):
    """One worksheet. `rows` starts at row 1 and keeps empty rows, so row numbers match."""

    name: str
    rows: Iterator[list[str]]


def is_workbook(stream: io.BufferedReader) -> bool:
    return stream.peek(4)[:4] in (_ZIP, _COMPOUND)


def sheets(stream: io.BufferedReader, name: str) -> Iterator[Sheet]:
    """The visible sheets. A date is ISO 8601, and a number has at most Excel's 15 digits."""
    from python_calamine import CalamineError, CalamineWorkbook, PasswordError

    with seekable(stream, name, MAX_BYTES) as file:
        _check_size(file, name)
        file.seek(0)
        try:
            workbook = CalamineWorkbook.from_filelike(file)
            for metadata in workbook.sheets_metadata:
                if (
                    metadata.typ == type(metadata.typ).WorkSheet
                    and metadata.visible == type(metadata.visible).Visible
                ):
                    sheet = workbook.get_sheet_by_name(metadata.name)
                    if sheet.end:
                        yield Sheet(
                            metadata.name, (list(map(_text, row)) for row in sheet.iter_rows())
                        )
        except PasswordError:
            raise UnderlierError(f"{name} needs a password: save it without one") from None
        except CalamineError as error:
            raise _no_workbook(name, error) from None


def _check_size(file: IO[bytes], name: str) -> None:
    """Refuses a workbook that is too large to open: a sheet is held whole, empty cells too."""
    if file.seek(0, io.SEEK_END) > MAX_BYTES:
        raise _too_large(name, f"is over {MAX_BYTES >> 20} MB")
    file.seek(0)
    if file.read(4) != _ZIP:
        return
    try:
        with zipfile.ZipFile(file) as parts:
            if sum(part.file_size for part in parts.infolist()) > MAX_UNPACKED:
                raise _too_large(name, f"unpacks to over {MAX_UNPACKED >> 20} MB")
            for part in parts.infolist():
                # Each is read to its end, where one that is larger than it says fails its checksum.
                with parts.open(part) as content:
                    _check_span(content, name)
    except (zipfile.BadZipFile, RuntimeError) as error:
        raise _no_workbook(name, error) from None


def _check_span(part: IO[bytes], name: str) -> None:
    """Refuses a part of the zip whose cells are too many, too large or spread too far."""
    height, width, count, tail = 0, 0, 0, b""
    while data := part.read(2**20):
        if len(data) == 2**20 and data.isascii() and b"<" not in data:
            raise _too_large(name, "has a cell of over 1 MB")
        # Cells need not say where they are, and their texts may be kept apart.
        if (count := count + data.count(b"</c>") + data.count(b"</si>")) > MAX_CELLS:
            raise _too_large(name, f"has over {MAX_CELLS:,} cells")
        if cells := _filled_cells(tail + data):
            columns, rows = map(set, zip(*cells, strict=True))
            height = max(height, *map(int, rows))
            width = max(width, *map(_column_number, columns))
        if height * width > MAX_CELLS:
            span = f"{height:,} rows by {width:,} columns"
            raise _too_large(name, f"has a sheet of {span}, which is over {MAX_CELLS:,} cells")
        tail = data[-256:]


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _text(cell: object) -> str:
    if isinstance(cell, float):
        # A time in micro- or nanoseconds has more digits, and must not get an exponent.
        return f"{cell:.0f}" if cell.is_integer() else f"{cell:.15g}"
    if isinstance(cell, timedelta) and timedelta() <= cell < timedelta(days=1):
        cell = (datetime.min + cell).time()
    return cell.isoformat() if isinstance(cell, time) else str(cell)


def _too_large(name: str, why: str) -> UnderlierError:
    return UnderlierError(f"{name} {why}, the limit for a workbook: save the sheet as CSV")


def _no_workbook(name: str, error: Exception) -> UnderlierError:
    return UnderlierError(
        f"{name} cannot be read as a workbook ({error}): save the sheet as CSV, "
        "or end a zip's name in .zip"
    )

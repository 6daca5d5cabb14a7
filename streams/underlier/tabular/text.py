"""CSV and JSON Lines, and the escaping of cells that a spreadsheet would misread."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import lru_cache
from typing import IO, Any

import orjson

# The values of one row, or of one column.
Cells = Sequence[Any]

_STARTS_A_FORMULA = "=+-@\t\r\n"
_MONTH = "JAN|FEB|MAR|MARCH|APR|APRIL|MAY|JUNE?|JULY?|AUG|SEPT?|OCT|NOV|DEC"
# What a spreadsheet would take for a formula, a number, a truth value, or a date as with MAR1.
_NOT_TEXT = re.compile(
    rf"\s*[-=+@].*|\d+(E\d+)?|TRUE|FALSE|\d*({_MONTH})\d+|\d+({_MONTH})", re.IGNORECASE | re.DOTALL
)


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """The rows as lines of CSV. None is an empty cell, and nothing is escaped for spreadsheets."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def csv_chunks(names: Iterable[str], batches: Iterable[Iterable[Cells]]) -> Iterator[bytes]:
    """A CSV file in UTF-8: its header, and then a chunk for each batch of rows."""
    yield csv_text([names]).encode()
    for rows in batches:
        yield csv_text(rows).encode(errors="replace")


def write_csv(names: Iterable[str], batches: Iterable[Iterable[Cells]], file: IO[bytes]) -> None:
    """Write batches of rows as CSV. Each is flushed, so that the file can be followed."""
    for chunk in csv_chunks(names, batches):
        file.write(chunk)
        file.flush()


def write_jsonl(batches: Iterable[Iterable[bytes]], file: IO[bytes]) -> None:
    """Write batches of JSON records, one record a line. Each batch is flushed."""
    for records in batches:
        if lines := b"\n".join(records):
            file.write(lines)
            file.write(b"\n")
            file.flush()


def json_record(fields: Mapping[str, Any], floats: bool = False) -> bytes:
    """The fields as a JSON object, with decimals as strings, or with `floats` as numbers."""
    return orjson.dumps(fields, default=float if floats else decimal_text)


def decimal_text(value: Decimal | float) -> str:
    """The value with no exponent: as the format `f` gives it, in a third of the time."""
    text = str(value)
    return f"{value:f}" if "E" in text else text


def escape_formulas(cells: Iterable[str | None]) -> Cells:
    """The cells, with an apostrophe before each that a spreadsheet would run as a formula."""
    return [f"'{cell}" if cell and cell[0] in _STARTS_A_FORMULA else cell for cell in cells]


@lru_cache(maxsize=2**14)
def keep_as_text(cell: str) -> str:
    """The cell, with an apostrophe before it if a spreadsheet would take it for other than text."""
    return f"'{cell}" if _NOT_TEXT.fullmatch(cell) else cell

"""The child process that opens a workbook for `workbooks.py`. It imports little, to start fast.

It reads a sheet's name and then the workbook from standard input, and writes (sheet, rows) in
parts, each after its length. It refuses with status 2, and its last line says why.
"""

import io
import marshal
import sys
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from typing import NoReturn

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from underlier.sources.limits import limit_resources

_PART_CHARACTERS = 2**20


def _parts(
    workbook: CalamineWorkbook, only: str | None, max_cells: int, max_text: int
) -> Iterator[tuple[str, list[list[str]]]]:
    cells = characters = written = 0
    for name in _chosen(workbook, only):
        sheet = workbook.get_sheet_by_name(name)
        if not sheet.end:
            continue
        height, width = sheet.end[0] + 1, sheet.width
        if (cells := cells + height * width) > max_cells:
            span = f"{height:,} rows by {width:,} columns in the sheet {name!r}"
            _too_large(f"{max_cells:,} cells, with {span}")
        rows = []
        for row in sheet.iter_rows():
            rows.append(texts := list(map(_text, row)))
            if (characters := characters + width + sum(map(len, texts))) > max_text:
                _too_large(f"{max_text:,} characters")
            if characters - written > _PART_CHARACTERS:
                yield name, rows
                rows, written = [], characters
        del sheet
        yield name, rows


def _chosen(workbook: CalamineWorkbook, only: str | None) -> list[str]:
    sheets = [each for each in workbook.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    visible = [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible]
    if only is None:
        return visible
    by_name = {str(number): name for number, name in enumerate(visible, 1)}
    by_name |= {each.name.strip().lower(): each.name for each in sheets}
    if only.strip().lower() not in by_name:
        _refuse(f"has no sheet {only[:40]!r}: it has {', '.join(map(repr, visible[:20]))}")
    return [by_name[only.strip().lower()]]


def _text(cell: object) -> str:
    if isinstance(cell, float):
        # A time in micro- or nanoseconds has more digits, and must not get an exponent.
        return f"{cell:.0f}" if cell.is_integer() else f"{cell:.15g}"
    if isinstance(cell, timedelta) and timedelta() <= cell < timedelta(days=1):
        cell = (datetime.min + cell).time()
    return cell.isoformat() if isinstance(cell, time) else str(cell)


def _too_large(limit: str) -> NoReturn:
    _refuse(f"is over the limit for a workbook of {limit}: save the sheet as CSV")


def _refuse(why: str) -> NoReturn:
    sys.stderr.buffer.write(b"\n" + " ".join(why.split()).encode(errors="replace"))
    sys.exit(2)


def _main(memory: int, seconds: int, max_cells: int, max_text: int) -> None:
    limit_resources(memory, seconds)
    only = marshal.load(sys.stdin.buffer)
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
        for part in map(marshal.dumps, _parts(workbook, only, max_cells, max_text)):
            sys.stdout.buffer.write(len(part).to_bytes(4) + part)
    except PasswordError:
        _refuse("needs a password: save it without one")
    except (SystemExit, MemoryError):
        raise
    except BaseException as error:  # A panic in the library is no Exception.
        if "limit exceeded" in str(error):
            _too_large(f"{max_cells:,} cells, with a cell far from the rest")
        _refuse(
            f"cannot be read as a workbook ({error!s:.200}): save the sheet as CSV, "
            "or end a zip's name in .zip"
        )


if __name__ == "__main__":
    _main(*map(int, sys.argv[1:]))

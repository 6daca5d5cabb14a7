"""A file of positions as rows: its title passed over, and each of its tables read by its header."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from underlier.contracts.row import PositionFile, PositionRow
from underlier.model.errors import UnderlierError
from underlier.sources.files import files_under
from underlier.sources.positions.cells import DateReader, NumberReader, export_day, is_number
from underlier.sources.positions.columns import PositionColumns, header_in
from underlier.sources.positions.formats import (
    MAX_BYTES,
    MAX_ROWS,
    CellGrid,
    Line,
    grids,
    too_many_rows,
)
from underlier.sources.positions.rows import RowReader
from underlier.sources.positions.typed import is_contract, typed
from underlier.sources.quotes.options import DateOrder, DecimalMark
from underlier.sources.tables.workbooks import SUFFIXES

_TYPED = ["symbol", "quantity", "side"]


class _PositionTable(NamedTuple):
    """One table of a file. With no `columns`, the lines that come before any header."""

    columns: PositionColumns | None
    lines: list[Line]
    grid: CellGrid


def load(path: Path) -> tuple[bytes, str]:
    """The content and name of a file, which may be compressed, alone in an archive, or `-`."""
    if path.is_dir():
        raise UnderlierError(f"{path} is a folder: give one file of positions")
    files = []
    for file in files_under(path, SUFFIXES | {".csv", ".tsv", ".txt", ".json", ".parquet"}):
        with file.open() as stream:
            files.append((stream.read(MAX_BYTES + 1), file.name))
        if len(files) > 1:
            break
    if len(files) != 1:
        raise UnderlierError(f"{path} must hold exactly one file of positions")
    return files[0]


def read_positions(
    data: bytes, name: str, date_order: DateOrder | None = None, decimal: DecimalMark | None = None
) -> PositionFile:
    tables = [table for grid in grids(data, name) for table in _tables(grid)]
    headed = [t.columns for t in tables if t.columns and t.columns.names and not t.columns.ignored]
    counted = any(columns.counts for columns in headed)
    rows: list[PositionRow] = []
    notes, words = [], []
    for table in tables:
        columns, lines, grid = table
        if columns is None:
            # Above a header is a title, but a position there is not to be lost.
            kept = [line for line in lines if not headed or _names_a_contract(line)]
            words += [" ".join(cells) for _, cells in lines[:50]]
            table = _PositionTable(
                PositionColumns(_TYPED), [(n, typed(cells)) for n, cells in kept], grid
            )
            if not any(cells[1] for _, cells in table.lines) and not headed:
                table = _PositionTable(
                    PositionColumns(_TYPED[:1]), [(n, c[:1]) for n, c in table.lines], grid
                )
        elif not rows and (columns.ignored or not columns.names):
            continue
        table_rows = list(_rows(table, name, date_order, decimal))
        if table_rows and table.columns and not table.columns.counts:
            if counted:
                table_rows = list(map(_uncounted, table_rows))
            else:
                _require_a_list(table, name)
                notes.append("The file gives no quantities, so each row is taken as one.")
        rows += table_rows
    if len(rows) > MAX_ROWS:
        raise too_many_rows(name)
    if not headed and not any(row.contract or (row.symbol and not notes) for row in rows):
        raise UnderlierError(_why_none(tables, name))
    if len(used := dict.fromkeys(row.sheet for row in rows if row.quantity is not None)) > 1:
        notes.append(f"These sheets are added together: {', '.join(map(str, used))}.")
    if not rows:
        notes.append("The file has a header, and no rows.")
    words += [row.text for row in rows[-20:] if row.kind == "text"]
    return PositionFile(rows, next(filter(None, map(export_day, words)), None), tuple(notes))


def _tables(grid: CellGrid) -> Iterator[_PositionTable]:
    table = _PositionTable(None, [], grid)
    count = None
    for line in grid.lines:
        cells = line[1]
        # A number where the quantity belongs is the quick proof that a line is no header.
        is_data = count is not None and count < len(cells) and cells[count][-1:].isdecimal()
        header = None if is_data else header_in(cells, first=table.columns is None)
        if header:
            yield table
            table = _PositionTable(header, [], grid)
            count = next(iter(header.of["quantity"] + header.of["long"]), None)
        else:
            table.lines.append(line)
    yield table


def _rows(
    table: _PositionTable, name: str, order: DateOrder | None, decimal: DecimalMark | None
) -> Iterator[PositionRow]:
    columns, lines, grid = table
    assert columns is not None
    if not columns.ignored:
        columns.check(name)
    width = len(columns.header)
    for _, cells in lines:
        alone = len(cells) == 1
        cells += [""] * (width - len(cells))
        if alone and columns.of["quantity"][:1] not in ([], [0]):
            # A space may be all that parts the cells. In a wide table, IRA 1234 is a title.
            symbol, quantity, _ = typed(cells)
            if quantity and (width == 2 or is_contract(symbol)):
                cells[0], cells[columns.of["quantity"][0]] = symbol, quantity

    columns.recognise([cells for _, cells in lines[:2000]])

    def texts(*roles: str) -> Iterator[str]:
        return (cells[i] for role in roles for i in columns.of[role][:1] for _, cells in lines)

    numbers = NumberReader(texts("quantity", "long", "short", "strike"), decimal, grid.likely_point)
    reader = RowReader(
        columns, numbers, DateReader(texts("expiration", "held_on"), order), grid.sheet
    )
    for number, cells in lines:
        row = reader.read(number, cells)
        if row.quantity is not None and any(cells[width:]):
            why = "it has more cells than the header: put quotes round a value that has a comma"
            row = row._replace(quantity=None, problem=why)
        yield row


def _names_a_contract(line: Line) -> bool:
    return is_contract(typed(line[1])[0])


def _uncounted(row: PositionRow) -> PositionRow:
    if row.contract:
        return row._replace(quantity=None, problem="its table has no column of quantities")
    return PositionRow(*row[:4], "text", problem="its table has no column of quantities")


def _require_a_list(table: _PositionTable, name: str) -> None:
    """A table with no quantities is a list of contracts, unless a column may be the quantity."""
    assert table.columns is not None
    for index in table.columns.others:
        cells = [cells[index] for _, cells in table.lines[:100] if cells[index]]
        if cells and 2 * sum(map(is_number, cells)) > len(cells):
            raise UnderlierError(
                f"{name} has no column of quantities: if that is "
                f"{table.columns.header[index][:40]!r}, name it Quantity"
            )


def _why_none(tables: list[_PositionTable], name: str) -> str:
    if any(table.columns and table.columns.ignored for table in tables):
        return f"{name} holds trades or other activity, and no table of positions"
    if not any(table.lines for table in tables):
        return f"{name} is empty"
    return (
        f"{name} holds no positions: it needs a header with Symbol and Quantity, or with Root, "
        "Expiry, Right, Strike and Quantity"
    )

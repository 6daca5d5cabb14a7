"""A file of positions as rows: each of its tables is told from others, and read by its header."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from pathlib import Path

from underlier.contracts.row import ColumnsRead, PositionFile, PositionRow
from underlier.model.errors import UnderlierError
from underlier.model.osi import Contract
from underlier.sources.files import files_under
from underlier.sources.positions.cells import DateReader, NumberReader, export_day, is_number
from underlier.sources.positions.columns import (
    COUNTING,
    NAMING,
    PositionColumns,
    header_in,
    position_column_map,
)
from underlier.sources.positions.figures import (
    Figures,
    check_costs,
    check_totals,
    check_units,
    check_values,
)
from underlier.sources.positions.headings import Headings, with_subtotal
from underlier.sources.positions.other_tables import (
    TRADES,
    doubt_of,
    is_other_header,
    what_else,
    why_uncounted,
)
from underlier.sources.positions.repeats import mark_repeats
from underlier.sources.positions.rows import RowReader
from underlier.sources.positions.typed import typed, without_dashes
from underlier.sources.quotes.options import ColumnMap, DateOrder, DecimalMark
from underlier.sources.tables.containers import SUFFIXES
from underlier.sources.tables.delimited import Line
from underlier.sources.tables.grids import MAX_BYTES, MAX_ROWS, Grid, read_grids, too_many_rows

_TYPED = ["symbol", "quantity", "side"]
_UNCOUNTED = "has no column of quantities"
_ONE_EACH = "The file gives no quantities, so each row is taken as one."
_STATUSES = ("status", "positionstatus", "tradestatus")
_CLOSED = frozenset({"closed", "expired", "assigned", "exercised", "cancelled", "canceled"})
_MOST_NOTES = 20
_may_be_value = re.compile(
    r"(?:total|position|usd)?(?:amount|amt|total|worth|val)(?:usd)?"
).fullmatch
_holds_positions = re.compile(r"(?i)(?:.*\.)?(?:positions|holdings)(?:\.|$)").match


@dataclass
class _Table:
    """One table of a file. With no `columns`, the lines that come before any header.

    `instead` says what it is if it is not positions. In a report that groups legs under their
    trade, `status` is the column in which a trade's own line says whether it is open.
    """

    grid: Grid
    columns: PositionColumns | None = None
    header_row: int | None = None
    lines: list[Line] = field(default_factory=list)
    instead: str = ""
    status: int | None = None

    @property
    def rows(self) -> list[list[str]]:
        return [cells for _, cells in self.lines]

    @property
    def is_counted(self) -> bool:
        return bool(self.columns and self.columns.has(*COUNTING) and not self.instead)


def load(path: Path) -> tuple[bytes, str]:
    """The content and name of a file, which may be compressed, alone in an archive, or `-`."""
    if path.is_dir():
        raise UnderlierError(f"{path} is a folder: give one file of positions")
    files = []
    for file in files_under(path, SUFFIXES | {".xml", ".ofx", ".qfx"}):
        with file.open() as stream:
            files.append((stream.read(MAX_BYTES + 1), file.name))
        if len(files) > 1:
            break
    if len(files) != 1:
        raise UnderlierError(f"{path} must hold exactly one file of positions")
    return files[0]


def read_positions(
    data: bytes,
    name: str,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
    *,
    columns: str | Mapping[str, str | int] | None = None,
    sheet: str | None = None,
) -> PositionFile:
    """A file's rows. `columns` and `sheet` are as --columns and --sheet."""
    user_columns = position_column_map(columns)
    scores = partial(_header_score, user_columns), partial(_record_score, user_columns)
    grids = read_grids(data, name, *scores, sheet)
    tables = [table for grid in grids for table in _tables(grid, user_columns)]
    if user_columns and not any(table.columns and table.columns.chosen for table in tables):
        titles = ", ".join(map(repr, user_columns.values()))
        raise UnderlierError(f"--columns does not fit {name}: no header has all of {titles}")
    _refuse_unless_positions(tables, name)
    reader = _FileReader(name, date_order, decimal, tables)
    for grid in grids:
        reader.read_sheet([table for table in tables if table.grid is grid])
    return reader.positions()


class _FileReader:
    """Reads the tables of one file, and gathers what is to be said of them."""

    def __init__(
        self, name: str, order: DateOrder | None, decimal: DecimalMark | None, tables: list[_Table]
    ) -> None:
        self._name, self._order, self._decimal = name, order, decimal
        self._has_header = any(table.columns and not table.instead for table in tables)
        self._rows: list[PositionRow] = []
        self._notes: list[str] = []
        self._titles: list[str] = []
        self._read_as: dict[object, ColumnsRead] = {}

    def read_sheet(self, tables: list[_Table]) -> None:
        sheet, headings = tables[0].grid.sheet, Headings()
        others = [table.instead for table in tables if table.instead]
        if others and all(table.instead or not table.columns for table in tables) and sheet:
            self._notes.append(f"The sheet {sheet!r} is not read: it {others[0]}.")
            return
        if sheet:
            headings.read(sheet)
        rows: list[PositionRow] = []
        figures: list[Figures] = []
        for table in tables:
            if table.instead:
                listed = list(_unread_rows(table, headings))
                # Tables above the first of positions are part of the title.
                listed = listed if rows else [row for row in listed if row.kind != "text"]
                own = [Figures()] * len(listed)
            else:
                listed, own = self._read_table(self._as_typed(table, headings), headings)
            rows += listed
            figures += own
        if roots := _own_roots(tables):
            rows = [row._replace(contract=roots.get(row.text, row.contract)) for row in rows]
        self._notes += check_totals(rows, figures)
        self._rows += rows

    def positions(self) -> PositionFile:
        rows, notes = self._rows, self._notes
        if len(rows) > MAX_ROWS:
            raise too_many_rows(self._name)
        if not self._has_header and not _reads_as_positions(rows, _ONE_EACH not in notes):
            raise UnderlierError(
                f"{self._name} holds no positions: it needs a header with Symbol and Quantity, or "
                "with Root, Expiry, Right, Strike and Quantity. Other titles can be named with "
                "--columns, as in contract=Code,quantity=Held"
            )
        if len(used := dict.fromkeys(row.sheet for row in rows if row.quantity is not None)) > 1:
            sheets = ", ".join(map(str, used))
            notes.append(f"These sheets are added together: {sheets}. --sheet chooses one.")
        if not rows:
            notes.append("The file has a header, and no rows.")
        words = [*self._titles, *(row.text for row in rows[-20:] if row.kind == "text")]
        dated = next(filter(None, map(export_day, words)), None)
        notes = list(dict.fromkeys([*_notes_on_rows(rows), *notes]))[:_MOST_NOTES]
        return PositionFile(rows, dated, tuple(notes), tuple(self._read_as.values())[:_MOST_NOTES])

    def _as_typed(self, table: _Table, headings: Headings) -> _Table:
        """The table, with the lines before any header as a symbol, a quantity and a side."""
        if table.columns:
            return table
        self._titles += [" ".join(cells) for _, cells in table.lines[:50]]
        lines = []
        rows, may_be_signs = without_dashes(table.rows)
        if may_be_signs and not self._has_header:
            self._notes.append("The dash before each line is taken as a bullet, not a minus sign.")
        for (number, _), cells in zip(table.lines, rows, strict=True):
            heading = with_subtotal(cells)
            position = [heading[0], "", ""] if heading else typed(cells)
            # Above a header is a title, but a position there is not to be lost.
            if not self._has_header or Contract.is_named_by(position[0]):
                lines.append((number, position))
            else:
                _read_heading(cells, headings)
        # Among other figures above a header, "Short options, 200" is a summary of the account.
        is_summary = any(map(is_number, chain(*rows[-2:-1])))
        if self._has_header and rows and not is_summary and (heading := with_subtotal(rows[-1])):
            headings.read_with_subtotal(heading[0], is_first=True)
        width = 3 if self._has_header or any(cells[1] for _, cells in lines) else 1
        lines = [(number, cells[:width]) for number, cells in lines]
        return _Table(table.grid, PositionColumns(_TYPED[:width]), None, lines)

    def _read_table(
        self, table: _Table, headings: Headings
    ) -> tuple[list[PositionRow], list[Figures]]:
        columns, grid, rows = table.columns, table.grid, table.rows
        assert columns is not None
        columns.refuse_twins(f"{self._name} [{grid.sheet}]" if grid.sheet else self._name)
        if rows and not table.is_counted:
            self._notes.append(_ONE_EACH)

        def texts(rows: list[list[str]], *parts: str) -> list[str]:
            return [row[index] for part in parts for index in columns.of[part][:1] for row in rows]

        shown = texts(rows, *COUNTING, "strike") + texts(rows[:200], "price", "last", "value")
        numbers = NumberReader(shown, self._decimal, grid.likely_point)
        _find_value(columns, rows[:200], numbers)
        if table.header_row is not None:
            read = ColumnsRead(grid.sheet, table.header_row, *columns.titles_used())
            self._read_as.setdefault((grid.sheet, *columns.header), read)
        dates = DateReader(texts(rows, "expiration", "held_on"), self._order)
        reader = RowReader(columns, rows, numbers, dates, headings)
        listed, figures, is_open = [], [], True
        statuses = [at for at, name in enumerate(columns.names) if name in _STATUSES]
        for number, cells in table.lines:
            status = "" if table.status is None else cells[table.status].lower()
            is_open = {"open": True, "closed": False}.get(status, is_open)
            if not is_open or (statuses and cells[statuses[0]].lower() in _CLOSED):
                row, own = _text_row(grid, number, cells, "it is closed"), Figures()
            elif status == "open":
                row, own = _text_row(grid, number, cells, ""), Figures()
            else:
                row, own = reader.read(number, grid.sheet, cells)
            if row.quantity is not None and headings.not_held:
                note = f"It is under {headings.not_held!r}, so it is taken as not held."
                row = _text_row(grid, number, cells, "it is not held")._replace(notes=(note,))
            elif row.quantity is not None and any(cells[len(columns.header) :]):
                why = "it has more cells than the header: put quotes round a value that has a comma"
                row = row._replace(quantity=None, problem=why)
            listed.append(row)
            figures.append(own)
        if table.is_counted:
            mark_repeats(listed, rows, columns)
        if table.is_counted and table.header_row is not None:
            self._notes += _check_table(columns, listed, figures)
        return listed, figures


def _check_table(
    columns: PositionColumns, rows: list[PositionRow], figures: list[Figures]
) -> list[str]:
    """Holds the rows against their figures. Returns notes on what those leave unproved."""
    counts = [at for part in COUNTING for at in columns.of[part]]
    by_contract = any("contract" in columns.names[at] for at in counts)
    notes = check_values(rows, figures, by_contract) if columns.has("value") else []
    if not by_contract:
        by_share = "share" in columns.names[counts[0]] and not columns.chosen.keys() & COUNTING
        notes += check_units(rows, figures, columns.header[counts[0]][:40], by_share)
    if not columns.has("short"):
        notes += check_costs(rows, figures)
    if not any(row.contract for row in rows) and (doubt := doubt_of(columns)):
        notes.append(doubt)
    return notes


def _find_value(columns: PositionColumns, rows: list[list[str]], numbers: NumberReader) -> None:
    """A column such as Amount is the value if it is quantity x price, by the share or contract."""
    if columns.has("value"):
        return
    read, cell = numbers.read_or_none, columns.cell
    vague = (at for at in columns.others if _may_be_value(columns.names[at]))
    for at in (*columns.of["amount"], *vague):
        factors = [
            abs(amount / count / price)
            for row in rows
            if (amount := read(row[at]))
            and (count := read(cell(row, "quantity")))
            and (price := read(cell(row, "price") or cell(row, "last")))
        ]
        if 2 * sum(round(f * 20) == 20 or round(f / 5) == 20 for f in factors) > len(factors):
            columns.of["value"] = [at]
            return


def _header_score(user_columns: ColumnMap, cells: Sequence[str]) -> int:
    if columns := header_in(cells, user_columns):
        return sum(map(len, columns.of.values()))
    return 2 * is_other_header(cells)


def _record_score(user_columns: ColumnMap, fields: Sequence[str]) -> int:
    """In JSON, an account or an order may have a name and a count too."""
    columns = header_in(fields, user_columns)
    if not columns or any(map(_holds_positions, fields)):
        return 0
    return columns.has(*NAMING) and columns.has(*COUNTING) and not what_else(columns)


def _tables(grid: Grid, user_columns: ColumnMap) -> list[_Table]:
    tables, count = [_Table(grid)], None
    for line in grid.lines:
        (number, cells), table = line, tables[-1]
        # A number where the quantity belongs is the quick proof that a line is no header.
        is_data = count is not None and count < len(cells) and cells[count][-1:].isdecimal()
        header = None if is_data else header_in(cells, user_columns, first=table.columns is None)
        if not is_data and not header and is_other_header(cells):
            header = PositionColumns(cells)
        if header:
            tables.append(_Table(grid, header, number))
            if table.columns and not table.lines and "status" in table.columns.names:
                tables[-1].status = table.columns.names.index("status")
                tables.remove(table)
            count = next(iter(header.of["quantity"] + header.of["long"]), None)
        else:
            table.lines.append(line)
    if len(tables) == 1 and user_columns and all(map(str.isdecimal, user_columns.values())):
        titles = [f"column {at + 1}" for at in range(max(map(len, tables[0].rows), default=0))]
        tables[0].columns, tables[0].header_row = header_in(titles, user_columns), 0
    for table in tables:
        if table.columns:
            _fill_rows(
                table.rows, table.columns, max(len(table.columns.header), (table.status or 0) + 1)
            )
            table.columns.recognise_by_cells(table.rows[:2000])
            is_report = table.status is not None
            table.instead = "" if is_report else what_else(table.columns, table.rows)
            if not table.instead and not table.columns.has(*NAMING):
                table.instead = "names no security"
    return tables


def _fill_rows(rows: list[list[str]], columns: PositionColumns, width: int) -> None:
    for cells in rows:
        is_alone = len(cells) == 1
        cells += [""] * (width - len(cells))
        if is_alone and columns.of["quantity"][:1] not in ([], [0]):
            # A space may be all that parts the cells. In a wide table, IRA 1234 is a title.
            symbol, quantity, _ = typed(cells)
            if quantity and (width == 2 or Contract.is_named_by(symbol)):
                cells[0], cells[columns.of["quantity"][0]] = symbol, quantity


def _refuse_unless_positions(tables: list[_Table], name: str) -> None:
    """Marks the tables that are not positions, and says what the file is if all are such."""
    if not any(table.columns or table.lines for table in tables):
        raise UnderlierError(f"{name} is empty")
    is_counted = any(table.is_counted for table in tables)
    for table in tables:
        if table.columns and not table.instead and not table.is_counted:
            why = why_uncounted(table.columns, table.rows)
            table.instead = _UNCOUNTED if is_counted else why
    others = [table for table in tables if table.instead]
    if others and not any(table.columns and not table.instead for table in tables):
        # A broker's history of trades may open with a ledger of its cash.
        table = max(others, key=lambda table: (table.instead == TRADES, len(table.lines)))
        place = f"{name} [{table.grid.sheet}]" if table.grid.sheet else name
        raise UnderlierError(f"{place} is not a file of positions: it {table.instead}")


def _own_roots(tables: list[_Table]) -> dict[str, Contract]:
    """Interactive Brokers may name an option by its stock, and give its symbol in a later table."""
    contracts: dict[str, Contract] = {}
    for table in tables:
        if table.columns and table.columns.header[0] == "Financial Instrument Information":
            for cells in table.rows:
                symbol, name = (table.columns.cell(cells, p) for p in ("symbol", "description"))
                with suppress(UnderlierError):
                    own, named = Contract.read(symbol), Contract.read(name)
                    # Two series with one name are not told apart by it.
                    is_sole = own[1:] == named[1:] and contracts.get(name, own) == own
                    contracts[name] = own if is_sole else named
    return contracts


def _unread_rows(table: _Table, headings: Headings) -> Iterator[PositionRow]:
    """The rows of a table that is not positions. A contract with no quantity is still left out."""
    assert table.columns is not None
    for number, cells in table.lines:
        _read_heading(cells, headings)
        row = _text_row(table.grid, number, cells, f"its table {table.instead}")
        names = (table.columns.cell(cells, part) for part in NAMING)
        is_left_out = table.instead == _UNCOUNTED and any(map(Contract.is_named_by, names))
        yield row._replace(kind="unknown") if is_left_out else row


def _text_row(grid: Grid, number: int, cells: list[str], why: str) -> PositionRow:
    text = " ".join(filter(None, cells))[:200]
    return PositionRow(number, grid.sheet, None, text, "text", problem=why or None)


def _read_heading(cells: list[str], headings: Headings) -> None:
    filled = [cell for cell in cells if cell]
    if len(filled) == 1 and not is_number(filled[0]):
        headings.read(filled[0])


def _reads_as_positions(rows: list[PositionRow], counted: bool) -> bool:
    """With no header, it takes a contract, or a ticker and a quantity on a third of the lines."""
    stocks = sum(row.symbol is not None for row in rows) if counted else 0
    return any(row.contract for row in rows) or 3 * stocks >= max(1, len(rows))


def _notes_on_rows(rows: list[PositionRow]) -> Iterator[str]:
    """One note for each way in which the file's own figures changed how rows were read."""
    numbers = defaultdict(list)
    for row in rows:
        for note in row.notes:
            numbers[note].append(row.number)
    for note, (first, *more) in numbers.items():
        yield f"Row {first}{f' and {len(more):,} more' * bool(more)}: {note}"

"""The header among the first lines of a CSV file, and what the title above it says."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from underlier.sources.quotes.options import ColumnMap
from underlier.sources.quotes.tables.columns import name_of
from underlier.sources.quotes.tables.layout import (
    TableLayout,
    TableMetadata,
    is_row_of_data,
    layout_of,
    side_by_side,
    two_levels,
)
from underlier.sources.tables.delimited import DELIMITERS, split

TITLE_LINES = 50
# Enough for a column of each listed symbol, six times over.
LONGEST_ROW = 2**20


class CsvHeader(NamedTuple):
    """A CSV file's header. `lines` counts the lines that stand before the first row."""

    layout: TableLayout
    delimiter: str
    lines: int
    metadata: TableMetadata


def find_header(lines: Sequence[str], name: str, user_columns: ColumnMap) -> CsvHeader | None:
    lines = lines[: TITLE_LINES + 3]
    for at in range(min(len(lines), TITLE_LINES)):
        # R separates its cells with spaces unless told otherwise, and quotes their titles.
        for delimiter in DELIMITERS + " " * ('" "' in lines[at]):
            if len(first := _titles(lines[at], delimiter)) < 2:
                continue
            rows = [first, *(_titles(line, delimiter) for line in lines[at + 1 : at + 4])]
            for layout, count in _candidate_layouts(rows, name, user_columns):
                if layout:
                    return CsvHeader(
                        layout, delimiter, at + count, _title_metadata(lines[:at], delimiter)
                    )
    return None


def _candidate_layouts(
    rows: list[list[str]], name: str, user_columns: ColumnMap
) -> Iterator[tuple[TableLayout | None, int]]:
    """Each way in which these rows may start a table, and how many of them its header takes."""
    header, second, third = (*rows, [], [])[:3]
    if is_row_of_data(header):
        if user_columns and all(map(str.isdecimal, user_columns.values())):
            numbers = [str(at) for at in range(1, len(header) + 1)]
            yield layout_of(numbers, name, user_columns), 0
        return
    if _is_words(second):
        if not header[0] and _is_words(third):
            # Bloomberg's add-in describes each field between its symbol and its name.
            yield two_levels(header, third, name, user_columns), 3
        # pandas gives the name of the dates a row of its own.
        lone = len(third) == 1 and not is_row_of_data(third)
        # One symbol over a header of its own is a title.
        if len(header) > 2 or lone or not header[0]:
            yield two_levels(header, second, name, user_columns), 2 + lone
    numbered = {
        part: header[int(title) - 1] if title.isdecimal() and int(title) <= len(header) else title
        for part, title in user_columns.items()
    }
    # By number only where the names do not say, since the numbers may be for another file.
    if numbered != user_columns:
        yield layout_of(header, name, {}), 1
    yield layout_of(header, name, numbered), 1
    if is_row_of_data(next(filter(None, rows[1:]), [])):
        yield side_by_side(header, name, user_columns), 1


def _titles(line: str, delimiter: str) -> list[str]:
    cells = split(line.lstrip("\ufeff"), delimiter) if len(line) <= LONGEST_ROW else None
    while cells and not cells[-1].strip():
        cells.pop()
    return cells or []


def _is_words(row: list[str]) -> bool:
    figures = (cell.strip(" $")[:1].isdigit() for cell in row)
    return len(row) > 1 and not is_row_of_data(row) and not any(figures)


def _title_metadata(lines: Sequence[str], delimiter: str) -> TableMetadata:
    pairs = (_titles(line, delimiter) for line in lines)
    return {name_of(pair[0]): pair[1].strip() for pair in pairs if len(pair) > 1}

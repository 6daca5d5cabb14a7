"""Delimited text as cells: line by line, or a block at a time by Arrow."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pyarrow as pa

# How many of a row's cells name a column of the table that is wanted. 0 if it is no such header.
HeaderScore = Callable[[Sequence[str]], int]
# A row's number in its file or sheet, and its cells.
Line = tuple[int, list[str]]

# How far down a header is looked for.
TITLE_LINES = 200
DELIMITERS = ",;\t|"
# Stands for runs of spaces, as in a typed or a printed table.
SPACES = " "
# A padded OSI symbol has a run of spaces inside it.
_GAP = re.compile(r"\s{2,}+(?!\d{6}[CP]\d{8})")
_MAX_CELL_LINES = 20
_LONGEST_CELL = 100_000


def split(line: str, delimiter: str) -> list[str] | None:
    """One line's cells, or None if its quotation marks are unbalanced."""
    if '"' not in line:
        return line.split(delimiter)
    line = re.sub(f'" +(?=[{delimiter}]|$)', '"', line)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return None


def split_lines(
    lines: Sequence[str], delimiter: str, score: HeaderScore, first: int = 1
) -> Iterator[Line]:
    """Each row's cells. A quotation mark that is never closed swallows no other line."""
    if delimiter == SPACES:
        yield from enumerate(_split_printed(lines, score), first)
        return
    at = 0
    while at < len(lines):
        cells, taken = None, 0
        while cells is None and taken < _MAX_CELL_LINES:
            taken += 1
            cells = split("\n".join(lines[at : at + taken]), delimiter)
        # Two stray marks on different lines look like one cell that holds the rows between them.
        if cells is None or (taken > 1 and _holds_rows(cells, delimiter)):
            cells, taken = _split_leniently(lines[at], delimiter, score), 1
        yield first + at, cells
        at += taken


def find_delimiter(lines: Iterable[str], score: HeaderScore) -> str:
    """The one that gives the fullest header; with no header, the one that most lines have."""
    lines = [line[:5000] for line in lines]

    def fullness(delimiter: str) -> int:
        rows = (_split_leniently(line, delimiter, score) for line in lines if delimiter in line)
        scores = filter(None, (score([cell.strip() for cell in row]) for row in rows))
        return max(islice(scores, 5), default=0)

    scores = {delimiter: fullness(delimiter) for delimiter in DELIMITERS}
    best = max(scores, key=scores.__getitem__)
    if scores[best]:
        return best
    # In a typed line, a comma may be part of a date or a number.
    bare = [re.sub(r"(?<=\d),(?=\d{3}\b| 20\d\d )", "", line) for line in lines]
    counts = {delimiter: sum(delimiter in line for line in bare) for delimiter in "\t;|,"}
    best = max(counts, key=counts.__getitem__)
    return best if counts[best] and fullness(SPACES) < 2 else SPACES


def regular_columns(
    block: str, delimiter: str, width: int, wanted: Iterable[int], *, blank_rows: bool = False
) -> "dict[int, pa.Array] | None":
    """The `wanted` columns of a block, as text. None unless each line is one full row.

    With `blank_rows`, an empty line is a row of empty cells, and the lines need no counting.
    """
    import pyarrow as pa
    import pyarrow.csv

    if '"' in block and (f'{delimiter} "' in block or '="' in block or block.count('"') % 2):
        return None
    names = [str(at) for at in wanted]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(block.encode()),
            pyarrow.csv.ReadOptions(
                column_names=[str(at) for at in range(width)], use_threads=False, block_size=2**23
            ),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=not blank_rows),
            pyarrow.csv.ConvertOptions(
                check_utf8=False,
                include_columns=names,
                column_types=dict.fromkeys(names, pa.string()),
            ),
        )
    except pa.ArrowInvalid:
        return None
    may_differ = not blank_rows or '"' in block or "\r" in block
    if may_differ and len(table) != block.count("\n"):
        return None
    return {int(name): _whole(table[name]) for name in names}


def _whole(column: "pa.ChunkedArray") -> "pa.Array":
    """The column in one piece. `combine_chunks` would copy even a single chunk."""
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def _split_printed(lines: Iterable[str], score: HeaderScore) -> Iterator[list[str]]:
    """In a printed table a blank leaves no cell, so a short row's go under the nearest titles."""
    titles: list[tuple[int, int]] = []
    for line in lines:
        cells = _split_leniently(line, SPACES, score)
        if len(cells) > 2 and score(cells):
            titles = _spans(line, cells)
        elif 1 < len(cells) < len(titles):
            places = [
                max(
                    range(len(titles)), key=lambda n: min(end, titles[n][1]) - max(at, titles[n][0])
                )
                for at, end in _spans(line, cells)
            ]
            if len(under := dict(zip(places, cells, strict=True))) == len(cells):
                cells = [under.get(place, "") for place in range(len(titles))]
        yield cells


def _spans(line: str, cells: list[str]) -> list[tuple[int, int]]:
    spans, end = [], 0
    for cell in cells:
        start = line.index(cell, end)
        spans.append((start, end := start + len(cell)))
    return spans


def _holds_rows(cells: list[str], delimiter: str) -> bool:
    inner = (line for cell in cells for line in cell.split("\n")[1:])
    return len(cells) > 1 and any(line.count(delimiter) >= len(cells) - 1 > 1 for line in inner)


def _split_leniently(line: str, delimiter: str, score: HeaderScore) -> list[str]:
    if delimiter == SPACES:
        cells = _GAP.split(line.strip())
        return line.split() if len(cells) == 1 and score(line.split()[:50]) else cells
    if line.count('"') % 2:
        line = line.replace('"', "")
    return next(csv.reader([line[:_LONGEST_CELL]], delimiter=delimiter, skipinitialspace=True), [])

"""Reads the alias file, which maps a feed's symbols to OCC's where no convention does."""

import re
from pathlib import Path

from underlier.model.errors import UnderlierError
from underlier.model.symbols import Spelling
from underlier.settings import Settings
from underlier.sources.decoding import text_blocks


def spelling_for(settings: Settings) -> Spelling:
    return Spelling(settings.symbols, read_aliases(settings.aliases) if settings.aliases else None)


def read_aliases(path: Path) -> dict[str, str]:
    """OCC's symbol for each of the feed's.

    One `FEED SYMBOL,OCC SYMBOL` a line. A line that starts with # is a comment.

    Under a header with `feed` and `occ`, the two may be any columns of a wider sheet.
    """
    with path.open("rb") as stream:
        lines = "".join(text_blocks(stream, str(path))).splitlines()
    rows = [(number, cells) for number, line in enumerate(lines, 1) if (cells := _cells(line))]
    header = next(((n, indexes) for n, cells in rows if (indexes := _header(cells))), None)
    start, columns = header or (0, (0, 1))
    aliases: dict[str, str] = {}
    for number, cells in rows:
        if number <= start and (number == start or len(cells) != 2):
            continue
        names = [cells[at] for at in columns if at < len(cells) and cells[at]]
        if len(names) != 2 or (len(cells) != 2 and not header):
            raise UnderlierError(f"{path} line {number}: expected FEED SYMBOL,OCC SYMBOL")
        feed_symbol, occ_symbol = names
        if aliases.setdefault(feed_symbol, occ_symbol) != occ_symbol:
            raise UnderlierError(
                f"{path} line {number}: {feed_symbol} is already {aliases[feed_symbol]}"
            )
    return aliases


def _cells(line: str) -> list[str]:
    cells = [cell.strip().strip('"').strip() for cell in re.split(r"[,;\t]", line)]
    while cells and not cells[-1]:
        cells.pop()
    return [] if cells and cells[0].startswith(("#", "sep=")) else cells


def _header(cells: list[str]) -> tuple[int, int] | None:
    names = [re.sub(r"[ _]?symbol$", "", cell.lower()) for cell in cells]
    return (names.index("feed"), names.index("occ")) if {"feed", "occ"} <= set(names) else None

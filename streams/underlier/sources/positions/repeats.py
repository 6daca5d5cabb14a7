"""Rows that count a holding a second time: its subtotal, or the lots listed under it."""

import re
from collections.abc import Sequence
from decimal import Decimal

from underlier.contracts.row import PositionRow
from underlier.sources.positions.columns import PositionColumns

LOT = "it is a lot of a position that has its own row"
_TOTALS = frozenset(
    spelled(word)
    for word in ("total", "totals", "subtotal", "sub-total", "grand total", "all accounts")
    for spelled in (str.lower, str.upper, str.title, str.capitalize)
)
_is_day = re.compile(r"\d{1,4}[-/]\d\d?[-/]\d{1,4}").match
_is_lot_date = re.compile(r"acquir|acquis|open(?:ed|date)|dateopen|purchased|tradedate").search


def mark_repeats(
    rows: list[PositionRow], cells: Sequence[Sequence[str]], columns: PositionColumns
) -> None:
    """Makes such rows no positions, where the quantities add up to prove it."""
    dates = [at for at, name in enumerate(columns.names) if _is_lot_date(name)]
    for at, row in enumerate(rows):
        if not row.quantity or row.problem:
            continue
        if not _TOTALS.isdisjoint(cells[at]):
            if _parts(rows, at, -1) or _parts(rows, at, 1):
                rows[at] = row._replace(kind="total", quantity=None, contract=None, symbol=None)
        elif (dates or _is_only_a_day(rows[(at + 1) % len(rows)])) and not _dated(cells[at], dates):
            lots = _parts(rows, at, 1)
            is_plain = len(lots) > 1 and all(_dated(cells[lot], dates) for lot in lots)
            if is_plain or all(_is_only_a_day(rows[lot]) for lot in lots):
                for lot in lots:
                    rows[lot] = PositionRow(*rows[lot][:4], "text", problem=LOT)


def _parts(rows: Sequence[PositionRow], whole: int, step: int) -> range:
    """The rows of the same holding, next to this one, whose quantities add up to its own."""
    row, held = rows[whole], Decimal(0)
    for at in range(
        whole + step, min(len(rows), whole + 500) if step > 0 else max(-1, whole - 500), step
    ):
        part = rows[at]
        is_same = (part.contract, part.symbol) == (row.contract, row.symbol)
        if not part.quantity or not (is_same or _is_only_a_day(part)):
            break
        if (held := held + part.quantity) == row.quantity:
            return range(whole + step, at + step, step)
    return range(0)


def _dated(cells: Sequence[str], dates: list[int]) -> bool:
    return any(_is_day(cells[at]) for at in dates)


def _is_only_a_day(row: PositionRow) -> bool:
    """E*TRADE puts the day on which a lot was bought where the symbol would be."""
    return row.kind == "unknown" and bool(_is_day(row.text))

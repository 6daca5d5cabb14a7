"""Closes as the flat rows of a spreadsheet."""

from datetime import date
from decimal import Decimal

from underlier.closes.record import Close
from underlier.model.times import in_new_york
from underlier.tabular.rows import ColumnTypes
from underlier.tabular.text import Cells

COLUMNS: ColumnTypes = {
    "root": str,
    "day": date,
    "price": Decimal,
    **dict.fromkeys(("terms", "adjustment_id"), str),
    **dict.fromkeys(("memo_number", "revision"), int),
    **dict.fromkeys(("legs", "not_traded", "halted", "held", "conflict", "doubts"), str),
}


def cells_of(close: Close) -> Cells:
    doubts = [f"{doubt.code}: {doubt.message}" for doubt in close.doubts]
    return (
        *(close.root, close.day, close.price, close.terms, close.adjustment_id),
        *(close.memo_number, close.revision, legs_text(close)),
        *map("; ".join, (close.not_traded, close.halted, close.held, close.conflict, doubts)),
    )


def legs_text(close: Close) -> str:
    return "; ".join(
        f"{symbol} {leg.price:f} at {in_new_york(leg.ts):%H:%M:%S}" + f" ({leg.id})" * bool(leg.id)
        for symbol, leg in close.legs.items()
    )

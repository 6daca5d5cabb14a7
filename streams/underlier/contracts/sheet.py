"""Valued positions as JSON, and as the flat rows of a spreadsheet."""

from collections.abc import Callable, Mapping
from datetime import date
from decimal import Decimal
from functools import partial
from operator import attrgetter
from typing import Any

import orjson

from underlier.contracts.appraisal import Alternative
from underlier.contracts.position import Position
from underlier.contracts.sentences import describe_item
from underlier.tabular.rows import ColumnTypes
from underlier.tabular.text import Cells, decimal_text

_SCALAR_COLUMNS: ColumnTypes = {
    "row": int,
    **dict.fromkeys(("sheet", "account", "kind", "text"), str),
    "quantity": Decimal,
    **dict.fromkeys(("problem", "given", "contract"), str),
    **dict.fromkeys(("contracts", "position"), Decimal),
    "root": str,
    "expiration": date,
    "expired": bool,
    "right": str,
    **dict.fromkeys(("strike", "multiplier", "underlying_price"), Decimal),
    "in_the_money": bool,
    **dict.fromkeys(("intrinsic_value", "market_value", "exercise_cost", "exercise_cash"), Decimal),
    **dict.fromkeys(("break_even", "indicative_price"), Decimal),
    "terms": str,
    "memo_number": int,
    "assumed_before": date,
}
_JOINED_COLUMNS = (
    "deliverable",
    "exercise_shares",
    "exercise_in_lieu",
    "legs",
    "stale",
    "doubts",
    "notes",
    "held",
    "waiting",
    "halted",
)
# New columns go last, for programs that read by position.
_LATER_COLUMNS: ColumnTypes = {
    "ts": int,
    "adjustment_id": str,
    "next_adjustment": date,
    **dict.fromkeys(("exercised", "near_strike"), bool),
    "close_price": Decimal,
    "carried_from": str,
    "source": str,
    "time_value": Decimal,
    **dict.fromkeys(("iv", "delta"), float),
    "iv_problem": str,
}
COLUMNS: ColumnTypes = {
    **_SCALAR_COLUMNS,
    **dict.fromkeys(_JOINED_COLUMNS, str),
    **_LATER_COLUMNS,
    "leg_deltas": str,
}

_scalar_cells = attrgetter(*_SCALAR_COLUMNS)
_later_cells = attrgetter(*_LATER_COLUMNS)


def position_encoder(floats: bool = False) -> Callable[[Position], bytes]:
    """A function that gives a position's JSON, with decimals as strings or else as `floats`.

    It caches the JSON of terms and doubts, which most rows of a file share with many others.
    """
    # By id(). The object is kept beside its JSON, so that Python cannot reuse that id.
    shared: dict[int, tuple[object, orjson.Fragment]] = {}

    def json_of(value: Any) -> object:
        if type(value) is Decimal:
            return float(value) if floats else decimal_text(value)
        if type(value) is Alternative:
            return value.__dict__
        if floats:
            return value.model_dump()
        if id(value) not in shared:
            shared[id(value)] = value, orjson.Fragment(value.model_dump_json())
        return shared[id(value)][1]

    return partial(orjson.dumps, default=json_of)


def cells_of(position: Position) -> Cells:
    """The position's cells, in the order of COLUMNS."""
    return (
        *_scalar_cells(position),
        "; ".join(map(describe_item, position.deliverable)),
        _pairs(position.exercise_shares),
        _pairs(position.exercise_in_lieu),
        _pairs(position.legs),
        "; ".join(position.stale),
        "; ".join(f"{doubt.code}: {doubt.message}" for doubt in position.doubts),
        " ".join(position.notes),
        *map("; ".join, (position.held, position.waiting, position.halted)),
        *_later_cells(position),
        _pairs(position.leg_deltas),
    )


def _pairs(figures: Mapping[str, Decimal | float] | None) -> str:
    return (
        "; ".join(f"{symbol}={decimal_text(figure)}" for symbol, figure in figures.items())
        if figures
        else ""
    )

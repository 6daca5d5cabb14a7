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
from underlier.contracts.sentences import item_words
from underlier.contracts.tables import Cells, Columns, digits

_AS_THEY_ARE: Columns = {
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
_IN_WORDS = (
    "deliverable",
    "exercise_shares",
    "exercise_in_lieu",
    "legs",
    "stale",
    "doubts",
    "notes",
)
COLUMNS: Columns = {**_AS_THEY_ARE, **dict.fromkeys(_IN_WORDS, str)}

_plain_cells = attrgetter(*_AS_THEY_ARE)


def position_encoder() -> Callable[[Position], bytes]:
    """For the rows of one file, most of which share their terms and doubts with many others."""
    # Each part is kept too, so that its id is not used again.
    shared: dict[int, tuple[object, orjson.Fragment]] = {}

    def json_of(value: Any) -> object:
        if type(value) is Decimal:
            return digits(value)
        if type(value) is Alternative:
            return value.__dict__
        if id(value) not in shared:
            shared[id(value)] = value, orjson.Fragment(value.model_dump_json())
        return shared[id(value)][1]

    return partial(orjson.dumps, default=json_of)


def cells_of(found: Position) -> Cells:
    return (
        *_plain_cells(found),
        "; ".join(map(item_words, found.deliverable)),
        _pairs(found.exercise_shares),
        _pairs(found.exercise_in_lieu),
        _pairs(found.legs),
        "; ".join(found.stale),
        "; ".join(f"{doubt.code}: {doubt.message}" for doubt in found.doubts),
        " ".join(found.notes),
    )


def _pairs(figures: Mapping[str, Decimal] | None) -> str:
    return (
        "; ".join(f"{symbol}={digits(figure)}" for symbol, figure in figures.items())
        if figures
        else ""
    )

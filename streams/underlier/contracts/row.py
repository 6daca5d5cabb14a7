"""One row of a file of positions, as it was read and before the book is asked."""

from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple

from underlier.model.osi import Contract

# Only the first two are valued. A row that may be a position but cannot be read is `unknown`.
RowKind = Literal["option", "stock", "cash", "total", "text", "unknown"]
# The first four members of a PositionRow.
RowPlace = tuple[int, str | None, str | None, str]


class PositionRow(NamedTuple):
    """One row of a file of positions, not yet valued."""

    number: int
    sheet: str | None
    account: str | None
    text: str
    kind: RowKind
    quantity: Decimal | None = None
    contract: Contract | None = None
    symbol: str | None = None
    problem: str | None = None
    held_on: date | None = None
    # What the file itself says of the contract, to check against the book.
    multiplier: Decimal | None = None
    marked_adjusted: bool = False


class PositionFile(NamedTuple):
    """A file's rows. `dated` is the day on which the file says that it was exported."""

    rows: list[PositionRow]
    dated: date | None = None
    notes: tuple[str, ...] = ()

"""One row of a file of positions, as it was read and before the book is asked."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple

from underlier.model.osi import Contract

# Only the first two are valued. A row that may be a position but cannot be read is `unknown`.
RowKind = Literal["option", "stock", "cash", "total", "text", "unknown"]


class Deliverable(NamedTuple):
    """What a file says that one contract delivers, where it does not give the root."""

    shares: dict[str, Decimal]
    cash: Decimal


class Mismatch(NamedTuple):
    """An option's quantity and price give its value only at an unusual `multiplier`."""

    why: str
    multiplier: Decimal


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
    delivers: Deliverable | None = None
    mismatch: Mismatch | None = None
    # An option's current price for one unit of its multiplier.
    premium: Decimal | None = None
    # How the file's own figures changed the reading of the row.
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class ColumnsRead:
    """Which of a table's columns was read as what. `row` is that of its header."""

    sheet: str | None
    row: int
    columns: dict[str, str]
    unused: tuple[str, ...]

    def describe(self, file: str) -> str:
        used = ", ".join(f"{part} from {title}" for part, title in self.columns.items())
        more = f" and {len(self.unused) - 8} more" * (len(self.unused) > 8)
        unused = f"; not used: {', '.join(self.unused[:8])}{more}" * bool(self.unused)
        return f"Read {file}{f' [{self.sheet}]' * bool(self.sheet)} as positions: {used}{unused}"


class PositionFile(NamedTuple):
    """A file's rows. `dated` is the day on which the file says that it was exported."""

    rows: list[PositionRow]
    dated: date | None = None
    notes: tuple[str, ...] = ()
    read_as: tuple[ColumnsRead, ...] = ()

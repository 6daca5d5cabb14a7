"""The record of one change to a root."""

from collections import Counter
from collections.abc import Iterable
from datetime import date
from typing import Literal

from pydantic import Field

from underlier.model.adjustment import Status
from underlier.model.record import Part
from underlier.model.text import printable

ChangeKind = Literal[
    "new",
    "changed",
    "upcoming",
    "called-off",
    "retired",
    "held",
    "hold-ended",
    "doubt-raised",
    "doubt-settled",
]


class TouchedRow(Part):
    """A row of a file of positions that a change bears on."""

    row: int
    sheet: str | None
    account: str | None
    symbol: str


class Change(Part):
    """One thing that happened to a root's terms, its doubts, or a memo that names it."""

    id: str = Field(description="The same whenever this change is listed or sent")
    kind: ChangeKind
    root: str | None = Field(description="Null only for a held memo that names no root")
    ts: int = Field(description="When it took effect, or became known if that was later")
    day: date = Field(description="The date of `ts` in New York")
    message: str = Field(description="The change in words, on one line")
    previous_root: str | None = None
    effective_date: date | None = None
    terms: Status | None = None
    source: str | None = Field(default=None, description="Of terms that no memo gives")
    formula: str | None = None
    adjustment_id: str | None = None
    memo_id: str | None = None
    memo_number: int | None = None
    code: str | None = Field(default=None, description="The doubt's code")
    accounts: tuple[str, ...] = Field(default=(), description="Those of `rows`")
    rows: tuple[TouchedRow, ...] = Field(default=(), description="Given a file of positions")

    @property
    def label(self) -> str:
        """Its kind, with a doubt's code."""
        return f"{self.kind} {self.code}" if self.code else self.kind

    def holders(self) -> str:
        """The accounts and rows that it touches, as in "IRA: rows 2, 5; Cash: row 9"."""
        by_place: dict[str, list[str]] = {}
        for row in self.rows:
            place = ", ".join(filter(None, (row.account, row.sheet and f"sheet {row.sheet}")))
            by_place.setdefault(place, []).append(str(row.row))
        return "; ".join(
            f"{place and place + ': '}row{'s' * (len(numbers) > 1)} {', '.join(numbers)}"
            for place, numbers in by_place.items()
        )


def count_by_kind(changes: Iterable[Change]) -> str:
    """How many there are of each kind, as in "2 new, 1 held"."""
    counts = Counter(change.kind for change in changes)
    return ", ".join(f"{count:,} {kind}" for kind, count in counts.items())


def one_line(text: str) -> str:
    """Text from a memo or a user's file, with no line break and no control character."""
    return printable(" ".join(text.split()))

"""What a person decided about a memo or its terms."""

from typing import Literal

from pydantic import Field

from underlier.model.adjustment import Adjustment
from underlier.model.record import Part, Record, Timestamp, content_id

Action = Literal["accept", "dismiss", "withdraw", "confirm"]


# The repr of this class, and so its name, is part of the id of every stored decision.
class Settled(Part):
    """A doubt that a person has dismissed. Other evidence can raise it again."""

    root: str
    code: str
    evidence: str


class Decision(Record):
    """A person's decision about a memo, its terms or a doubt.

    It carries its whole effect, so that one record is all that a book needs.
    """

    action: Action
    memo_id: str
    who: str = Field(min_length=1)
    why: str = Field(min_length=1)
    ts: Timestamp
    adjustments: tuple[Adjustment, ...] = Field(default=(), description="Terms put in the book")
    withdrawn: tuple[str, ...] = Field(default=(), description="Ids of terms taken out of it")
    settles: tuple[Settled, ...] = Field(default=(), exclude_if=lambda settled: not settled)
    undoes: str | None = Field(
        default=None,
        exclude_if=lambda undone: not undone,
        description="The id of a decision that no longer counts. The action is then `withdraw`",
    )

    @property
    def id(self) -> str:
        ids = (*(a.id for a in self.adjustments), *self.withdrawn, *map(repr, self.settles))
        ids += (self.undoes,) if self.undoes else ()
        return content_id(self.action, self.memo_id, self.who, str(self.ts), *ids)

    @property
    def known_ts(self) -> int:
        """When the decision was made."""
        return self.ts

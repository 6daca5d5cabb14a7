"""A memo, and the parser's reading of it: its outcome, its terms and the evidence for them."""

from typing import Literal, Self

from pydantic import Field

from underlier.model.adjustment import Adjustment, Day
from underlier.model.news import News
from underlier.model.record import MemoNumber, Part, Record, Timestamp
from underlier.model.times import day_start

Outcome = Literal["accepted", "review", "ignored", "rejected"]


class MemoEnvelope(Part):
    """The JSON form of a record on the memos topic. The memo's bare bytes are accepted too."""

    text: str
    source: str | None = None


class Memo(Part):
    """The header of one OCC information memo."""

    id: str = Field(description="Derived from the memo's words, whatever form they came in")
    number: MemoNumber | None = None
    date: Day | None = None
    subject: str | None = None
    company: str | None = None
    revision: str | None = Field(default=None, description="The update or correction notice")
    roots: tuple[str, ...] = Field(default=(), description="Every root it names, old and new")
    source: str | None = None
    received_ts: Timestamp | None = None


class Problem(Part):
    """Something that the parser could not read or verify in a memo."""

    code: str
    message: str
    severity: Literal["error", "warning"] = Field(
        default="error", description="A warning does not hold the memo"
    )


class Evidence(Part):
    """The words behind one value: `text[start:end]` of the reading, in code points."""

    field: str
    value: str
    start: int
    end: int
    roots: tuple[str, ...] = Field(default=(), description="Empty for the memo as a whole")


class Check(Part):
    """A cross-check that passed: two statements of one thing in the memo agree."""

    code: str
    message: str


class Sentence(Part):
    """What the parser made of `text[start:end]` of the reading."""

    start: int
    end: int
    verdict: Literal["boilerplate", "understood", "unknown"]
    rule: str | None = Field(default=None, description="The rule that matched it")
    holds: bool = Field(default=False, description="It is a reason why the memo is held")


class Reading(Record):
    """The parser's verdict on one memo."""

    memo: Memo
    outcome: Outcome
    problems: tuple[Problem, ...] = ()
    adjustments: tuple[Adjustment, ...] = Field(default=(), description="Empty unless accepted")
    drafts: tuple[Adjustment, ...] = Field(
        default=(), description="What could be read of a held memo. Never priced"
    )
    checks: tuple[Check, ...] = ()
    evidence: tuple[Evidence, ...] = ()
    sentences: tuple[Sentence, ...] = ()
    news: News | None = Field(
        default=None,
        exclude_if=lambda news: news is None,
        description="Links to other memos, events and expiries; or what a list of OCC's holds",
    )
    text: str = Field(default="", description="The memo as the parser saw it")

    def received(self, ts: int) -> Self:
        """The same reading, stamped with the time that the memo arrived."""
        stamp = {"received_ts": ts}
        return self.model_copy(
            update={
                "memo": self.memo.model_copy(update=stamp),
                "adjustments": tuple(a.model_copy(update=stamp) for a in self.adjustments),
                "news": self.news and self.news.received(ts),
            }
        )

    @property
    def known_ts(self) -> int:
        """When the memo was received, or else the start of its own date."""
        return self.memo.received_ts or (day_start(self.memo.date) if self.memo.date else 0)

"""The book's facts other than terms: how memos bear on one another, and what OCC's lists hold."""

import datetime
from decimal import Decimal
from functools import cached_property
from typing import Literal, Self

from pydantic import Field

from underlier.model.adjustment import Day, Positive, Root, Symbol
from underlier.model.record import Exact, Part, Record, content_id
from underlier.model.times import NEVER, day_of, day_start


class Expiry(Part):
    """The day on which rights or warrants in a deliverable expire."""

    symbol: str = Field(description="Empty for whatever rights or warrants the roots deliver")
    day: Day


class Notice(Part):
    """What one memo says apart from its terms: its event, and how it bears on other memos.

    A `lacking` memo is one of which we have only the subject line, from OCC's index or RSS.
    """

    standing: Literal["accepted", "held", "ignored", "lacking"]
    memo_id: str = ""
    number: int | None = None
    date: Day | None = None
    event: str = Field(default="", description="The subject's words for what happens")
    kinds: tuple[str, ...] = ()
    day: Day | None = Field(default=None, description="The effective date, or the one called off")
    roots: tuple[str, ...] = ()
    new_roots: tuple[str, ...] = Field(default=(), description="Those named only as new symbols")
    changes: bool = Field(default=False, description="It changes the terms of its roots")
    stocks: tuple[str, ...] = Field(default=(), description="Securities that its event changes")
    revised: bool = False
    repeats: bool = Field(default=False, description="It is sent again with the same terms")
    calls_off: bool = Field(default=False, description="It postpones or cancels an earlier memo")
    until: Day | None = Field(default=None, description="The date that the event is put off to")
    replaces: tuple[int, ...] = Field(default=(), description="Memos that it names as void")
    keeps: bool = Field(default=False, description="It says that its roots are not adjusted")
    expiries: tuple[Expiry, ...] = ()
    accelerated: Day | None = Field(default=None, description="The expiry of its cash roots")

    @cached_property
    def id(self) -> str:
        return content_id(self.model_dump_json(exclude_defaults=True))

    @property
    def memo_ts(self) -> int:
        """The start of the memo's own date, or 0 if it has none."""
        return _start(self.date, 0)

    @property
    def start(self) -> int:
        """When its event takes effect, or NEVER if that is not known."""
        return _start(self.until if self.calls_off else self.day, NEVER)


class Listing(Part):
    """What one root delivers, by OCC's report."""

    shares: dict[Symbol, Positive] = Field(default={})
    cash: Exact = Decimal(0)
    lacking: int = Field(default=0, description="Components that the report counts and omits")


class Report(Part):
    """One day's special settlements report: all of it, or how it differs from `base`."""

    id: str
    day: Day
    whole: bool = Field(description="Its rows add up to its total, so a missing root is unlisted")
    roots: dict[Root, Listing] = Field(default={})
    base: str | None = Field(default=None, description="The id of another report")
    gone: tuple[str, ...] = Field(default=(), description="Roots of the base that this one lacks")


class News(Record):
    """The notices or the report from one input: all that a pricer needs but terms and holds."""

    memo_id: str
    notices: tuple[Notice, ...] = ()
    report: Report | None = None
    received_ts: int | None = None

    def received(self, ts: int) -> Self:
        """A copy stamped with its arrival time, which also dates any notice that has no date."""
        day = {"date": day_of(ts)}
        notices = tuple(
            n if n.date else Notice.model_validate(n.model_dump() | day) for n in self.notices
        )
        return self.model_copy(update={"received_ts": ts, "notices": notices})

    @property
    def known_ts(self) -> int:
        """When it was received, or else its earliest date. Each notice counts from its own."""
        if self.received_ts:
            return self.received_ts
        if self.report:
            return day_start(self.report.day)
        return min((notice.memo_ts for notice in self.notices), default=0)


def _start(day: datetime.date | None, otherwise: int) -> int:
    return day_start(day) if day else otherwise

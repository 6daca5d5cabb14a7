"""The book's facts other than terms: how memos bear on one another, and what OCC's lists hold."""

import datetime
from decimal import Decimal
from functools import cached_property
from operator import not_
from typing import Literal, Self

from pydantic import Field

from underlier.model.adjustment import Amount, Day, Positive, Root, Symbol
from underlier.model.record import MemoNumber, Part, Record, Timestamp, content_id
from underlier.model.symbols import is_standard
from underlier.model.times import NEVER, day_of, day_start

# The day of a vendor's answer that has no date, until it arrives on a topic.
UNDATED = datetime.date(1970, 1, 1)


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
    number: MemoNumber | None = None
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
    """What one root delivers, by OCC's report or by a vendor."""

    shares: dict[Symbol, Positive] = Field(default={})
    cash: Amount = Decimal(0)
    lacking: int = Field(default=0, description="Components that the report counts and omits")
    # They are counted in `lacking` too, so that 2603d66 does not take them for zero.
    pending: int = Field(default=0, exclude_if=not_, description="Amounts that are not fixed yet")
    multiplier: Positive | None = Field(default=None, exclude_if=not_, description="A vendor's")

    @property
    def omits_components(self) -> bool:
        """Whether more is missing than the amounts that are pending."""
        return self.lacking > self.pending

    def is_standard(self, root: str) -> bool:
        """Whether it is just 100 shares of the root's own stock.

        An ordinary root is in the report too if it settles in some special way.
        """
        alone = len(self.shares) == 1 and not (self.cash or self.lacking)
        return alone and all(
            count == 100 and is_standard(root, "option", s) for s, count in self.shares.items()
        )


class Report(Part):
    """One day's special settlements report: all of it, or how it differs from `base`."""

    id: str
    day: Day
    whole: bool = Field(description="Its rows add up to its total, so a missing root is unlisted")
    roots: dict[Root, Listing] = Field(default={})
    base: str | None = Field(default=None, description="The id of another report")
    gone: tuple[str, ...] = Field(default=(), description="Roots of the base that this one lacks")


class VendorAnswer(Report):
    """What Alpaca says that some roots deliver. It is never `whole`: it proves no root unlisted.

    Its id starts with its time, so that the later of one day's answers governs.
    """

    ts: Timestamp | None = Field(
        default=None, description="When it was asked for, or else received"
    )

    @classmethod
    def of(cls, roots: dict[str, Listing], ts: int | None) -> Self:
        content = (f"{root}{roots[root].model_dump_json()}" for root in sorted(roots))
        answer_id = f"{ts or 0:013}-{content_id(*content)}"
        return cls(id=answer_id, day=day_of(ts) if ts else UNDATED, whole=False, roots=roots, ts=ts)


class News(Record):
    """The notices or the list from one input: all that a pricer needs but terms and holds."""

    memo_id: str
    notices: tuple[Notice, ...] = ()
    report: Report | None = None
    vendor: VendorAnswer | None = Field(default=None, exclude_if=not_)
    received_ts: Timestamp | None = None

    @property
    def lists_roots(self) -> bool:
        """Whether it is OCC's report or a vendor's answer, whose warnings bear on prices."""
        return bool(self.report or self.vendor)

    def received(self, ts: int) -> Self:
        """A copy stamped with its arrival time, which also dates whatever has no date."""
        if self.vendor and not self.vendor.ts:
            answer = VendorAnswer.of(self.vendor.roots, ts)
            return type(self)(memo_id=answer.id, vendor=answer, received_ts=ts)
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
        if self.vendor:
            return self.vendor.ts or 0
        if self.report:
            return day_start(self.report.day)
        return min((notice.memo_ts for notice in self.notices), default=0)


def _start(day: datetime.date | None, otherwise: int) -> int:
    return day_start(day) if day else otherwise

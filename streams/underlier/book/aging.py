"""What time alone does to a root: its terms grow overdue or old, and its series expire."""

from calendar import monthrange
from collections.abc import Sequence
from datetime import date, timedelta
from functools import lru_cache

from underlier.book.entry import BookEntry
from underlier.book.index import FactIndex
from underlier.book.terms import Step
from underlier.model.doubt import DoubtEvidence
from underlier.model.times import day_after, day_of, day_start

_PROVISIONAL_DAYS = 90
# The longest that a listed series runs.
_SERIES_MONTHS = 39


@lru_cache(maxsize=4096)
def overdue(since: int) -> tuple[int, DoubtEvidence]:
    """When terms that are provisional from `since` become overdue, and the doubt then."""
    day = day_of(since)
    message = f"the terms have been provisional since {day}: send OCC's settlement memo"
    due = day_after(day + timedelta(days=_PROVISIONAL_DAYS))
    return due, DoubtEvidence.of("overdue", str(day), message)


@lru_cache(maxsize=4096)
def old_terms(since: int) -> tuple[int, DoubtEvidence]:
    """When a root that began at `since` can have no series left, and the doubt then."""
    day = day_of(since)
    year, month = divmod(day.year * 12 + day.month - 1 + _SERIES_MONTHS, 12)
    last = day.replace(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))
    message = f"the root dates from {day}, so no series should be left: check OCC's report"
    return day_after(last), DoubtEvidence.of("old-terms", str(day), message)


def provisional_since(lifetime: Sequence[Step]) -> int | None:
    """When the root's terms became provisional, or None if they are not so now."""
    since = None
    for step in reversed(lifetime):
        if step.entry.status != "provisional":
            break
        since = step.start
    return since


def doubt_times(entry: BookEntry) -> list[int]:
    """The times at which these terms could raise a doubt by their age."""
    if entry.standard or entry.status not in ("final", "provisional"):
        return []
    late = [overdue(entry.start)[0]] if entry.status == "provisional" else []
    return [old_terms(entry.start)[0], *late]


def accelerated_expiry(index: FactIndex, lifetime: Sequence[Step], now: int) -> date | None:
    """The day to which OCC last advanced the expirations of a root that delivers only cash."""
    terms = lifetime[-1].entry
    if terms.legs or terms.root not in index.notices:
        return None
    since = min(step.start for step in lifetime if not step.entry.legs)
    stated = [
        notice.accelerated
        for notice in index.notices_of(terms.root)
        if notice.accelerated and day_start(notice.accelerated) >= since and notice.memo_ts <= now
    ]
    return stated[-1] if stated else None

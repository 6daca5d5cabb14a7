"""An adjustment reduced to what pricing needs, and which of two adjustments governs."""

import sys
from collections.abc import Iterable, Sequence
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple, Self

from underlier.model.adjustment import QUIET_KINDS, SHARE_EVENTS, Adjustment, Status
from underlier.model.symbols import is_standard
from underlier.model.times import NEVER, day_start

_DAY = 86_400_000
# Most roots have one of a few weights.
_shared = lru_cache(maxsize=4096)(Decimal)


class Entry(NamedTuple):
    """A fifth of an Adjustment's size, so that every worker can hold the whole book."""

    id: str
    root: str
    previous_root: str | None
    status: Status
    start: int
    legs: tuple[tuple[str, Decimal], ...]
    cash: Decimal
    standard: bool
    quiet: bool
    share_event: bool
    recited: bool
    memo_number: int | None
    dated: int
    version: tuple[int, bool]

    @classmethod
    def of(cls, terms: Adjustment) -> Self:
        formula = terms.formula if terms.status != "retired" else None
        weights = formula.legs.items() if formula else ()
        legs = tuple((sys.intern(symbol), _shared(str(weight))) for symbol, weight in weights)
        cash = formula.cash if formula else Decimal(0)
        start = day_start(terms.effective_date) if terms.effective_date else NEVER
        undated = terms.decided_ts or (0 if start == NEVER else start)
        return cls(
            id=terms.id,
            root=sys.intern(terms.root),
            previous_root=terms.previous_root if terms.previous_root != terms.root else None,
            status=terms.status,
            start=start,
            legs=legs,
            cash=cash,
            standard=len(legs) == 1
            and legs[0][1] == 1
            and cash == 0
            and terms.multiplier == 100
            and is_standard(terms.root, terms.product, legs[0][0]),
            quiet=bool(terms.kinds) and QUIET_KINDS.issuperset(terms.kinds),
            share_event=not SHARE_EVENTS.isdisjoint(terms.kinds),
            recited=terms.recited,
            memo_number=terms.memo_number,
            dated=day_start(terms.memo_date) if terms.memo_date else undated,
            version=(terms.decided_ts or 0, terms.revised),
        )


def latest(entries: Sequence[Entry]) -> Sequence[Entry]:
    """The entries from the latest memo; several when nothing in the memos puts one last.

    Arrival order plays no part. A memo that sets terms outranks one that only recites them, whose
    formula is never the printed one.
    """
    if len(entries) == 1:
        return entries
    newest = max((not e.recited, e.dated) for e in entries)
    left = [e for e in entries if (not e.recited, e.dated) == newest]
    highest = max(e.memo_number or 0 for e in left)
    left = [e for e in left if e.memo_number in (None, highest)]
    version = max(e.version for e in left)
    return sorted((e for e in left if e.version == version), key=lambda e: (e.status, e.id))


def is_later(entry: Entry, than: Entry) -> bool:
    return than not in latest((entry, than))


def is_replaced(old: Entry, related: Iterable[Entry]) -> bool:
    """Whether a later memo on the same event moved it to another date or root."""
    for new in related:
        if new.dated < old.dated or new is old or new.recited or old.recited:
            continue
        same_source = old.previous_root is not None and new.previous_root == old.previous_root
        same_root = new.root == old.root
        if old.memo_number is not None and new.memo_number == old.memo_number:
            # An operator's terms for one date say nothing of the memo's other dates.
            reissued = (new.dated, new.version[1]) != (old.dated, old.version[1])
            same_event = reissued and (same_root or same_source)
        else:
            # Roots get reused, so only news from before the event can be about that event.
            same_event = same_root and same_source and new.dated < old.start + _DAY < NEVER
        if same_event and is_later(new, old):
            return True
    return False

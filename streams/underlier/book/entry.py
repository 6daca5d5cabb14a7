"""An adjustment reduced to what pricing needs, and which of two adjustments governs."""

import sys
from collections.abc import Sequence
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple, Self

from underlier.model.adjustment import PAPERWORK_KINDS, SHARE_EVENTS, Adjustment, Status
from underlier.model.record import EXACT
from underlier.model.symbols import is_standard
from underlier.model.times import NEVER, day_start

# The kind of terms that were taken from OCC's report.
REPORT = "report"

# Most roots have one of a few weights, sizes and sets of kinds, so one object serves them all.
_shared_decimal = lru_cache(maxsize=4096)(Decimal)
_shared_kinds = lru_cache(maxsize=1024)(frozenset[str])
_FIRST_VERSIONS = {False: (0, False), True: (0, True)}


class ContractSize(NamedTuple):
    """A contract's multiplier, and how an adjustment rescales its underlying.

    One old share is worth `factor` times the new price, plus `reduction`.
    """

    option: bool
    multiplier: Decimal
    factor: Decimal
    reduction: Decimal


@lru_cache(maxsize=1024)
def size_of(
    option: bool, multiplier: str, contracts: str = "1", reduction: str = "0"
) -> ContractSize:
    factor = EXACT.divide(EXACT.multiply(Decimal(multiplier), Decimal(contracts)), 100)
    return ContractSize(option, Decimal(multiplier), factor, Decimal(reduction))


class BookEntry(NamedTuple):
    """An adjustment reduced to what the book needs.

    It is a fifth of an Adjustment's size, so that every worker can hold the whole book. `start` is
    the start of the effective date, and `memo_ts` that of the memo's date. A `standard` entry
    delivers just 100 shares of the root's own stock.
    """

    id: str
    root: str
    previous_root: str | None
    status: Status
    start: int
    legs: tuple[tuple[str, Decimal], ...]
    cash: Decimal
    standard: bool
    kinds: frozenset[str]
    size: ContractSize
    recited: bool
    memo_number: int | None
    memo_ts: int
    version: tuple[int, bool]

    @classmethod
    def of(cls, terms: Adjustment) -> Self:
        formula = terms.formula if terms.status != "retired" else None
        weights = formula.legs.items() if formula else ()
        legs = tuple(
            (sys.intern(symbol), _shared_decimal(str(weight))) for symbol, weight in weights
        )
        cash = _shared_decimal(str(formula.cash) if formula else "0")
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
            kinds=_shared_kinds(terms.kinds),
            size=size_of(
                terms.product == "option",
                str(terms.multiplier),
                str(terms.contract_multiplier),
                str(terms.strike_reduction),
            ),
            recited=terms.recited,
            memo_number=terms.memo_number,
            memo_ts=day_start(terms.memo_date) if terms.memo_date else undated,
            version=(terms.decided_ts, terms.revised)
            if terms.decided_ts
            else _FIRST_VERSIONS[terms.revised],
        )

    @property
    def source_root(self) -> str:
        """The root whose contracts these terms adjust."""
        return self.previous_root or self.root

    @property
    def revised(self) -> bool:
        return self.version[1]

    @property
    def paperwork_only(self) -> bool:
        """Whether the event leaves the shares as they were, as a change of symbol does."""
        return bool(self.kinds) and self.kinds <= PAPERWORK_KINDS

    @property
    def share_event(self) -> bool:
        """Whether the event changes what one share of the old stock is worth."""
        return not SHARE_EVENTS.isdisjoint(self.kinds)


def latest(entries: Sequence[BookEntry]) -> Sequence[BookEntry]:
    """The entries from the latest memo; several when nothing in the memos puts one last.

    Arrival order plays no part. A memo that sets terms outranks one that only recites them, whose
    formula is never the printed one.
    """
    if len(entries) == 1:
        return entries
    newest = max((not e.recited, e.memo_ts) for e in entries)
    candidates = [e for e in entries if (not e.recited, e.memo_ts) == newest]
    highest = max(e.memo_number or 0 for e in candidates)
    candidates = [e for e in candidates if e.memo_number in (None, highest)]
    version = max(e.version for e in candidates)
    return sorted((e for e in candidates if e.version == version), key=lambda e: (e.status, e.id))


def is_later(entry: BookEntry, than: BookEntry) -> bool:
    """Whether `entry` is from a later memo, or a later version of it, than `than`."""
    return than not in latest((entry, than))

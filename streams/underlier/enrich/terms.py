"""The terms that a root had on a day. A chain's symbols are those of its own day."""

from bisect import bisect_right, insort
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from decimal import Decimal
from operator import itemgetter

from underlier.book.archive import Archive
from underlier.book.terms import Terms
from underlier.contracts.cached_book import CachedBook
from underlier.contracts.ordinary import (
    looks_adjusted,
    ordinary_terms,
    underlying_of,
)
from underlier.contracts.premium.figures import exercise_of
from underlier.model.adjustment import Adjustment
from underlier.model.symbols import canonical
from underlier.model.times import NEVER, day_end, day_of

# No listed option runs for longer, so older terms are those of another company with that ticker.
_LONGEST_LIFE = timedelta(days=31 * 39)


@dataclass(frozen=True, eq=False)
class RootTerms:
    """What is known of one root over some days. It has a `status`, or else a `problem`."""

    root: str
    status: str | None = None
    problem: str | None = None
    multiplier: Decimal | None = None
    legs: tuple[tuple[str, Decimal], ...] = ()
    cash: Decimal = Decimal(0)
    doubts: tuple[str, ...] = ()
    # The day to which OCC has brought its expirations forward.
    expiry: date | None = None
    # The adjustments that its contracts go through after these days.
    later: tuple[Adjustment, ...] = ()
    # Why its stock may have no price, as words to end that message.
    hint: str = ""

    @property
    def stock(self) -> str | None:
        """The stock whose price is the underlying's, if there is no more to the formula."""
        is_plain = len(self.legs) == 1 and self.legs[0][1] == 1 and not self.cash
        return self.legs[0][0] if is_plain else None

    @property
    def is_adjusted(self) -> bool:
        return self.status not in (None, "ordinary")

    @property
    def is_american(self) -> bool:
        return self.status is None or exercise_of(self.root) == "american"


class TermsByDay:
    """Finds roots' terms, and keeps each answer for as many days as it holds.

    `quoted` are the stocks that have quotes, which show whether the root BRKB is BRK.B's.
    """

    def __init__(self, book: Archive, quoted: Collection[str]) -> None:
        self.cached = CachedBook(book)
        self._book = book
        self._quoted = quoted
        self._held: dict[str, list[str]] = {}
        for reading in self.cached.held_memos:
            for root in reading.memo.roots:
                self._held.setdefault(root, []).append(str(reading.memo.number or reading.memo.id))
        self._priced_roots = set(book.roots())
        self._constant: dict[str | None, RootTerms | None] = {None: RootTerms("")}
        # For each root, in order: a moment, the moment until which the terms hold, and the terms.
        self._periods: dict[str, list[tuple[int, int, RootTerms]]] = {}

    def constant(self, root: str | None) -> RootTerms | None:
        """The terms of a root that the book knows nothing of, which hold on any day. Else None."""
        if root not in self._constant and root is not None:
            is_known = root in self._priced_roots or self.cached.has_root(root)
            self._constant[root] = None if is_known else self.on(root, date(2000, 1, 1))
        return self._constant[root]

    def on(self, root: str, day: date | None) -> RootTerms:
        if day is None:
            return RootTerms(root)
        periods, now = self._periods.setdefault(root, []), day_end(day)
        place = bisect_right(periods, now, key=itemgetter(0))
        if place and now < periods[place - 1][1]:
            return periods[place - 1][2]
        firm, anticipated, until = self._book.current_terms(root, now)
        terms = self._terms(root, day, firm, anticipated)
        later = tuple(self._book.lineage(root, now, NEVER - 1))
        held = [f"held-memo: memo {memo} names {root}" for memo in self._held.get(root, ())]
        terms = replace(terms, later=later, doubts=(*terms.doubts, *held))
        changes = self._change_times(root, firm, anticipated, later)
        until = min([until, *(moment for moment in changes if moment > now)])
        insort(periods, (now, until, terms), key=itemgetter(0))
        return terms

    def _change_times(
        self,
        root: str,
        firm: Terms | None,
        anticipated: Terms | None,
        later: Collection[Adjustment],
    ) -> Iterator[int]:
        """When the answer may change, though the pricer's terms do not."""
        yield from (step.start for step in self.cached.timeline(root))
        yield from (day_end(t.effective_date) for t in later if t.effective_date)
        if firm:
            yield day_end(day_of(firm.since) + _LONGEST_LIFE)
        if anticipated:
            yield self._start_of(anticipated)

    def _terms(
        self, root: str, day: date, firm: Terms | None, anticipated: Terms | None
    ) -> RootTerms:
        if firm and firm.status == "retired":
            # Terms that were anticipated before the root ended are not those of a later one.
            anticipated = anticipated if self._start_of(anticipated) > firm.since else None
            firm = None
        if not looks_adjusted(root) and (not firm or day >= day_of(firm.since) + _LONGEST_LIFE):
            return self._ordinary(root, day)
        if firm and firm.conflict:
            return RootTerms(root, problem=f"memos disagree on the terms of {root}")
        if firm and not firm.withheld:
            return self._adjusted(firm, firm, firm.status, day)
        if anticipated and not anticipated.withheld and self._start_of(anticipated) <= day_end(day):
            return self._adjusted(anticipated, firm or anticipated, "indicative", day)
        if firm:
            codes = ", ".join(dict.fromkeys(doubt.code for doubt in firm.doubts))
            return RootTerms(root, problem=f"its terms are in doubt ({codes})", doubts=_words(firm))
        return RootTerms(root, problem=self._why_no_terms(root, day))

    def _start_of(self, anticipated: Terms | None) -> int:
        """When terms that are not firm could first apply, and their legs' quotes be used."""
        if anticipated is None or anticipated.status == "retired":
            return NEVER
        effective = self._book.adjustments[anticipated.adjustment_id].effective_date
        starts = (leg.quotes_from for leg in anticipated.legs)
        return max(anticipated.since, day_end(effective) if effective else 0, *starts)

    def _ordinary(self, root: str, day: date) -> RootTerms:
        name = underlying_of(root)
        dotted = f"{name[:-1]}.{name[-1]}"
        stock = dotted if dotted in self._quoted and name not in self._quoted else name
        ended = self._how_it_ended(root, day)
        return RootTerms(
            root,
            "ordinary",
            multiplier=ordinary_terms(root, stock).multiplier,
            legs=((stock, Decimal(1)),),
            hint=f": {ended}" if ended else "",
        )

    def _adjusted(self, terms: Terms, doubted: Terms, status: str, day: date) -> RootTerms:
        adjustment = self._book.adjustments[terms.adjustment_id]
        if adjustment.product != "option":
            return RootTerms(terms.root, problem=f"{terms.root} is a futures root")
        return RootTerms(
            terms.root,
            status,
            multiplier=adjustment.multiplier,
            legs=tuple((canonical(leg.symbol), leg.weight) for leg in terms.legs),
            cash=terms.cash,
            doubts=_words(doubted),
            expiry=self.cached.expiry(terms.root, day),
        )

    def _how_it_ended(self, root: str, day: date) -> str | None:
        begun = [step for step in self.cached.timeline(root) if step.start <= day_end(day)]
        if not begun or not begun[-1].retired:
            return None
        became = begun[-1].entry.root
        what = "was retired" if became == root else f"became {became}"
        return f"{root} {what} on {day_of(begun[-1].start)}"

    def _why_no_terms(self, root: str, day: date) -> str:
        if ended := self._how_it_ended(root, day):
            return ended
        if expiry := self.cached.expiry(root, day):
            return f"OCC brought the expiration of {root} forward to {expiry}"
        if coming := [step for step in self.cached.timeline(root) if step.start > day_end(day)]:
            return f"the first known terms of {root} are from {day_of(coming[0].start)}"
        if root in self._held:
            return f"memo {self._held[root][0]} names {root}, but it is held for review"
        return f"no memo or report gives the terms that {root} had that day"


def _words(terms: Terms) -> tuple[str, ...]:
    return tuple(f"{doubt.code}: {doubt.message}" for doubt in terms.doubts)

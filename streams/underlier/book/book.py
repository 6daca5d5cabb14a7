"""The book: every adjustment, held memo, notice and decision, whatever order they came in."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from underlier.book import aging, evidence
from underlier.book.case import Case, case_of, shown
from underlier.book.doubts import Inquiry
from underlier.book.entry import REPORT, Entry, is_later
from underlier.book.index import Fact as Fact
from underlier.book.index import Index, ticker
from underlier.book.supersession import SOON, is_firm, stands
from underlier.book.terms import (
    Leg,
    Step,
    Terms,
    anticipated_terms,
    ended,
    life_of,
    timeline,
)
from underlier.model.doubt import Doubt
from underlier.model.symbols import canonical
from underlier.model.times import NEVER

_CONFIRMED = frozenset({REPORT})


class Outlook(NamedTuple):
    """A root's two price streams at one moment, and when time alone next changes them."""

    firm: Terms | None
    anticipated: Terms | None
    changes_at: int


class Book:
    """Facts only accumulate, and every answer is a function of the set of them."""

    def __init__(self, facts: Iterable[Fact] = ()) -> None:
        self._index = Index()
        for fact in facts:
            self.file(fact)

    def file(self, fact: Fact) -> None:
        """For many facts at a time: `take_touched` then names the roots once."""
        self._index.file(fact)

    def take_touched(self) -> set[str]:
        """The roots whose outlook may have changed since the last call."""
        return self._index.take_touched()

    def add(self, fact: Fact) -> set[str]:
        self.file(fact)
        return self.take_touched()

    def roots(self) -> list[str]:
        """Every root that has terms of its own, from a memo or from OCC's report."""
        return sorted({*self._index.own, *self._index.reports.roots})

    def symbols(self, root: str) -> set[str]:
        """Every leg that the root has been or may be priced from."""
        index = self._index
        legs = {s for e in index.own.get(root, ()) if not e.standard for s, _ in e.legs}
        if index.reports.editions:
            legs |= index.reports.symbols(root)
        return legs | evidence.watched(index, root)[1]

    def delivering(self, stock: str, now: int) -> list[str]:
        """The roots that have this stock in their deliverable."""
        name = ticker(canonical(stock))
        found = ((r, self.case(r, now).firm) for r in sorted(self._index.holders.get(name, ())))
        return [r for r, firm in found if firm and any(ticker(s) == name for s, *_ in firm.legs)]

    def hint(self, stock: str, now: int) -> str:
        """What to add to the answer that there is no such root."""
        roots = self.delivering(stock, now)
        return f". {stock} is delivered by {', '.join(roots)}" if roots else ""

    def doubts(self, root: str, now: int) -> tuple[Doubt, ...]:
        firm = self.case(root, now).firm
        return firm.doubts if firm else ()

    def expiry(self, root: str, now: int) -> date | None:
        """The day to which a cash root's expirations were advanced."""
        life = life_of(self.timeline(root), now)
        return aging.accelerated_expiry(self._index, life, now) if life else None

    def newest(self, root: str) -> int:
        """When the root's newest terms start, or the newest news against them does."""
        index = self._index
        times = [step.start for step in self.timeline(root)]
        if said := index.reports.said(root, NEVER - 1):
            times.append(said.last)
        if not times:
            return NEVER - 1
        for name in evidence.watched(index, root)[0]:
            telling = [n for n in index.notices_of(name) if n.changes or n.stocks or n.calls_off]
            times += [time for entry in index.about(name) for time in (entry.start, entry.dated)]
            times += [time for notice in telling for time in (notice.start, notice.dated)]
        return max(time for time in times if time != NEVER)

    def outlook(
        self, root: str, now: int, *, standard: bool = False, ending: bool = False
    ) -> Outlook:
        """With `standard`, a root that delivers just its own stock has terms too.

        With `ending`, a root that may once have had implied terms is told to have them no more.
        """
        index = self._index
        own = index.own.get(root, ())
        if not own and root not in index.reports.roots:
            return Outlook(None, None, NEVER)
        if len(own) == 1 and not index.reports.editions and (plain := _plain(index, own[0], now)):
            return plain
        related, steps = self._related(root), self.timeline(root)
        said = index.reports.said(root, now) if index.reports.editions else None
        names = evidence.watched(index, root)[0]
        firm, _, implied = case_of(
            index, root, steps, said, now, standard=standard, evidence=bool(names or said)
        )
        anticipated = self._anticipated(root, related, standard, now)
        if implied and (
            anticipated is None or anticipated.status == "retired" or not life_of(steps, now)
        ):
            anticipated = implied
        elif ending and firm and not anticipated and (names or root in index.reports.roots):
            anticipated = Terms(root, firm.adjustment_id, firm.memo_number, "retired", firm.since)

        holds = flagging = {hold.memo_id for hold in index.holds.get(root, ())}
        for entry in own if index.holds else ():
            pending = {hold.memo_id for hold in evidence.pending_holds(index, entry)}
            holds = holds | pending
            if any(terms and terms.adjustment_id == entry.id for terms in (firm, anticipated)):
                flagging = flagging | pending
        held = tuple(sorted(flagging - index.closed))
        # Every part only grows, with time and with the book, so workers agree on which is newer.
        rev = len(holds) + len(holds & index.closed) + len(index.settled.get(root, ()))
        rev += sum(1 + (e.start <= now) + (e.id in index.withdrawn) for e in related)
        moments = list(evidence.moments(index, names))
        ages = [due for e in own for due in aging.moments(e)]
        # Age takes no price away, so the next quote tells of it. A cash root has no next quote.
        rev += sum(due <= now for e in own if not e.legs for due in aging.moments(e))
        rev += sum(1 + (moment <= now) for moment in moments)
        moments += [e.start for e in related]
        if said:
            rev += said.changes + sum(moment < said.last for moment in moments)
            rev += sum(due - SOON < said.last for due in ages)
            rev += sum(e.dated < said.last for e in own)
        return Outlook(
            firm and firm._replace(held=held, rev=rev),
            anticipated and anticipated._replace(held=held, rev=rev),
            min([index.reports.next_after(now), *(t for t in (*moments, *ages) if t > now)]),
        )

    def case(self, root: str, now: int) -> Case:
        said = self._index.reports.said(root, now)
        return case_of(self._index, root, self.timeline(root), said, now)

    def timeline(self, root: str) -> list[Step]:
        index = self._index
        own = [e for e in index.own.get(root, ()) if is_firm(index, e)]
        successors = [e for e in index.successors.get(root, ()) if is_firm(index, e)]
        if any(e.kinds == _CONFIRMED for e in own):
            # Terms that were confirmed for want of a memo give way to one.
            told = timeline([e for e in own if e.kinds != _CONFIRMED], successors)
            own = [e for e in own if e.kinds != _CONFIRMED or not life_of(told, e.start)]
        return timeline(own, successors)

    def _anticipated(
        self, root: str, related: list[Entry], standard: bool, now: int
    ) -> Terms | None:
        index = self._index
        own = index.own.get(root, ())
        hoped = [e for e in own if e.status == "anticipated" and (standard or not e.standard)]
        if not hoped:
            return None
        # Paperwork on an earlier event does not mean that the anticipated one has happened.
        news = [e for e in related if not e.recited and not e.quiet and is_firm(index, e)]
        if still := [e for e in hoped if stands(index, e) and not _happened(e, news)]:
            terms = anticipated_terms(still)
            life = [Step(NEVER, index.entries[terms.adjustment_id], retired=False)]
            return terms._replace(doubts=shown(Inquiry(index, life, None, now).missing()))
        last = max(hoped, key=lambda e: (e.dated, e.id))
        return ended(root, last, last.dated)

    def _related(self, root: str) -> list[Entry]:
        """The root's entries, those that it became, and others made from the same old roots."""
        own = self._index.own.get(root, ())
        related = {e.id: e for e in own}
        for name in {root, *(e.previous_root for e in own if e.previous_root)}:
            related.update((e.id, e) for e in self._index.successors.get(name, ()))
        return list(related.values())


def _plain(index: Index, entry: Entry, now: int) -> Outlook | None:
    """The usual root's outlook, at a tenth of the cost: a worker asks for each as it starts."""
    if entry.status != "final" or entry.standard or not entry.legs or entry.start > now:
        return None
    if not evidence.is_alone(index, entry):
        return None
    due, old = aging.old_terms(entry.start)
    legs = tuple([Leg(symbol, weight, entry.start) for symbol, weight in entry.legs])
    terms = Terms(
        entry.root, entry.id, entry.memo_number, "final", entry.start, legs, entry.cash,
        rev=2, doubts=(old.doubt,) if due <= now else (),
    )  # fmt: skip
    return Outlook(terms, None, due if due > now else NEVER)


def _happened(hoped: Entry, news: Iterable[Entry]) -> bool:
    """Whether a memo at least as late has given firm terms for the anticipated event."""
    source = hoped.source
    return any(
        (e.root == hoped.root or e.previous_root == source)
        and e.source in (source, hoped.root)
        and not is_later(hoped, e)
        for e in news
    )

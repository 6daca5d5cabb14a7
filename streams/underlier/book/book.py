"""The book: every adjustment, held memo and decision, whatever order they came in."""

from collections.abc import Iterable
from typing import NamedTuple

from underlier.book.entry import Entry, is_later, is_replaced
from underlier.book.terms import Step, Terms, anticipated_terms, ended, firm_terms, timeline
from underlier.model.adjustment import Adjustment
from underlier.model.decision import Decision
from underlier.model.memo import Reading
from underlier.model.times import NEVER

Fact = Adjustment | Reading | Decision


class Outlook(NamedTuple):
    """A root's two price streams at one moment, and when time alone next changes them."""

    firm: Terms | None
    anticipated: Terms | None
    changes_at: int


class Book:
    """Facts only accumulate, and every answer is a function of the set of them."""

    def __init__(self, facts: Iterable[Fact] = ()) -> None:
        self._entries: dict[str, Entry] = {}
        self._own: dict[str, list[Entry]] = {}
        self._successors: dict[str, list[Entry]] = {}
        self._withdrawn: set[str] = set()
        self._holds: dict[str, set[str]] = {}
        self._settled: set[str] = set()
        for fact in facts:
            self.add(fact)

    def add(self, fact: Fact) -> set[str]:
        """Returns the roots whose outlook may have changed."""
        if isinstance(fact, Adjustment):
            return self._add_terms(fact)
        touched: set[str] = set()
        for terms in fact.adjustments:
            touched |= self._add_terms(terms)
        if isinstance(fact, Decision):
            touched |= self._add_decision(fact)
        elif fact.outcome == "review":
            for root in fact.memo.roots:
                self._holds.setdefault(root, set()).add(fact.memo.id)
                touched.add(root)
        return touched

    def roots(self) -> list[str]:
        """Every root that has terms of its own."""
        return sorted(self._own)

    def symbols(self, root: str) -> set[str]:
        """Every leg that the root has been or will be priced from."""
        return {s for e in self._own.get(root, ()) if not e.standard for s, _ in e.legs}

    def outlook(self, root: str, now: int, *, standard: bool = False) -> Outlook:
        """With `standard`, a root that delivers just its own stock has terms too."""
        own = self._own.get(root)
        if not own:
            return Outlook(None, None, NEVER)
        related = self._related(root)
        firm = firm_terms(root, self.timeline(root), now, standard)
        # Terms that were withdrawn or put off may have been priced already, so say that they ended.
        priced = (e for e in own if e.status in ("final", "provisional") and not e.standard)
        if firm is None and (begun := [e for e in priced if e.start <= now]):
            last = max(begun, key=lambda e: (e.start, e.id))
            firm = ended(root, last, last.start)
        anticipated = self._anticipated(root, related, standard)

        holds = self._holds.get(root, set())
        held = tuple(sorted(holds - self._settled))
        # Every part only grows, with time and with the book, so workers agree on which is newer.
        rev = 2 * len(holds) - len(held)
        rev += sum(1 + (e.start <= now) + (e.id in self._withdrawn) for e in related)
        return Outlook(
            firm and firm._replace(held=held, rev=rev),
            anticipated and anticipated._replace(held=held, rev=rev),
            min((e.start for e in related if e.start > now), default=NEVER),
        )

    def timeline(self, root: str) -> list[Step]:
        return timeline(
            [e for e in self._own.get(root, ()) if self._is_firm(e)],
            [e for e in self._successors.get(root, ()) if self._is_firm(e)],
        )

    def _anticipated(self, root: str, related: list[Entry], standard: bool) -> Terms | None:
        hoped = [
            e for e in self._own[root] if e.status == "anticipated" and (standard or not e.standard)
        ]
        if not hoped:
            return None
        # Paperwork on an earlier event does not mean that the anticipated one has happened.
        news = [e for e in related if not e.recited and not e.quiet and self._is_firm(e)]
        if still := [e for e in hoped if self._stands(e) and not _happened(e, news)]:
            return anticipated_terms(still)
        last = max(hoped, key=lambda e: (e.dated, e.id))
        return ended(root, last, last.dated)

    def _is_firm(self, entry: Entry) -> bool:
        return entry.status != "anticipated" and self._stands(entry)

    def _stands(self, entry: Entry) -> bool:
        rivals = self._own[entry.root] + self._successors.get(entry.previous_root or "", [])
        if self._withdrawn:
            rivals = [e for e in rivals if e.id not in self._withdrawn]
        return entry.id not in self._withdrawn and not is_replaced(entry, rivals)

    def _related(self, root: str) -> list[Entry]:
        """The root's entries, those that it became, and others made from the same old roots."""
        own = self._own[root]
        related = {e.id: e for e in own}
        for name in {root, *(e.previous_root for e in own if e.previous_root)}:
            related.update((e.id, e) for e in self._successors.get(name, ()))
        return list(related.values())

    def _add_terms(self, terms: Adjustment) -> set[str]:
        if terms.id in self._entries:
            return set()
        entry = self._entries[terms.id] = Entry.of(terms)
        self._own.setdefault(entry.root, []).append(entry)
        if entry.previous_root:
            self._successors.setdefault(entry.previous_root, []).append(entry)
        return self._touched_by(entry)

    def _add_decision(self, decision: Decision) -> set[str]:
        touched: set[str] = set()
        self._withdrawn.update(decision.withdrawn)
        for withdrawn in decision.withdrawn:
            if entry := self._entries.get(withdrawn):
                touched |= self._touched_by(entry)
        if decision.action in ("accept", "dismiss"):
            self._settled.add(decision.memo_id)
            touched.update(root for root, memos in self._holds.items() if decision.memo_id in memos)
        return touched

    def _touched_by(self, entry: Entry) -> set[str]:
        if entry.previous_root is None:
            return {entry.root}
        return {entry.previous_root, *(e.root for e in self._successors[entry.previous_root])}


def _happened(hoped: Entry, news: Iterable[Entry]) -> bool:
    """Whether a memo at least as late has given firm terms for the anticipated event."""
    source = hoped.previous_root or hoped.root
    return any(
        (e.root == hoped.root or e.previous_root == source)
        and (e.previous_root or e.root) in (source, hoped.root)
        and not is_later(hoped, e)
        for e in news
    )

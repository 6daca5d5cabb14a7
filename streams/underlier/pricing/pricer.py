"""Keeps a join on the terms that the book gives, as the book grows and time passes."""

import heapq
from collections.abc import Iterable

from underlier.book.book import TermsBook
from underlier.book.terms import Terms
from underlier.model.times import NEVER
from underlier.pricing.kernel import Join
from underlier.pricing.rules import Rules


class Pricer(Join):
    """A join that takes its terms from a book.

    The caller supplies the time, so that the agents and replay run the same code.
    """

    def __init__(self, book: TermsBook, rules: Rules) -> None:
        super().__init__(rules)
        self._book = book
        # Many roots change on one day, so they are kept by the time and cost no object each.
        self._change_times: list[int] = []
        self._roots_changing_at: dict[int, set[str]] = {}

    @property
    def changes_at(self) -> int:
        """When `advance` next has work to do, or NEVER."""
        return self._change_times[0] if self._change_times else NEVER

    def load_terms(self, roots: Iterable[str], now: int, *, known_since: int = 0) -> None:
        """Read these roots' terms from the book. No price of theirs predates `known_since`."""
        for root in sorted(roots):
            # A worker cannot know what the root's last owner published; a replay has no such past.
            ending = not known_since or (root, True) in self.root_pricers
            firm, anticipated, changes_at = self._book.current_terms(root, now, ending=ending)
            if firm:
                self.set_terms(self._not_backdated(firm, False, known_since), indicative=False)
            if anticipated:
                self.set_terms(self._not_backdated(anticipated, True, known_since), indicative=True)
            if changes_at != NEVER:
                if changes_at not in self._roots_changing_at:
                    heapq.heappush(self._change_times, changes_at)
                self._roots_changing_at.setdefault(changes_at, set()).add(root)

    def advance(self, now: int, *, known_since: int = 0) -> None:
        """Start the terms whose date has come."""
        roots: set[str] = set()
        while self.changes_at <= now:
            roots |= self._roots_changing_at.pop(heapq.heappop(self._change_times))
        self.load_terms(roots, now, known_since=known_since)

    def _not_backdated(self, terms: Terms, indicative: bool, known_since: int) -> Terms:
        """The terms, starting no earlier than when they first became known."""
        if known_since <= terms.since:
            return terms
        old = self.root_pricers.get((terms.root, indicative))
        if old and old.terms._replace(since=terms.since, rev=terms.rev) == terms:
            known_since = max(terms.since, old.terms.since)
        return terms._replace(since=known_since)

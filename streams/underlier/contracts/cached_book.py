"""The book's answers about contracts, each worked out once, since a file repeats its questions."""

from datetime import date
from functools import cache

from underlier.book.archive import Archive, Standing
from underlier.book.entry import BookEntry
from underlier.model.adjustment import Adjustment
from underlier.model.times import NEVER, day_end, day_start


class CachedBook:
    """A book whose answers are cached. It is good only while the book does not change."""

    def __init__(self, book: Archive) -> None:
        self.book = book
        self.history = cache(self._history)
        self.own_terms = cache(self._own_terms)
        self.effective_dates = cache(self._effective_dates)
        self.lineage = cache(self._lineage)
        self.past_adjustments = cache(self._past_adjustments)
        self.anticipated = cache(self._anticipated)
        self.expiry = cache(lambda root, day: book.expiry(root, day_end(day)))
        self.report_only_terms = cache(lambda root, day: book.report_only_terms(root, day_end(day)))
        self.missing_memos = cache(lambda root, day: book.missing_memos(root, day_end(day)))
        self.has_root = cache(lambda root: bool(book.history(root, 0)))
        self.keeps_strikes = cache(self._keeps_strikes)
        self.timeline = cache(book.timeline)
        self.delivery_hint = cache(lambda root, day: book.delivery_hint(root, day_end(day)))
        self.held_memos = book.held()
        self._entries: dict[str, BookEntry] = {}

    def entry(self, terms: Adjustment) -> BookEntry:
        """The book's index entry for these terms."""
        if terms.id not in self._entries:
            self._entries[terms.id] = BookEntry.of(terms)
        return self._entries[terms.id]

    def adjustments_between(self, root: str, after: int, day: date) -> list[Adjustment]:
        """What a contract of `root`, open at `after`, went through by the end of `day`."""
        return [t for t in self.lineage(root, after) if (t.effective_date or day) <= day]

    def _history(self, root: str, day: date) -> list[tuple[Adjustment, Standing]]:
        return self.book.history(root, day_end(day))

    def _own_terms(self, root: str, day: date) -> Adjustment | None:
        """The terms in force on `day`, unless the root's contracts have moved to another root."""
        terms = self.book.in_force(root, day_end(day))
        return terms if terms and terms.root == root else None

    def _effective_dates(self, root: str) -> list[date]:
        """The days on which the root was adjusted, newest first."""
        history = self.book.history(root, 0) if self.has_root(root) else []
        days = {terms.effective_date for terms, _ in history}
        return sorted(filter(None, days), reverse=True)

    def _lineage(self, root: str, after: int) -> tuple[Adjustment, ...]:
        return tuple(self.book.lineage(root, after, NEVER - 1))

    def _past_adjustments(self, root: str, before: date) -> tuple[Adjustment, ...]:
        """The adjustments that a contract which had this root just then may have been through."""
        past: list[Adjustment] = []
        for step in reversed(self.timeline(root)):
            if step.start < day_start(before):
                if step.entry.root != root:
                    break
                past.insert(0, self.book.adjustments[step.entry.id])
                if step.entry.previous_root:
                    return (
                        *self.past_adjustments(step.entry.previous_root, _day_of(past[0])),
                        *past,
                    )
        return tuple(past)

    def _keeps_strikes(self, root: str) -> bool:
        """Whether nothing that the root's contracts go through changes their strike."""
        if not self.has_root(root):
            return True
        adjustments = [
            t for day in self.effective_dates(root) for t in self.lineage(root, day_start(day) - 1)
        ]
        adjustments += (terms for terms, _ in self.book.history(root, 0))
        return all(t.strike_divisor == 1 and not t.strike_reduction for t in adjustments)

    def _anticipated(self, root: str) -> list[Adjustment]:
        """Anticipated adjustments of the root's contracts."""
        return [
            terms
            for terms, standing in self.book.history(root, NEVER - 1)
            if standing == "anticipated" and (terms.previous_root or terms.root) == root
        ]


def _day_of(terms: Adjustment) -> date:
    assert terms.effective_date is not None
    return terms.effective_date

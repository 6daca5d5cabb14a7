"""Restating the closes of days whose quotes are no longer followed, from their own legs."""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from datetime import date

from underlier.book.book import TermsBook
from underlier.closes.record import Close
from underlier.closes.roots import close_to_publish, restore_legs
from underlier.closes.stocks import StockCloses
from underlier.model.times import day_end

# A close's adjustment and the status of its terms. None if the root had no terms.
_Basis = tuple[str, str] | None


class PublishedTerms:
    """The terms that every published close is on, to find those that a late memo outdates."""

    def __init__(self, book: TermsBook) -> None:
        self._book = book
        # By day and root: the standing revision and its basis.
        self._standing: defaultdict[date, dict[str, tuple[int, _Basis]]] = defaultdict(dict)
        # One copy of each value, since most roots have the same for years.
        self._shared: dict[tuple[str, int, _Basis], tuple[str, tuple[int, _Basis]]] = {}

    def days(self) -> list[date]:
        return sorted(self._standing)

    def note(self, close: Close) -> None:
        """Take a record of the closes topic, in its order."""
        standing = self._standing[close.day]
        if close.root not in standing or close.revision > standing[close.root][0]:
            value = close.revision, _basis(close.adjustment_id, close.terms)
            root, value = self._shared.setdefault((close.root, *value), (close.root, value))
            standing[root] = value

    def outdated(self, roots: Iterable[str], but_for: Container[date]) -> dict[date, set[str]]:
        """By day, those of these roots whose terms then are not those of their close."""
        ends = [(day, day_end(day)) for day in self.days() if day not in but_for]
        roots_by_day: defaultdict[date, set[str]] = defaultdict(set)
        for root in roots:
            basis, changes_at = None, -1
            for day, end in ends:
                if end >= changes_at:
                    terms, _, changes_at = self._book.current_terms(root, end)
                    basis = _basis(terms.adjustment_id, terms.status) if terms else None
                if basis != self._standing[day].get(root, (0, None))[1]:
                    roots_by_day[day].add(root)
        return roots_by_day

    def restated(
        self, outdated: Mapping[date, set[str]], standing: Sequence[Close]
    ) -> Iterator[Close]:
        """New revisions for the `outdated`, given all the closes that stand on those days."""
        for day in sorted({close.day for close in standing}):
            stocks, by_root = StockCloses(), {c.root: c for c in standing if c.day == day}
            for published in by_root.values():
                restore_legs(stocks, published)
            for root in sorted(outdated[day]):
                old = by_root.get(root)
                content = old.content() if old else b""
                if close := close_to_publish(self._book, stocks, root, day, content):
                    yield close.model_copy(update={"revision": old.revision + 1 if old else 0})


def _basis(adjustment_id: str, status: str) -> _Basis:
    return None if status == "retired" else (adjustment_id, status)

"""OCC's reports, or a vendor's answers, kept as changes: a day like the last costs its date."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Collection
from operator import itemgetter
from typing import NamedTuple, TypeVar

from underlier.model.news import Listing, Report
from underlier.model.times import NEVER, day_start

_first = itemgetter(0)
_AnyReport = TypeVar("_AnyReport", bound=Report)


class _Edition(NamedTuple):
    """One report's place in time. Of one day's reports, a whole one sorts last, and so governs."""

    start: int
    whole: bool
    id: str


class ReportedPeriod(NamedTuple):
    """A run of reports, from `first` to `last`, that all list the same for a root.

    `listing` is None if they do not list it.
    """

    first: int
    last: int
    listing: Listing | None
    # How often the root's listing has changed, which no report of any date can lower.
    changes: int = 1


class Reports:
    """Every report received, in any order, stored as each root's changes from one to the next."""

    def __init__(self) -> None:
        self.editions: list[_Edition] = []
        self._whole: list[_Edition] = []
        self._by_id: dict[str, _Edition] = {}
        self._changes: dict[str, list[tuple[_Edition, Listing | None]]] = {}
        self._without_base: dict[str, list[Report]] = {}

    def __contains__(self, report_id: str) -> bool:
        return report_id in self._by_id

    @property
    def roots(self) -> Collection[str]:
        return self._changes.keys()

    def add(self, report: Report) -> None:
        to_insert = [report]
        while to_insert:
            report = to_insert.pop()
            if report.base and report.base not in self:
                self._without_base.setdefault(report.base, []).append(report)
            elif report.id not in self:
                self._insert(report)
                to_insert += self._without_base.pop(report.id, ())

    def as_changes(self, report: _AnyReport) -> _AnyReport:
        """A full report, cut down to how it differs from the nearest other one."""
        others = [edition for edition in self.editions if edition.id != report.id]
        if not others:
            return report
        base = others[max(0, bisect_left(others, _edition(report)) - 1)]
        before = self._listings(base)
        changed = {root: now for root, now in report.roots.items() if before.get(root) != now}
        gone = tuple(sorted(before.keys() - report.roots.keys()))
        return report.model_copy(update={"base": base.id, "roots": changed, "gone": gone})

    def symbols(self, root: str) -> set[str]:
        return {s for _, listing in self._changes.get(root, ()) if listing for s in listing.shares}

    def next_after(self, now: int) -> int:
        """When the first report after `now` takes effect, or NEVER."""
        at = bisect_right(self.editions, now, key=_first)
        return self.editions[at].start if at < len(self.editions) else NEVER

    def period(self, root: str, now: int) -> ReportedPeriod | None:
        """The root's latest period by `now`. A cut report says nothing of a root that it lacks."""
        periods: list[ReportedPeriod] = []
        changes = [(_Edition(-1, False, ""), None), *self._changes.get(root, ())]
        ends = [*(edition for edition, _ in changes[1:]), _Edition(NEVER, False, "")]
        for (begin, listing), end in zip(changes, ends, strict=True):
            editions = self.editions if listing else self._whole
            low = bisect_left(editions, begin)
            high = min(bisect_left(editions, end), bisect_right(editions, now, key=_first))
            if low < high:
                repeat = periods and periods[-1].listing == listing
                first = periods.pop().first if repeat else editions[low].start
                periods.append(ReportedPeriod(first, editions[high - 1].start, listing))
        if not periods:
            return None
        latest = periods[-1]._replace(changes=len(periods))
        if len(periods) > 1 and _is_part(latest.listing, periods[-2].listing):
            return latest._replace(first=periods[-2].first, listing=periods[-2].listing)
        return latest

    def _insert(self, report: Report) -> None:
        edition = _edition(report)
        at = bisect_left(self.editions, edition)
        following = self.editions[at] if at < len(self.editions) else None
        listings: dict[str, Listing | None] = {**dict.fromkeys(report.gone), **report.roots}
        if not (at and report.base == self.editions[at - 1].id):
            base = self._listings(self._by_id[report.base]) if report.base else {}
            listings = {**dict.fromkeys(self._changes), **base, **listings}
        for root, listing in listings.items():
            self._set(root, edition, following, listing)
        self._by_id[report.id] = edition
        self.editions.insert(at, edition)
        if report.whole:
            insort(self._whole, edition)

    def _set(
        self, root: str, edition: _Edition, following: _Edition | None, listing: Listing | None
    ) -> None:
        changes = self._changes.get(root, [])
        at = bisect_left(changes, edition, key=_first)
        before = changes[at - 1][1] if at else None
        if listing == before:
            return
        # A report that arrives late must not alter what the next one said.
        if following and (at == len(changes) or changes[at][0] != following):
            changes.insert(at, (following, before))
        elif following and changes[at][1] == listing:
            del changes[at]
        changes.insert(at, (edition, listing))
        self._changes[root] = changes

    def _listings(self, edition: _Edition) -> dict[str, Listing]:
        return {
            root: listing
            for root, changes in self._changes.items()
            if (at := bisect_right(changes, edition, key=_first))
            and (listing := changes[at - 1][1])
        }


def _edition(report: Report) -> _Edition:
    return _Edition(day_start(report.day), report.whole, report.id)


def _is_part(part: Listing | None, of: Listing | None) -> bool:
    """Whether a listing that lacks components agrees, as far as it goes, with a complete one."""
    if not (part and part.lacking and of and not of.lacking) or part.pending:
        return False
    rest = len(of.shares) - len(part.shares) + (part.cash != of.cash)
    return part.shares.items() <= of.shares.items() and rest == part.lacking

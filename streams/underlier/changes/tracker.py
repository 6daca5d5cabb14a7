"""Takes a book through time, a fact or a date at a time, and notes each change as it happened."""

import heapq
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from itertools import groupby
from operator import attrgetter

from underlier.book.archive import Archive
from underlier.book.book import Fact
from underlier.changes.change import Change, one_line
from underlier.changes.compare import (
    Difference,
    RootSnapshot,
    hold_differences,
    root_differences,
    snapshot_of,
)
from underlier.model.errors import UnderlierError
from underlier.model.memo import Reading
from underlier.model.record import content_id
from underlier.model.times import NEVER, day_end, day_of, day_start

_known_ts = attrgetter("known_ts")


def changes_since(facts: Sequence[Fact], since: date, until: date | None, now: int) -> list[Change]:
    """What changed from the start of `since` to the end of `until`, or to `now`, oldest first.

    Terms that are dated later are listed as upcoming, however early they were announced.
    """
    end = day_end(until) if until else now
    if since > day_of(end):
        raise UnderlierError(f"the first day, {since}, is after {until or 'today in New York'}")
    start = day_start(since)
    tracker = ChangeTracker((fact for fact in facts if fact.known_ts < start), start - 1)
    earlier = tracker.dated_upcoming()
    later = [fact for fact in facts if start <= fact.known_ts <= (end if until else NEVER)]
    changes = tracker.advance(later, end)
    return [*filter(tracker.is_upcoming, earlier), *changes]


class ChangeTracker:
    """A book that begins with `facts` at `now`, and says what each step forward changes."""

    def __init__(self, facts: Iterable[Fact], now: int) -> None:
        self.book = Archive(facts)
        self.now = now
        self._snapshots: dict[str, RootSnapshot] = {}
        self._due: list[tuple[int, str]] = []
        self._held = self._held_memos()
        self.book.take_touched()
        for root in self.book.roots():
            self._look_again(root)

    def advance(self, facts: Iterable[Fact], now: int) -> list[Change]:
        """Add facts in the order that they became known, go on to `now`, and give the changes.

        A fact that is dated before the last step counts from that step, so a late one is not lost.
        """
        changes: list[Change] = []
        for known, group in groupby(sorted(facts, key=_known_ts), _known_ts):
            moment = max(self.now, min(known, now))
            changes += self._pass_time(moment - 1)
            self.now = moment
            for fact in group:
                self.book.file(fact)
            held_before, self._held = self._held, self._held_memos()
            differences = self._differences(self.book.take_touched())
            differences += hold_differences(held_before, self._held)
            changes += (_change(difference, moment, known) for difference in differences)
        changes += self._pass_time(now)
        self.now = max(self.now, now)
        # Terms that have since begun, or been called off, have a change of their own.
        return [c for c in changes if c.kind != "upcoming" or self.is_upcoming(c)]

    def is_upcoming(self, change: Change) -> bool:
        """Whether the terms that this change announced are still ahead."""
        snapshot = self._snapshots.get(change.root or "", RootSnapshot())
        return any(
            (terms.effective_date, terms.status, terms.formula and str(terms.formula))
            == (change.effective_date, change.terms, change.formula)
            for terms in snapshot.upcoming
        )

    def dated_upcoming(self) -> list[Change]:
        """The announcement of each adjustment whose date is still ahead."""
        changes = []
        for root, snapshot in self._snapshots.items():
            for terms in snapshot.upcoming:
                if terms.effective_date and day_start(terms.effective_date) > self.now:
                    [news] = root_differences(root, RootSnapshot(), RootSnapshot(upcoming=(terms,)))
                    changes.append(_change(news, terms.known_ts, terms.known_ts))
        return sorted(changes, key=attrgetter("ts"))

    def _pass_time(self, until: int) -> Iterator[Change]:
        while self._due and self._due[0][0] <= until:
            self.now = moment = self._due[0][0]
            yield from (_change(each, moment, moment) for each in self._differences(set()))

    def _differences(self, touched: set[str]) -> list[Difference]:
        """How these roots, and those whose date has come, differ from when we last looked."""
        while self._due and self._due[0][0] <= self.now:
            touched.add(heapq.heappop(self._due)[1])
        return [
            difference
            for root in sorted(touched)
            for difference in root_differences(root, *self._look_again(root))
        ]

    def _look_again(self, root: str) -> tuple[RootSnapshot, RootSnapshot]:
        before = self._snapshots.get(root, RootSnapshot())
        after = self._snapshots[root] = snapshot_of(self.book, root, self.now)
        if after.changes_at not in (before.changes_at, NEVER):
            heapq.heappush(self._due, (after.changes_at, root))
        return before, after

    def _held_memos(self) -> dict[str, Reading]:
        return {reading.memo.id: reading for reading in self.book.held()}


def _change(difference: Difference, ts: int, cause_ts: int) -> Change:
    """The change at `ts`. Its id has the time of its cause, and not of when we came to see it."""
    kind, root, message, fields = difference
    return Change(
        id=content_id(kind, root or "", message, str(cause_ts)),
        kind=kind,
        root=root and one_line(root),
        ts=ts,
        day=day_of(ts),
        message=one_line(message),
        **fields,
    )

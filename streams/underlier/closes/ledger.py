"""Which closes have been published, and which must now be published or restated."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date

from underlier.book.book import TermsBook
from underlier.closes.record import Close
from underlier.closes.roots import close_to_publish, restore_legs
from underlier.closes.stocks import StockCloses, hours_of
from underlier.model.times import DAY, NEVER, day_of, day_start

# This many of the latest days are kept open, and any other whose quotes came lately.
OPEN_DAYS = 10
_OPEN_FOR_MS = 8 * DAY
# For a trade at the cutoff to reach the topic.
_TRANSIT_MS = 5000
# A day is published in a round that brings nothing new for it, or at the latest after this many.
_MOST_ROUNDS = 30


@dataclass
class _OpenDay:
    """A day whose closes may still change."""

    opened_at: int
    # By root: the revision and the content that stand on the topic.
    published: dict[str, tuple[int, bytes]] = field(default_factory=dict)
    # By root: content that was given out to be written, and has not been seen to stand.
    unconfirmed: dict[str, bytes] = field(default_factory=dict)
    to_check: set[str] = field(default_factory=set)
    rounds_waited: int = 0

    def next_revision(self, root: str) -> int:
        return self.published[root][0] + 1 if root in self.published else 0


class Ledger:
    """Compares the closes that `book` and `stocks` give with those that have been published.

    A close is checked only when its own inputs change, and never because another writer has
    changed it. So two writers that disagree do not overwrite each other for ever.
    """

    def __init__(self, book: TermsBook) -> None:
        self.stocks = StockCloses()
        self._book = book
        self._days: dict[date, _OpenDay] = {}
        self._cut_at = NEVER

    def reopen(self, published: Sequence[date]) -> None:
        """Have the latest of these days checked: a memo may have come while no one was looking."""
        self.stocks.changed.update(published[-OPEN_DAYS:])

    def note_cut(self, ts: int) -> None:
        """Say that a partition's quotes before `ts` are gone.

        The first such day may have lost a closing trade and kept an earlier one, so it gets no
        closes unless it has some already.
        """
        self._cut_at = min(self._cut_at, ts)

    def open_days(self) -> Collection[date]:
        return self._days.keys()

    def days_to_open(self) -> set[date]:
        return self.stocks.changed - self._days.keys()

    def open(self, days: Iterable[date], published: Iterable[Close], now: int) -> None:
        """Start to keep these days, given what has been published for them."""
        self._days.update((day, _OpenDay(now)) for day in days)
        self.take_published(published)
        for day in sorted(self._days)[:-OPEN_DAYS]:
            if self._days[day].opened_at < now - _OPEN_FOR_MS and day not in self.stocks.changed:
                del self._days[day]
                self.stocks.forget(day)

    def take_published(self, closes: Iterable[Close]) -> None:
        """Take records of the closes topic, in its order."""
        changed = set(self.stocks.changed)
        for close in closes:
            kept = self._days.get(close.day)
            if kept and close.revision >= kept.next_revision(close.root):
                content = close.content()
                kept.published[close.root] = close.revision, content
                if kept.unconfirmed.get(close.root) == content:
                    del kept.unconfirmed[close.root]
                restore_legs(self.stocks, close)
        self.stocks.changed = changed

    def take_due(self, now: int, touched: Collection[str]) -> list[Close]:
        """End a round, and return the closes to write. Its inputs were read after `now`.

        `touched` are the roots whose terms or doubts may have changed since the last round.
        """
        changed = self.stocks.changed
        self.stocks.changed = set()
        every_root = self._book.roots() if changed else ()
        due: list[Close] = []
        for day, kept in sorted(self._days.items()):
            kept.to_check.update(touched, kept.unconfirmed)
            kept.unconfirmed.clear()
            if day in changed:
                kept.to_check.update(every_root, kept.published)
            if not (kept.to_check and self._is_ready(day, now)):
                continue
            kept.rounds_waited += 1
            if (touched or day in changed) and kept.rounds_waited < _MOST_ROUNDS:
                continue
            due += filter(None, (self._if_new(root, day) for root in sorted(kept.to_check)))
            kept.to_check, kept.rounds_waited = set(), 0
        return due

    def is_next(self, close: Close) -> bool:
        """Whether no other writer has taken this close's revision meanwhile."""
        return close.revision == self._days[close.day].next_revision(close.root)

    def rests_on_quotes_before(self, close: Close, since: int) -> bool:
        """Whether a close that is due says something new of its legs that earlier quotes bear on.

        A leg that a memo adds may have traded before `since`. A cancel may uncover an earlier
        trade, or mean another trade with the same id.
        """
        if day_start(close.day) >= since:
            return False
        _, content = self._days[close.day].published.get(close.root, (0, b""))
        old = Close.decode(content) if content else None
        legs, not_traded = (old.legs, old.not_traded) if old else ({}, ())
        return any(leg not in not_traded for leg in close.not_traded) or any(
            trade.ts < since and trade != legs.get(leg) for leg, trade in close.legs.items()
        )

    def _is_ready(self, day: date, now: int) -> bool:
        hours = hours_of(day)
        if hours is None or now < hours.cutoff + self.stocks.delay_ms + _TRANSIT_MS:
            return False
        is_cut = self._cut_at != NEVER and day == day_of(self._cut_at)
        return self.stocks.is_over(day) and (not is_cut or bool(self._days[day].published))

    def _if_new(self, root: str, day: date) -> Close | None:
        kept = self._days[day]
        _, standing = kept.published.get(root, (0, b""))
        if not (close := close_to_publish(self._book, self.stocks, root, day, standing)):
            return None
        kept.unconfirmed[root] = close.encode()
        return close.model_copy(update={"revision": kept.next_revision(root)})

"""Every fact, filed by root and by security, and which roots each new one bears on."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from underlier.book.entry import BookEntry
from underlier.book.indexes.reports import Reports
from underlier.book.indexes.unread import UnreadSentences
from underlier.model.adjustment import Adjustment
from underlier.model.decision import Decision
from underlier.model.memo import Reading
from underlier.model.news import News, Notice
from underlier.model.times import day_start

Fact = Adjustment | Reading | Decision | News


class HeldMemo(NamedTuple):
    """A memo that is held for review."""

    memo_id: str
    number: int | None
    memo_ts: int


def ticker(symbol: str) -> str:
    """The name that a security's news is filed under: that of its ordinary option root."""
    return symbol if symbol.isalnum() else symbol.removesuffix(" WI").replace(".", "")


def is_ordinary(root: str) -> bool:
    """Whether this is a stock's own option root, such as WYND, and not one such as WYND1."""
    return root.isalpha()


class FactIndex:
    """The book's facts, filed for look-up.

    Its members are for this package alone. Tuples are used where a list would cost more memory.
    """

    def __init__(self) -> None:
        self.entries: dict[str, BookEntry] = {}
        # By root: the entries that give it terms, and those that rename it to another root.
        self.own: dict[str, tuple[BookEntry, ...]] = {}
        self.successors: dict[str, tuple[BookEntry, ...]] = {}
        # By stock: the roots that deliver it.
        self.delivered_by: dict[str, tuple[str, ...]] = {}
        self.notices: dict[str, dict[str, Notice]] = {}
        self.reports = Reports()
        self.vendor = Reports()
        # The roots that a vendor lists with other than 100 shares of their own stock.
        self.vendor_roots: set[str] = set()
        self.holds: dict[str, set[HeldMemo]] = {}
        # What people decided: the ids of withdrawn terms and notices, the ids of held memos that
        # were accepted or dismissed, and by root the (code, evidence key) of each dismissed doubt.
        self.withdrawn: set[str] = set()
        self.closed_memos: set[str] = set()
        self.settled: dict[str, set[tuple[str, str]]] = {}
        # The ids of decisions that were undone. `undoings` counts them by what they had decided:
        # a memo id, a withdrawn id, or a root for each of its doubts.
        self.undone: set[str] = set()
        self.undoings: Counter[str] = Counter()
        self._decisions: dict[str, Decision] = {}
        self.unread = UnreadSentences(self.undone)
        # Every name that has a notice, a hold, a settled doubt or a vendor's listing.
        self.flagged_names: set[str] = set()
        self._changed: set[str] = set()
        self._has_new_report = False

    def file(self, fact: Fact) -> None:
        if isinstance(fact, Adjustment):
            self._file_terms(fact)
        elif isinstance(fact, News):
            self._file_news(fact)
        else:
            for terms in fact.adjustments:
                self._file_terms(terms)
            if isinstance(fact, Decision):
                self._file_decision(fact)
            else:
                self._file_reading(fact)

    def take_touched(self) -> set[str]:
        """The roots whose terms or doubts may have changed since the last call."""
        if not (self._changed or self._has_new_report):
            return set()
        names, self._changed = self._changed, set()
        has_new_report, self._has_new_report = self._has_new_report, False
        if has_new_report or len(names) > len(self.own) / 2 > 100:
            return {*self.own, *self.reports.roots, *self.vendor_roots}
        for _ in range(2):
            names |= self.old_and_new_roots(names)
        notices = [n for name in names for n in self.notices.get(name, {}).values()]
        names.update(*(n.stocks + n.roots for n in notices if n.stocks or n.standing == "lacking"))
        names |= self.old_and_new_roots(names)
        to_visit = list(names)
        while to_visit:
            # A stock's news reaches the roots that deliver what an earlier stock became.
            for root in self.delivered_by.get(to_visit.pop(), ()):
                new = {root, *(e.source_root for e in self.own.get(root, ()))} - names
                names |= new
                to_visit += new
        return names

    def old_and_new_roots(self, names: Iterable[str]) -> set[str]:
        """The roots that these were renamed from, and those that they were renamed to."""
        roots: set[str] = set()
        for name in names:
            roots.update(e.previous_root for e in self.own.get(name, ()) if e.previous_root)
            roots.update(e.root for e in self.successors.get(name, ()))
        return roots

    def entries_about(self, name: str) -> tuple[BookEntry, ...]:
        """The entries that give this root terms, or take its contracts elsewhere."""
        return self.own.get(name, ()) + self.successors.get(name, ())

    def is_listed(self, root: str) -> bool:
        """Whether OCC's report or the vendor has ever listed the root as not standard."""
        return root in self.reports.roots or root in self.vendor_roots

    def listed_symbols(self, root: str) -> set[str]:
        """Every security that OCC's report or the vendor has listed for the root."""
        return self.reports.symbols(root) | self.vendor.symbols(root)

    def notices_of(self, name: str) -> list[Notice]:
        """The notices on a root or stock that no person has withdrawn, oldest first."""
        if name not in self.notices:
            return []
        standing = (n for n in self.notices[name].values() if n.id not in self.withdrawn)
        return sorted(standing, key=lambda n: (n.memo_ts, n.number or 0, n.id))

    def _file_terms(self, terms: Adjustment) -> None:
        if terms.unread:
            self.unread.add_terms(terms)
            self._changed.add(terms.root)
        if terms.id in self.entries:
            return
        entry = self.entries[terms.id] = BookEntry.of(terms)
        if self.undoings and terms.id in self.undoings:
            self.withdrawn.add(terms.id)
        root = entry.root
        self.own[root] = (*self.own.get(root, ()), entry)
        if previous := entry.previous_root:
            self.successors[previous] = (*self.successors.get(previous, ()), entry)
        for symbol, _ in entry.legs:
            self._file_delivery(symbol, root)
        self._changed.add(root)

    def _file_delivery(self, symbol: str, root: str) -> None:
        stock = ticker(symbol)
        delivered_by = self.delivered_by.get(stock, ())
        if stock != root and root not in delivered_by:
            self.delivered_by[stock] = (*delivered_by, root)

    def _file_reading(self, reading: Reading) -> None:
        memo = reading.memo
        if reading.outcome == "review":
            hold = HeldMemo(memo.id, memo.number, day_start(memo.date) if memo.date else 0)
            for root in memo.roots:
                self.holds.setdefault(root, set()).add(hold)
            self._changed.update(memo.roots)
            self.flagged_names.update(memo.roots)
        if reading.news:
            self._file_news(reading.news)

    def _file_news(self, news: News) -> None:
        for notice in news.notices:
            expiring = (ticker(expiry.symbol) for expiry in notice.expiries if expiry.symbol)
            for name in (*notice.roots, *notice.stocks, *expiring):
                if notice.id not in self.notices.setdefault(name, {}):
                    self.notices[name][notice.id] = notice
                    self._changed.add(name)
                    self.flagged_names.add(name)
        if news.report and news.report.id not in self.reports:
            self.reports.add(news.report)
            self._has_new_report = True
            for root, listing in news.report.roots.items():
                for symbol in listing.shares:
                    self._file_delivery(symbol, root)
        if news.vendor and news.vendor.id not in self.vendor:
            self.vendor.add(news.vendor)
            self._has_new_report = True
            self.flagged_names.update(news.vendor.roots)
            for root, listing in news.vendor.roots.items():
                if not listing.is_standard(root):
                    self.vendor_roots.add(root)
                    for symbol in listing.shares:
                        self._file_delivery(symbol, root)

    def _file_decision(self, decision: Decision) -> None:
        key = decision.id
        if key in self._decisions:
            return
        self._decisions[key] = decision
        self._apply(decision)
        if key in self.undone:
            self._undo(decision)
        if decision.undoes and decision.undoes not in self.undone:
            self.undone.add(decision.undoes)
            if decision.undoes in self._decisions:
                self._undo(self._decisions[decision.undoes])

    def _undo(self, decision: Decision) -> None:
        """Take back all that the decision did, except where another decision did it too.

        Terms that it withdrew stay so: the undoing carries a copy of them.
        """
        self._apply(decision)  # To mark what it bears on as changed.
        self.undoings.update((decision.memo_id, *decision.withdrawn))
        self.undoings.update(settled.root for settled in decision.settles)
        standing = [d for key, d in self._decisions.items() if key not in self.undone]
        self.closed_memos = {d.memo_id for d in standing if d.action in ("accept", "dismiss")}
        self.withdrawn = {key for d in standing for key in d.withdrawn}
        self.withdrawn |= {
            k for d in self._decisions.values() for k in d.withdrawn if k in self.entries
        }
        self.settled = {}
        for settled in (settled for d in standing for settled in d.settles):
            self.settled.setdefault(settled.root, set()).add((settled.code, settled.evidence))

    def _apply(self, decision: Decision) -> None:
        changed, memo_id = self._changed, decision.memo_id
        self.withdrawn.update(decision.withdrawn)
        changed.update(self.entries[key].root for key in decision.withdrawn if key in self.entries)
        if decision.action in ("accept", "dismiss"):
            self.closed_memos.add(memo_id)
            changed.update(
                root for root, holds in self.holds.items() if memo_id in (h.memo_id for h in holds)
            )
        changed.update(
            name
            for name, notices in self.notices.items()
            if any(n.memo_id == memo_id or key in decision.withdrawn for key, n in notices.items())
        )
        changed.update(self.unread.add_decision(decision))
        for settled in decision.settles:
            self.settled.setdefault(settled.root, set()).add((settled.code, settled.evidence))
            changed.add(settled.root)
            self.flagged_names.add(settled.root)

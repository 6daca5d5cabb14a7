"""The book: every adjustment, held memo, notice and decision, whatever order they came in."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from underlier.book import aging, related_facts
from underlier.book.doubts import DoubtFinder
from underlier.book.entry import REPORT, BookEntry, is_later
from underlier.book.events import memo_words
from underlier.book.index import Fact as Fact
from underlier.book.index import FactIndex, ticker
from underlier.book.supersession import DATE_SLACK, is_firm, is_unresolved, stands
from underlier.book.terms import (
    Leg,
    Step,
    Terms,
    anticipated_terms,
    ended,
    lifetime_of,
    timeline,
)
from underlier.book.terms_with_doubts import TermsWithDoubts, shown_doubts, terms_with_doubts
from underlier.model.doubt import UNREAD_SENTENCE, Doubt
from underlier.model.news import Listing, Notice
from underlier.model.symbols import canonical
from underlier.model.times import NEVER

_CONFIRMED_FROM_REPORT = frozenset({REPORT})


class CurrentTerms(NamedTuple):
    """A root's firm and anticipated terms at one moment, and when time alone next changes them."""

    firm: Terms | None
    anticipated: Terms | None
    changes_at: int


class TermsBook:
    """The terms of every root, by date.

    Facts only accumulate, and every answer is a function of the set of them.
    """

    def __init__(self, facts: Iterable[Fact] = ()) -> None:
        self._index = FactIndex()
        for fact in facts:
            self.file(fact)

    def file(self, fact: Fact) -> None:
        """Add a fact. After many, one call of `take_touched` names the roots that they affect."""
        self._index.file(fact)

    def take_touched(self) -> set[str]:
        """The roots whose terms or doubts may have changed since the last call."""
        return self._index.take_touched()

    def add(self, fact: Fact) -> set[str]:
        """Add one fact, and return the roots whose terms or doubts may have changed."""
        self.file(fact)
        return self.take_touched()

    def roots(self) -> list[str]:
        """Every root that has terms of its own, from a memo, OCC's report or the vendor."""
        index = self._index
        return sorted({*index.own, *index.reports.roots, *index.vendor_roots})

    @property
    def last_report_id(self) -> str | None:
        """The id of OCC's newest report."""
        editions = self._index.reports.editions
        return editions[-1].id if editions else None

    def missing_memo_hint(self, root: str, now: int) -> str:
        """Words to end a "no such root" message, naming its latest memo that we lack, or ""."""
        if not (missing := self.missing_memos(root, now)):
            return ""
        notice = missing[-1]
        when = f", effective {notice.day}" if notice.day else ""
        new = f", new symbol {', '.join(notice.new_roots)}" if notice.new_roots else ""
        return f". OCC's index has {memo_words(notice)} ({notice.event}{when}{new}), which we lack"

    def has_open_options(self, root: str, now: int) -> bool:
        """Whether the root is an adjusted option's, and has terms now or to come."""
        if not all(entry.size.option for entry in self._index.own.get(root, ())):
            return False
        firm, anticipated, _ = self.current_terms(root, now)
        coming = (s for s in self.timeline(root) if s.start > now and not s.entry.standard)
        in_force = any(terms and terms.status != "retired" for terms in (firm, anticipated))
        return in_force or any(not step.retired for step in coming)

    def vendor_listing(self, root: str, now: int) -> Listing | None:
        """What the vendor last said that the root delivers."""
        period = self._index.vendor.period(root, now)
        return period and period.listing

    def missing_memos(self, root: str, now: int) -> list[Notice]:
        """The subjects of memos that change this root and that we lack, oldest first."""
        index = self._index
        return [
            notice
            for notice in index.notices_of(root)
            if notice.standing == "lacking" and notice.changes and root in notice.roots
            if is_unresolved(index, notice, root, now)
        ]

    def symbols(self, root: str) -> set[str]:
        """Every leg that the root has been or may be priced from."""
        index = self._index
        legs = {s for e in index.own.get(root, ()) if not e.standard for s, _ in e.legs}
        if index.is_listed(root):
            legs |= index.listed_symbols(root)
        return legs | related_facts.related_names(index, root)[1]

    def roots_delivering(self, stock: str, now: int) -> list[str]:
        """The roots that have this stock in their deliverable."""
        name = ticker(canonical(stock))
        firm_terms = (
            (r, self.terms_with_doubts(r, now).firm)
            for r in sorted(self._index.delivered_by.get(name, ()))
        )
        return [
            r for r, firm in firm_terms if firm and any(ticker(s) == name for s, *_ in firm.legs)
        ]

    def delivery_hint(self, stock: str, now: int) -> str:
        """Words to end a "no such root" message, naming the roots that deliver `stock`, or ""."""
        roots = self.roots_delivering(stock, now)
        return f". {stock} is delivered by {', '.join(roots)}" if roots else ""

    def doubts(self, root: str, now: int) -> tuple[Doubt, ...]:
        """The doubts on the root's firm terms."""
        firm = self.terms_with_doubts(root, now).firm
        return firm.doubts if firm else ()

    def unread_wordings(self, root: str, now: int) -> dict[str, set[str]]:
        """Each unread wording that gives the root a doubt, with all the roots that have it."""
        unread = self._index.unread
        evidence = self.terms_with_doubts(root, now).evidence
        wordings = [piece.key for piece in evidence if piece.doubt.code == UNREAD_SENTENCE]
        if anticipated := self._anticipated(root, self._related(root), True, now):
            pending = unread.not_passed(anticipated.adjustment_id) if anticipated.doubts else ()
            wordings += [sentence.wording for sentence in pending]
        return {wording: unread.roots_by_wording[wording] for wording in wordings}

    def expiry(self, root: str, now: int) -> date | None:
        """The day to which a cash root's expirations were advanced."""
        lifetime = lifetime_of(self.timeline(root), now)
        return aging.accelerated_expiry(self._index, lifetime, now) if lifetime else None

    def latest_change(self, root: str) -> int:
        """When the root's newest terms start, or the newest news against them does."""
        index = self._index
        times = [step.start for step in self.timeline(root)]
        periods = (lists.period(root, NEVER - 1) for lists in (index.reports, index.vendor))
        times += [period.last for period in periods if period]
        if not times:
            return NEVER - 1
        for name in related_facts.related_names(index, root)[0]:
            relevant = [n for n in index.notices_of(name) if n.changes or n.stocks or n.calls_off]
            times += [
                time for entry in index.entries_about(name) for time in (entry.start, entry.memo_ts)
            ]
            times += [time for notice in relevant for time in (notice.start, notice.memo_ts)]
        return max(time for time in times if time != NEVER)

    def current_terms(
        self, root: str, now: int, *, standard: bool = False, ending: bool = False
    ) -> CurrentTerms:
        """The terms from which the root's firm and indicative prices are made at `now`.

        With `standard`, a root that delivers just its own stock has terms too. With `ending`, a
        root that may once have had implied terms gets retired anticipated ones, which end its
        indicative price stream.
        """
        index = self._index
        own = index.own.get(root, ())
        if not own and not index.is_listed(root):
            return CurrentTerms(None, None, NEVER)
        if (
            len(own) == 1
            and not index.reports.editions
            and (simple := _simple_terms(index, own[0], now))
        ):
            return simple
        related, steps = self._related(root), self.timeline(root)
        period = index.reports.period(root, now) if index.reports.editions else None
        names = related_facts.related_names(index, root)[0]
        firm, _, implied = terms_with_doubts(
            index,
            root,
            steps,
            period,
            now,
            standard=standard,
            has_related_facts=bool(names or period) or root in index.vendor.roots,
        )
        anticipated = self._anticipated(root, related, standard, now)
        if implied and (
            anticipated is None or anticipated.status == "retired" or not lifetime_of(steps, now)
        ):
            anticipated = implied
        elif ending and firm and not anticipated and (names or index.is_listed(root)):
            anticipated = Terms(root, firm.adjustment_id, firm.memo_number, "retired", firm.since)

        holds = flagging = {hold.memo_id for hold in index.holds.get(root, ())}
        for entry in own if index.holds else ():
            pending = {hold.memo_id for hold in related_facts.pending_holds(index, entry)}
            holds = holds | pending
            if any(terms and terms.adjustment_id == entry.id for terms in (firm, anticipated)):
                flagging = flagging | pending
        held = tuple(sorted(flagging - index.closed_memos))
        # Each part of `rev` only grows, with time and new facts, so workers agree on the newer.
        rev = len(holds) + len(holds & index.closed_memos) + len(index.settled.get(root, ()))
        # An undoing takes one from those counts, so it adds two.
        rev += 2 * sum(index.undoings[key] for key in (root, *holds)) if index.undoings else 0
        rev += index.unread.undoings(root, (e.id for e in own))
        rev += sum(1 + (e.start <= now) + (e.id in index.withdrawn) for e in related)
        change_times = list(related_facts.change_times(index, names))
        age_times = [due for e in own for due in aging.doubt_times(e)]
        # A doubt from age withholds no price, so it can wait for the next quote. A cash root has
        # no next quote, so its `rev` must rise.
        rev += sum(due <= now for e in own if not e.legs for due in aging.doubt_times(e))
        rev += sum(1 + (moment <= now) for moment in change_times)
        change_times += [e.start for e in related]
        if period:
            rev += period.changes + sum(moment < period.last for moment in change_times)
            rev += sum(due - DATE_SLACK < period.last for due in age_times)
            rev += sum(e.memo_ts < period.last for e in own)
        return CurrentTerms(
            firm and firm._replace(held=held, rev=rev),
            anticipated and anticipated._replace(held=held, rev=rev),
            min(
                [
                    index.reports.next_after(now),
                    index.vendor.next_after(now),
                    *(t for t in (*change_times, *age_times) if t > now),
                ]
            ),
        )

    def terms_with_doubts(self, root: str, now: int) -> TermsWithDoubts:
        """The root's firm terms, with the evidence behind their doubts."""
        period = self._index.reports.period(root, now)
        return terms_with_doubts(self._index, root, self.timeline(root), period, now)

    def timeline(self, root: str) -> list[Step]:
        """The root's firm terms and renamings, one step for each effective date."""
        index = self._index
        own = [e for e in index.own.get(root, ()) if is_firm(index, e)]
        successors = [e for e in index.successors.get(root, ()) if is_firm(index, e)]
        if any(e.kinds == _CONFIRMED_FROM_REPORT for e in own):
            # Terms that were confirmed for want of a memo give way to one.
            from_memos = timeline([e for e in own if e.kinds != _CONFIRMED_FROM_REPORT], successors)
            own = [
                e
                for e in own
                if e.kinds != _CONFIRMED_FROM_REPORT or not lifetime_of(from_memos, e.start)
            ]
        return timeline(own, successors)

    def _anticipated(
        self, root: str, related: list[BookEntry], standard: bool, now: int
    ) -> Terms | None:
        index = self._index
        own = index.own.get(root, ())
        anticipated = [e for e in own if e.status == "anticipated" and (standard or not e.standard)]
        if not anticipated:
            return None
        # Paperwork on an earlier event does not mean that the anticipated one has happened.
        firm = [e for e in related if not e.recited and not e.paperwork_only and is_firm(index, e)]
        if pending := [
            e for e in anticipated if stands(index, e) and not _has_become_firm(e, firm)
        ]:
            terms = anticipated_terms(pending)
            lifetime = [Step(NEVER, index.entries[terms.adjustment_id], retired=False)]
            finder = DoubtFinder(index, lifetime, None, now)
            evidence = finder.from_missing_memos() + finder.from_unread_sentences()
            return terms._replace(doubts=shown_doubts(evidence))
        last = max(anticipated, key=lambda e: (e.memo_ts, e.id))
        return ended(root, last, last.memo_ts)

    def _related(self, root: str) -> list[BookEntry]:
        """The root's entries, those that it became, and others made from the same old roots."""
        own = self._index.own.get(root, ())
        related = {e.id: e for e in own}
        for name in {root, *(e.previous_root for e in own if e.previous_root)}:
            related.update((e.id, e) for e in self._index.successors.get(name, ()))
        return list(related.values())


def _simple_terms(index: FactIndex, entry: BookEntry, now: int) -> CurrentTerms | None:
    """The current terms of a root with one final adjustment and no other facts; else None.

    That is the usual root, and this costs a tenth of the full path. A worker asks for every root as
    it starts.
    """
    if entry.status != "final" or entry.standard or not entry.legs or entry.start > now:
        return None
    if entry.id in index.unread.of_terms or not related_facts.is_alone(index, entry):
        return None
    due, old = aging.old_terms(entry.start)
    legs = tuple([Leg(symbol, weight, entry.start) for symbol, weight in entry.legs])
    terms = Terms(
        entry.root, entry.id, entry.memo_number, "final", entry.start, legs, entry.cash,
        rev=2, doubts=(old.doubt,) if due <= now else (),
    )  # fmt: skip
    return CurrentTerms(terms, None, due if due > now else NEVER)


def _has_become_firm(anticipated: BookEntry, firm: Iterable[BookEntry]) -> bool:
    """Whether a memo at least as late has given firm terms for the anticipated event."""
    source_root = anticipated.source_root
    return any(
        (e.root == anticipated.root or e.previous_root == source_root)
        and e.source_root in (source_root, anticipated.root)
        and not is_later(anticipated, e)
        for e in firm
    )

"""A book that also keeps the whole records, for commands and pages that show them."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Literal

from underlier.book.book import CurrentTerms, Fact, TermsBook
from underlier.book.compact import AdjustmentsById, ReadingsById
from underlier.book.entry import REPORT
from underlier.book.indexes.reports import ReportedPeriod
from underlier.book.supersession import is_firm
from underlier.book.terms import Terms, lifetime_of
from underlier.book.vendor import UNDATED_START
from underlier.model.adjustment import Adjustment, Cash, Formula, Item, Security
from underlier.model.decision import Decision
from underlier.model.doubt import Doubt
from underlier.model.memo import Reading
from underlier.model.news import News
from underlier.model.record import EXACT, plain
from underlier.model.times import DAY, NEVER, day_of

LONG_GONE_DAYS = 30
Standing = Literal["in force", "past", "upcoming", "anticipated", "superseded", "withdrawn"]


class Archive(TermsBook):
    """A book with the whole records behind it: adjustments, readings, decisions and news."""

    def __init__(self, facts: Iterable[Fact] = ()) -> None:
        self.adjustments = AdjustmentsById()
        self.readings = ReadingsById()
        self.decisions: dict[str, Decision] = {}
        self.news: dict[tuple[str, ...], News] = {}
        super().__init__(facts)

    def file(self, fact: Fact) -> None:
        super().file(fact)
        if isinstance(fact, News):
            self._keep_news(fact)
            return
        if isinstance(fact, Decision):
            self.decisions[fact.id] = fact
        elif isinstance(fact, Reading):
            kept = self.readings.summaries.get(fact.memo.id)
            if kept is None or _verdict(kept) != _verdict(fact) or fact.known_ts < kept.known_ts:
                self.readings.add(fact)
            if fact.news:
                self._keep_news(fact.news)
        for terms in (fact,) if isinstance(fact, Adjustment) else fact.adjustments:
            first = self.adjustments.stored(terms.id)
            if first is None or terms.known_ts < first.known_ts:
                self.adjustments[terms.id] = terms
            if first and (unread := self._index.unread.of_terms.get(terms.id)):
                earliest = self.adjustments[terms.id]
                self.adjustments[terms.id] = earliest.model_copy(update={"unread": unread})

    def _keep_news(self, news: News) -> None:
        key = news.memo_id, *(notice.id for notice in news.notices)
        if key not in self.news or news.known_ts < self.news[key].known_ts:
            self.news[key] = news

    def facts(self) -> list[Fact]:
        """Everything in the book, in the order that it became known."""
        facts: list[Fact] = [self.adjustments[key] for key in sorted(self.adjustments)]
        facts += [r for _, r in sorted(self.readings.summaries.items()) if r.outcome == "review"]
        for _, news in sorted(self.news.items()):
            if news.received_ts or news.report or news.vendor:
                facts.append(news)
            else:
                facts += [news.model_copy(update={"notices": (one,)}) for one in news.notices]
        facts += [self.decisions[key] for key in sorted(self.decisions)]
        return sorted(facts, key=lambda fact: fact.known_ts)

    def known_at(self, ts: int) -> "Archive":
        """The archive as it was at `ts`, without the facts that came later."""
        return Archive(fact for fact in self.facts() if fact.known_ts <= ts)

    def current_terms(
        self, root: str, now: int, *, standard: bool = False, ending: bool = False
    ) -> CurrentTerms:
        current = super().current_terms(root, now, standard=standard, ending=ending)
        # The firm terms last, since the end of an indicative stream has their id.
        for terms in (current.anticipated, current.firm):
            if terms and terms.adjustment_id not in self.adjustments:
                self.adjustments.implied[terms.adjustment_id] = self._implied_adjustment(terms, now)
        return current

    def doubts_by_root(self, now: int) -> dict[str, tuple[Doubt, ...]]:
        """The doubts of each root that has any."""
        return {root: doubts for root in self.roots() if (doubts := self.doubts(root, now))}

    def long_gone(self, now: int) -> set[str]:
        """The roots that OCC's whole reports have lacked for 30 days, which lists leave out.

        A root that the report would not list anyway, such as a future, is never among them. Nor is
        one with terms to come, or whose `not-listed` doubt a person has dismissed.
        """
        gone = set()
        for root in self.roots() if self._index.reports.editions else ():
            period = self.reported_period(root, now)
            if period is None or period.listing or self.anticipated(root):
                continue
            begun = max([period.first, *(step.start for step in self.timeline(root))])
            if period.last - begun >= LONG_GONE_DAYS * DAY:
                firm = self.terms_with_doubts(root, now).firm
                codes = {doubt.code for doubt in firm.doubts} if firm else ()
                if firm and (firm.status == "retired" or "not-listed" in codes):
                    gone.add(root)
        return gone

    def report_only_terms(self, root: str, now: int) -> Adjustment | None:
        """The terms of a root that has no memo: from OCC's report, the vendor, or both.

        They are `final` if both agree, and else `anticipated`, which here means indicative.
        """
        listed = self.terms_with_doubts(root, now).firm
        if not (listed and listed.source):
            return None
        firm = self.current_terms(root, now).firm
        return firm and self.adjustments[firm.adjustment_id]

    def reported_period(self, root: str, now: int) -> ReportedPeriod | None:
        """What OCC's latest reports list for the root, and since when."""
        return self._index.reports.period(root, now)

    def _implied_adjustment(self, terms: Terms, now: int) -> Adjustment:
        """An adjustment for terms that no memo gives: those implied by events or by the report."""
        lifetime = lifetime_of(self.timeline(terms.root), now)
        from_memo = self.adjustments[lifetime[-1].entry.id] if lifetime else None
        multiplier = from_memo.multiplier if from_memo else terms.multiplier

        def per_contract(per_unit: Decimal) -> Decimal:
            return Decimal(plain(round(EXACT.multiply(per_unit, multiplier), 8)))

        # Not validated again: events can imply figures beyond those that a memo may state.
        items: list[Item] = [
            Security.model_construct(symbol=symbol, quantity=per_contract(weight))
            for symbol, weight, _ in terms.legs
        ]
        legs = {leg.symbol: leg.weight for leg in terms.legs}
        retired = terms.status == "retired"
        # Terms that are not firm are `provisional` and withheld on the firm stream.
        status = "anticipated" if terms.status == "provisional" else terms.status
        undated = terms.since == UNDATED_START and status == "anticipated"
        return Adjustment(
            id=terms.adjustment_id,
            memo_id=from_memo.memo_id if from_memo else REPORT,
            memo_number=terms.memo_number,
            root=terms.root,
            product=from_memo.product if from_memo else "option",
            kinds=("implied",) if from_memo else (REPORT,),
            status=status,
            source=terms.source,
            effective_date=None if undated else day_of(terms.since),
            multiplier=multiplier,
            deliverable=(
                *items,
                *([Cash.model_construct(amount=per_contract(terms.cash))] if terms.cash else []),
            ),
            formula=None
            if retired
            else Formula.model_construct(legs=legs, cash=terms.cash, source="derived"),
        )

    def held(self) -> list[Reading]:
        """Memos that wait for a person, oldest first."""
        waiting = (
            reading
            for memo_id, reading in self.readings.summaries.items()
            if reading.outcome == "review" and memo_id not in self._index.closed_memos
        )
        return sorted(waiting, key=lambda reading: (reading.known_ts, reading.memo.id))

    def is_withdrawn(self, key: str) -> bool:
        """Whether a person has withdrawn the adjustment or notice with this id."""
        return key in self._index.withdrawn

    def is_undone(self, decision_id: str) -> bool:
        return decision_id in self._index.undone

    def in_conflict(self, root: str) -> set[str]:
        """The ids of the root's adjustments that disagree, where no memo is the later."""
        anticipated = self._anticipated(root, self._related(root), True, 0)
        conflicts = {key for step in self.timeline(root) for key in step.conflict}
        return conflicts.union(anticipated.conflict if anticipated else ())

    def in_force(self, root: str, now: int) -> Adjustment | None:
        """The governing adjustment. After a renaming, that is the one that names the new root."""
        begun = [step for step in self.timeline(root) if step.start <= now]
        return self.adjustments[begun[-1].entry.id] if begun else None

    def anticipated(self, root: str) -> Adjustment | None:
        """The root's adjustment that OCC has announced and not yet made firm."""
        terms = self._anticipated(root, self._related(root), True, 0)
        if terms is None or terms.status == "retired":
            return None
        return self.adjustments[terms.adjustment_id]

    def history(self, root: str, now: int) -> list[tuple[Adjustment, Standing]]:
        """Every adjustment of a root, each with its standing at `now`, by effective date."""
        steps = self.timeline(root)
        standing: dict[str, Standing] = {
            step.entry.id: "past" if step.start <= now else "upcoming" for step in steps
        }
        if current := self.in_force(root, now):
            standing[current.id] = "in force"
        if anticipated := self.anticipated(root):
            standing[anticipated.id] = "anticipated"
        entries = list(self._index.entries_about(root))
        for entry in entries:
            if entry.id in self._index.withdrawn:
                standing[entry.id] = "withdrawn"
            elif entry.root != root and self.anticipated(entry.root) == self.adjustments[entry.id]:
                standing[entry.id] = "anticipated"
        entries.sort(key=lambda e: (e.memo_ts if e.start == NEVER else e.start, e.memo_ts, e.id))
        return [(self.adjustments[e.id], standing.get(e.id, "superseded")) for e in entries]

    def lineage(self, root: str, after: int, until: int) -> Iterator[Adjustment]:
        """Each adjustment that a contract of `root`, open at `after`, went through by `until`."""
        index = self._index
        while True:
            renamings = [e for e in index.successors.get(root, ()) if is_firm(index, e)]
            starts = {e.start for e in renamings if e.start > after}
            own = [s.entry for s in self.timeline(root) if s.entry.root == root and s.start > after]
            # Terms that arrive from another root are about that root's contracts, not these.
            starts.update(e.start for e in own if e.previous_root is None)
            after = min(starts, default=NEVER)
            if after == NEVER or after > until:
                return
            root = next((e.root for e in sorted(renamings) if e.start == after), root)
            terms = self.in_force(root, after)
            if terms is None:
                return
            yield terms
            if terms.status == "retired":
                return


def _verdict(reading: Reading) -> tuple[str, ...]:
    """A reading's outcome, problems and notices: what a newer parser may change."""
    notices = reading.news.notices if reading.news else ()
    codes = sorted({problem.code for problem in reading.problems})
    return reading.outcome, *codes, *(notice.id for notice in notices if notice.memo_id)

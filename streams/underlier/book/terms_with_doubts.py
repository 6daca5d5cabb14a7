"""A root's terms on a day, the evidence against them, and the terms that the evidence implies."""

from collections.abc import Sequence
from typing import NamedTuple

from underlier.book import doubts, listings, vendor
from underlier.book.aging import accelerated_expiry
from underlier.book.doubts import DoubtFinder
from underlier.book.entry import REPORT
from underlier.book.index import FactIndex
from underlier.book.indexes.reports import ReportedPeriod
from underlier.book.terms import Step, Terms, ended, firm_terms, lifetime_of
from underlier.model.doubt import Doubt, DoubtEvidence
from underlier.model.news import Listing
from underlier.model.record import content_id
from underlier.model.source import FROM_BOTH, FROM_REPORT, FROM_VENDOR
from underlier.model.times import day_after

# A stock that pays out every quarter must not lengthen each price for ever.
_SHOWN_OF_A_CODE = 3


class TermsWithDoubts(NamedTuple):
    """A root's firm terms, the evidence for their doubts, and the terms that it implies instead."""

    firm: Terms | None
    evidence: Sequence[DoubtEvidence] = ()
    implied: Terms | None = None


def terms_with_doubts(
    index: FactIndex,
    root: str,
    steps: Sequence[Step],
    period: ReportedPeriod | None,
    now: int,
    *,
    standard: bool = False,
    has_related_facts: bool = True,
) -> TermsWithDoubts:
    """The root's terms at `now`, with their doubts: from memos, or else the report or vendor.

    Most roots have no related facts, and then only the terms themselves are looked at.
    """
    firm = firm_terms(root, steps, now, standard)
    if firm and (lifetime := lifetime_of(steps, now)):
        expiry = accelerated_expiry(index, lifetime, now)
        if expiry is None or now < day_after(expiry):
            finder = DoubtFinder(index, lifetime, period, now)
            return _with_doubts(
                firm,
                finder,
                finder.all_evidence() if has_related_facts else finder.from_the_terms(),
            )
        firm = ended(root, lifetime[-1].entry, max(firm.since, day_after(expiry)))
        if period is None or period.first <= firm.since:
            return TermsWithDoubts(firm)
    # Terms that were withdrawn or put off may have been priced already, so say that they ended.
    priced = (e for e in index.own.get(root, ()) if e.status in ("final", "provisional"))
    ended_at = firm.since if firm else -1
    if firm is None and (begun := [e for e in priced if e.start <= now and not e.standard]):
        last = max(begun, key=lambda e: (e.start, e.id))
        firm = ended(root, last, last.start)
        # Taking back a confirmation of the report says nothing against the report.
        ended_at = max((e.start for e in begun if REPORT not in e.kinds), default=-1)
    since = max((step.start for step in steps if step.start <= now), default=-1)
    answered = vendor.vendor_period(index.vendor, root, now)
    listing = period and period.listing
    listing = listing if listing and not listing.is_standard(root) else None
    if period and listing and period.last > max(since, ended_at):
        return _from_report(index, root, period, listing, answered, now)
    left_report = period.first if period and period.changes > 1 else -1
    if answered and answered.listing and root in index.vendor_roots:
        if answered.first > max(since, ended_at, left_report) and not (
            answered.listing.is_standard(root)
        ):
            only = vendor.vendor_only(answered.listing)
            pending = [doubts.amount_pending(answered.listing, "Alpaca's terms")]
            evidence = [only, *pending * bool(answered.listing.pending)]
            return _from_list(index, root, answered, answered.listing, FROM_VENDOR, evidence, now)
        since = max(since, answered.first, left_report)
        firm = firm or Terms(root, content_id(REPORT, root), None, "retired", since)
    if firm is None and period and (listing or period.changes > 1):
        # The report priced it, until it left the report or a memo ended it.
        firm = Terms(root, content_id(REPORT, root), None, "retired", max(since, period.first))
    return TermsWithDoubts(firm)


def shown_doubts(evidence: Sequence[DoubtEvidence]) -> tuple[Doubt, ...]:
    """The doubts that a price carries: a few of each code, and first those that withhold it."""
    by_code: dict[str, list[Doubt]] = {}
    for piece in sorted(evidence, key=lambda piece: not piece.withholds):
        by_code.setdefault(piece.doubt.code, []).append(piece.doubt)
    return tuple(doubt for alike in by_code.values() for doubt in alike[:_SHOWN_OF_A_CODE])


def _with_doubts(
    firm: Terms, finder: DoubtFinder, evidence: Sequence[DoubtEvidence]
) -> TermsWithDoubts:
    if not evidence:
        return TermsWithDoubts(firm)
    firm = firm._replace(
        doubts=shown_doubts(evidence), withheld=any(piece.withholds for piece in evidence)
    )
    formula = (
        finder.implied_formula(firm, evidence) if firm.withheld and not firm.conflict else None
    )
    if formula is None:
        return TermsWithDoubts(firm, evidence)
    legs, cash = formula
    implied = firm._replace(
        adjustment_id=content_id(firm.adjustment_id, repr([leg[:2] for leg in legs]), str(cash)),
        status="anticipated",
        since=max([firm.since, *(leg.quotes_from for leg in legs)]),
        legs=legs,
        cash=cash,
        withheld=False,
    )
    return TermsWithDoubts(firm, evidence, implied)


def _from_report(
    index: FactIndex,
    root: str,
    period: ReportedPeriod,
    listing: Listing,
    answered: ReportedPeriod | None,
    now: int,
) -> TermsWithDoubts:
    """A root that the report lists and no memo gives terms for: firm only if the vendor agrees."""
    theirs = answered and answered.listing
    evidence = []
    pending_in = "OCC's report" if listing.pending else ""
    if theirs and vendor.same_known_parts(listing, theirs):
        if not (listing.pending or theirs.pending):
            return _from_list(index, root, period, theirs, FROM_BOTH, [], now)
        # The vendor's spelling and multiplier, and the report's cash.
        listing = listing.model_copy(
            update={"shares": theirs.shares, "multiplier": theirs.multiplier}
        )
        pending_in = pending_in or "Alpaca's terms"
    elif theirs:
        differs = vendor.against_report(listing, theirs)
        if (differs.doubt.code, differs.key) not in index.settled.get(root, ()):
            evidence.append(differs)
        listing = listing.model_copy(update={"shares": listings.respelled(listing, theirs.shares)})
    if pending_in:
        evidence.append(doubts.amount_pending(listing, pending_in))
    evidence.insert(0, doubts.report_only(period, listing))
    return _from_list(index, root, period, listing, FROM_REPORT, evidence, now)


def _from_list(
    index: FactIndex,
    root: str,
    period: ReportedPeriod,
    listing: Listing,
    source: str,
    evidence: Sequence[DoubtEvidence],
    now: int,
) -> TermsWithDoubts:
    """The terms that a listing gives: firm if both sources give it, and else indicative."""
    entry = listings.listed_entry(root, period, listing)
    multiplier = entry.size.multiplier
    legs, cash = listings.listed_terms(period.first, listing, multiplier)
    finder = DoubtFinder(index, [Step(entry.start, entry, retired=False)], None, now)
    terms = Terms(root, entry.id, None, "anticipated", period.first, legs, cash)
    terms = terms._replace(source=source, multiplier=multiplier)
    if source == FROM_BOTH:
        terms = terms._replace(adjustment_id=content_id(entry.id, source), status="final")
        return _with_doubts(terms, finder, finder.from_memos())
    listed, all_evidence, implied = _with_doubts(terms, finder, [*evidence, *finder.from_memos()])
    firm = listed and listed._replace(status="provisional", withheld=True)
    unpriced = any(piece.withholds for piece in evidence)
    return TermsWithDoubts(firm, all_evidence, listed if unpriced else implied or listed)

"""A root's terms on a day, what speaks against them, and the terms that this implies."""

from collections.abc import Sequence
from typing import NamedTuple

from underlier.book import doubts, listings
from underlier.book.aging import accelerated_expiry
from underlier.book.doubts import Inquiry
from underlier.book.entry import REPORT
from underlier.book.index import Index
from underlier.book.reports import Said
from underlier.book.terms import Step, Terms, ended, firm_terms, life_of
from underlier.model.doubt import Doubt, Ground
from underlier.model.news import Listing
from underlier.model.record import content_id
from underlier.model.times import day_after

# A stock that pays out every quarter must not lengthen each price for ever.
_SHOWN_OF_A_CODE = 3


class Case(NamedTuple):
    firm: Terms | None
    grounds: Sequence[Ground] = ()
    implied: Terms | None = None


def case_of(
    index: Index,
    root: str,
    steps: Sequence[Step],
    said: Said | None,
    now: int,
    *,
    standard: bool = False,
    evidence: bool = True,
) -> Case:
    """Most roots have no `evidence` against them, and then only their age is looked at."""
    firm = firm_terms(root, steps, now, standard)
    if firm and (life := life_of(steps, now)):
        expiry = accelerated_expiry(index, life, now)
        if expiry is None or now < day_after(expiry):
            inquiry = Inquiry(index, life, said, now)
            return _doubted(firm, inquiry, inquiry.grounds() if evidence else inquiry.aged())
        firm = ended(root, life[-1].entry, max(firm.since, day_after(expiry)))
        if said is None or said.first <= firm.since:
            return Case(firm)
    # Terms that were withdrawn or put off may have been priced already, so say that they ended.
    priced = (e for e in index.own.get(root, ()) if e.status in ("final", "provisional"))
    if firm is None and (begun := [e for e in priced if e.start <= now and not e.standard]):
        last = max(begun, key=lambda e: (e.start, e.id))
        firm = ended(root, last, last.start)
    since = max((step.start for step in steps if step.start <= now), default=-1)
    if said is None:
        return Case(firm)
    listing = said.listing if said.listing and not listings.is_plain(root, said.listing) else None
    if listing and said.last > max(since, firm.since if firm else -1):
        return _reported(index, root, said, listing, now)
    if firm is None and (listing or said.changes > 1):
        # The report priced it, until it left the report or a memo ended it.
        firm = Terms(root, content_id(REPORT, root), None, "retired", max(since, said.first))
    return Case(firm)


def shown(grounds: Sequence[Ground]) -> tuple[Doubt, ...]:
    """Those that take the price away come first."""
    by_code: dict[str, list[Doubt]] = {}
    for ground in sorted(grounds, key=lambda ground: not ground.withholds):
        by_code.setdefault(ground.doubt.code, []).append(ground.doubt)
    return tuple(doubt for alike in by_code.values() for doubt in alike[:_SHOWN_OF_A_CODE])


def _doubted(firm: Terms, inquiry: Inquiry, grounds: Sequence[Ground]) -> Case:
    if not grounds:
        return Case(firm)
    firm = firm._replace(doubts=shown(grounds), withheld=any(g.withholds for g in grounds))
    found = inquiry.implied(firm, grounds) if firm.withheld and not firm.conflict else None
    if found is None:
        return Case(firm, grounds)
    legs, cash = found
    implied = firm._replace(
        adjustment_id=content_id(firm.adjustment_id, repr([leg[:2] for leg in legs]), str(cash)),
        status="anticipated",
        since=max([firm.since, *(leg.quotes_from for leg in legs)]),
        legs=legs,
        cash=cash,
        withheld=False,
    )
    return Case(firm, grounds, implied)


def _reported(index: Index, root: str, said: Said, listing: Listing, now: int) -> Case:
    """A root that no memo gives terms for: priced by the report, and never as firm."""
    entry = listings.listed_entry(root, said, listing)
    legs, cash = listings.listed_terms(said, listing, entry.size.multiplier)
    inquiry = Inquiry(index, [Step(entry.start, entry, retired=False)], None, now)
    only = doubts.report_only(said, listing)
    terms = Terms(root, entry.id, None, "anticipated", said.first, legs, cash)
    listed, grounds, implied = _doubted(terms, inquiry, [only, *inquiry.from_memos()])
    firm = listed and listed._replace(status="provisional", withheld=True)
    return Case(firm, grounds, listed if only.withholds else implied or listed)

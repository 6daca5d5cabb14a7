"""A vendor's deliverables as evidence: whether they agree with OCC's report, and with a memo."""

from collections.abc import Iterator

from underlier.book import listings
from underlier.book.entry import BookEntry
from underlier.book.indexes.reports import ReportedPeriod, Reports
from underlier.model.doubt import DoubtEvidence
from underlier.model.news import UNDATED, Listing, Notice, VendorAnswer
from underlier.model.record import plain
from underlier.model.times import day_start

VENDOR_ONLY = "vendor-only"
VENDOR_DIFFERS = "vendor-differs"

UNDATED_START = day_start(UNDATED)


def vendor_period(answers: Reports, root: str, now: int) -> ReportedPeriod | None:
    """What the vendor last said of a root by `now`. An undated answer counts on every day."""
    period = answers.period(root, now) if root in answers.roots else None
    return period._replace(last=now + 1) if period and period.last == UNDATED_START else period


def same_known_parts(reported: Listing, vendor: Listing) -> bool:
    """Whether the report and the vendor agree on every share, and on the cents unless pending."""
    if reported.omits_components or listings.respelled(reported, vendor.shares) != vendor.shares:
        return False
    return bool(reported.pending or vendor.pending) or 200 * abs(reported.cash - vendor.cash) < 1


def vendor_only(vendor: Listing) -> DoubtEvidence:
    """The doubt on terms that come from the vendor alone."""
    message = "only Alpaca gives these terms: send OCC's report, or the root's memo"
    return DoubtEvidence.of(VENDOR_ONLY, listings.listing_text(vendor), message)


def against_report(reported: Listing, vendor: Listing) -> DoubtEvidence:
    """The doubt on a root that the report and the vendor describe differently."""
    ours, theirs = listings.listing_text(reported), _with_multiplier(vendor)
    message = f"OCC's report has {ours}, but Alpaca has {theirs}: send the root's memo"
    return DoubtEvidence.of(VENDOR_DIFFERS, f"{ours} {theirs}", message)


def against_terms(terms: BookEntry, period: ReportedPeriod | None) -> Iterator[DoubtEvidence]:
    """The doubt on a memo's terms, if the vendor has had others since they began.

    It withholds no price, since the vendor is not OCC.
    """
    vendor, begun = period and period.listing, max(terms.start, terms.memo_ts)
    if not (period and vendor and terms.size.option):
        return
    # The vendor may not have caught up on the first day, unless its answer is new that day.
    if period.last <= begun and period.first < begun:
        return
    multiplier = terms.size.multiplier
    same_cash = vendor.pending or listings.same_cash(terms, vendor)
    if vendor.multiplier == multiplier and same_cash and listings.same_shares(terms, vendor):
        return
    ours = f"{listings.entry_text(terms)} with a multiplier of {plain(multiplier)}"
    theirs = _with_multiplier(vendor)
    message = f"these terms have {ours}, but Alpaca has {theirs}: look for a later memo"
    yield DoubtEvidence.of(VENDOR_DIFFERS, f"{terms.id} {theirs}", message)


def change_notices(answers: Reports, answer: VendorAnswer) -> Iterator[Notice]:
    """A notice for each root of which a new answer says something new.

    It claims nothing. It is there to raise the root's `rev`, and in this form it does so alike on a
    worker of 2603d66, which reads no vendor's answer. Otherwise subscribers would pass over that
    worker's records as older, and keep a price that nobody updates.
    """
    for root, listing in answer.roots.items():
        before = answers.period(root, day_start(answer.day))
        if before is None or before.listing != listing:
            event = f"Alpaca's answer {answer.id}"
            yield Notice(standing="lacking", date=answer.day, event=event, roots=(root,))


def _with_multiplier(vendor: Listing) -> str:
    return f"{listings.listing_text(vendor)} with a multiplier of {vendor.multiplier}"

"""The book against OCC's own list of what each non-standard option root delivers."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Literal, NamedTuple

from underlier.book.archive import Archive
from underlier.book.listings import deliverable_text, respelled
from underlier.model.adjustment import Adjustment, Cash, Security
from underlier.model.news import Listing, Report
from underlier.model.times import day_start


class Comparison(NamedTuple):
    """How one root in the book compares with OCC's report.

    `missing` is not in the book. `unlisted` is priced but not in the report, as after expiry.
    """

    root: str
    result: Literal["agrees", "differs", "missing", "unlisted"]
    book: str | None
    report: str | None


def reconcile(book: Archive, report: Report, *, whole: bool) -> Iterator[Comparison]:
    """Compare each root with the book's terms of the day before, which are what a report lists."""
    now = day_start(report.day) - 1
    for root, listing in report.roots.items():
        if listing.lacking:
            continue
        theirs = deliverable_text(listing.shares.items(), listing.cash)
        # A root that is listed on its first day can only be compared with that day's terms.
        terms = _terms_in_force(book, root, now) or _terms_in_force(book, root, now + 1)
        if terms is None:
            yield Comparison(root, "missing", None, theirs)
            continue
        both = (terms, _terms_in_force(book, root, now + 1) or terms)
        agreeing = [t for t in both if _agree(t, listing)]
        terms = agreeing[0] if agreeing else terms
        ours = _describe(terms) + (" (provisional)" if terms.status == "provisional" else "")
        yield Comparison(root, "agrees" if agreeing else "differs", ours, theirs)
    for root in sorted(set(book.roots()) - report.roots.keys()) if whole else ():
        firm, terms = book.current_terms(root, now).firm, _terms_in_force(book, root, now)
        unchanged = terms is _terms_in_force(book, root, now + 1)
        if firm and firm.status != "retired" and terms and terms.product == "option" and unchanged:
            yield Comparison(root, "unlisted", _describe(terms), None)


def _terms_in_force(book: Archive, root: str, now: int) -> Adjustment | None:
    terms = book.in_force(root, now)
    return terms if terms and terms.root == root and terms.status != "retired" else None


def _delivered(terms: Adjustment) -> tuple[dict[str, Decimal], Decimal]:
    """The shares and cash of a deliverable.

    A fraction awaiting cash in lieu is neither shares nor cash yet.
    """
    shares = {i.symbol: i.quantity for i in terms.deliverable if isinstance(i, Security)}
    return shares, sum((i.amount for i in terms.deliverable if isinstance(i, Cash)), Decimal(0))


def _agree(terms: Adjustment, listing: Listing) -> bool:
    shares, cash = _delivered(terms)
    return shares == respelled(listing, shares) and abs(cash - listing.cash) < 0.005


def _describe(terms: Adjustment) -> str:
    shares, cash = _delivered(terms)
    return deliverable_text(shares.items(), cash)

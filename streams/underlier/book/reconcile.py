"""The book against OCC's own list of what each non-standard option root delivers."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple

from underlier.book.archive import Archive
from underlier.model.adjustment import Adjustment, Cash, Security
from underlier.model.record import plain
from underlier.model.symbols import loose
from underlier.model.times import day_end


class Settlement(NamedTuple):
    root: str
    day: date
    shares: dict[str, Decimal]
    cash: Decimal


class Finding(NamedTuple):
    """`missing` is not in the book. `unlisted` is priced but not in the report, as after expiry."""

    root: str
    result: Literal["agrees", "differs", "missing", "unlisted"]
    book: str | None
    report: str | None


def reconcile(book: Archive, report: Sequence[Settlement]) -> Iterator[Finding]:
    for listed in report:
        theirs = _words(listed.shares.items(), listed.cash)
        terms = book.in_force(listed.root, day_end(listed.day))
        if terms is None or terms.root != listed.root or terms.status == "retired":
            yield Finding(listed.root, "missing", None, theirs)
            continue
        shares, cash = _delivered(terms)
        same = _by_key(shares) == _by_key(listed.shares.items()) and abs(cash - listed.cash) < 0.005
        ours = _words(shares, cash) + (" (provisional)" if terms.status == "provisional" else "")
        yield Finding(listed.root, "agrees" if same else "differs", ours, theirs)
    now = day_end(max(listed.day for listed in report))
    for root in sorted(set(book.roots()) - {listed.root for listed in report}):
        firm = book.outlook(root, now).firm
        if firm and firm.status != "retired":
            terms = book.adjustments[firm.adjustment_id]
            if terms.product == "option":
                yield Finding(root, "unlisted", _words(*_delivered(terms)), None)


def _delivered(terms: Adjustment) -> tuple[list[tuple[str, Decimal]], Decimal]:
    """A fraction awaiting cash in lieu is neither shares nor cash yet."""
    shares = [(i.symbol, i.quantity) for i in terms.deliverable if isinstance(i, Security)]
    return shares, sum((i.amount for i in terms.deliverable if isinstance(i, Cash)), Decimal(0))


def _by_key(shares: Iterable[tuple[str, Decimal]]) -> list[tuple[str, Decimal]]:
    """The report's spelling of suffixes is not documented, so it is matched loosely."""
    return sorted((loose(symbol), quantity) for symbol, quantity in shares)


def _words(shares: Iterable[tuple[str, Decimal]], cash: Decimal) -> str:
    parts = [f"{plain(quantity)} {symbol}" for symbol, quantity in shares]
    return " + ".join(parts + ([f"${cash:,.2f}"] if cash or not parts else []))

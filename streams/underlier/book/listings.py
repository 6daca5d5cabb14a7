"""A root's row in OCC's report: whether it agrees with our terms, and the terms that it gives."""

import re
from collections.abc import Iterable
from decimal import Decimal

from underlier.book.entry import REPORT, BookEntry, size_of
from underlier.book.indexes.reports import ReportedPeriod
from underlier.book.terms import Leg
from underlier.model.news import Listing
from underlier.model.record import EXACT, content_id, plain
from underlier.model.symbols import canonical

# A printed formula is rounded, at the sixth place or so.
_ROUNDING = Decimal("0.011")
_SUFFIX = re.compile(r"([A-Z0-9]+)(?: (PR|WS|RT|WI|U))?(?:[ .]([A-Z]))?")
# The report has letters and digits only, and its way of writing a suffix is not documented.
_SPELLINGS = {"PR": "PR?|", "WS": "W[ST]?", "RT": "RT?", "WI": "WI?|V|", "U": "UN?", None: ""}


def deliverable_text(shares: Iterable[tuple[str, Decimal]], cash: Decimal) -> str:
    """A deliverable as text, as in "100 WYND + 100 WH + $5.00"."""
    parts = [f"{plain(quantity)} {symbol}" for symbol, quantity in shares]
    dollars = f"${cash.copy_abs():,.2f}"
    if cash < 0:
        return f"{' + '.join(parts)} - {dollars}" if parts else f"-{dollars}"
    return " + ".join(parts + ([dollars] if cash or not parts else []))


def listing_text(listing: Listing) -> str:
    """A listing as text, with what it leaves open, as in "33 XYZ + a pending amount"."""
    parts = ["a pending amount"] * bool(listing.pending)
    parts += ["a component that is left out"] * listing.omits_components
    if listing.shares or listing.cash or not parts:
        parts.insert(0, deliverable_text(listing.shares.items(), listing.cash))
    return " + ".join(parts)


def entry_text(entry: BookEntry) -> str:
    """What one contract delivers by an entry's formula, as text."""
    multiplier = entry.size.multiplier
    shares = ((s, round(EXACT.multiply(weight, multiplier), 4)) for s, weight in entry.legs)
    return deliverable_text(shares, EXACT.multiply(entry.cash, multiplier))


def respelled(listing: Listing, ours: Iterable[str]) -> dict[str, Decimal]:
    """The listing's shares, under our symbol for each security that we know."""
    shares = {canonical(symbol): quantity for symbol, quantity in listing.shares.items()}
    symbols = list(ours)
    for symbol in symbols:
        if symbol not in shares and (parts := _SUFFIX.fullmatch(symbol)):
            pattern = f"{parts[1]}(?:{_SPELLINGS[parts[2]]}){parts[3] or ''}"
            for theirs in [s for s in shares if s not in symbols]:
                if re.fullmatch(pattern, re.sub("[^A-Z0-9]", "", theirs)):
                    shares[symbol] = shares.pop(theirs)
                    break
    return shares


def same_shares(entry: BookEntry, listing: Listing) -> bool:
    """Whether the terms and the listing deliver the same shares.

    Until its cash is fixed, a fraction is in our formula and may not be in the report.
    """
    ours = dict(entry.legs)
    theirs = respelled(listing, ours)
    fraction = 1 if entry.status == "provisional" else _ROUNDING
    return theirs.keys() <= ours.keys() and all(
        -_ROUNDING < EXACT.multiply(weight, entry.size.multiplier) - theirs.get(s, 0) < fraction
        for s, weight in ours.items()
    )


def contradicts(entry: BookEntry, listing: Listing) -> bool:
    """Whether the rows of a listing that lacks others already rule these terms out."""
    ours = dict(entry.legs)
    return any(
        symbol not in ours or abs(EXACT.multiply(ours[symbol], entry.size.multiplier) - count) >= 1
        for symbol, count in respelled(listing, ours).items()
    )


def same_cash(entry: BookEntry, listing: Listing) -> bool:
    """Whether they deliver the same cash. The report may lack that of provisional terms."""
    pending = entry.status == "provisional" and not listing.cash
    ours = EXACT.multiply(entry.cash, entry.size.multiplier)
    return pending or abs(ours - listing.cash) < _ROUNDING


def may_be_odd_split(listing: Listing) -> bool:
    """Whether the listing may come from a split that changed the multiplier.

    150 shares are a 3-for-2 split, with a multiplier of 150, as often as they are a merger.
    """
    if len(listing.shares) != 1 or listing.multiplier:
        return False
    [count] = listing.shares.values()
    if count <= 100 or count % 100 == 0:
        return False
    # Only a split by thirds leaves a fraction, and so cash.
    return int(count) % 100 in (33, 66) or (not listing.cash and (count < 200 or count % 25 == 0))


def listed_terms(
    since: int, listing: Listing, multiplier: Decimal, ours: Iterable[str] = ()
) -> tuple[tuple[Leg, ...], Decimal]:
    """The legs and cash of the formula that a listing gives with this multiplier."""

    def per_unit(amount: Decimal) -> Decimal:
        return Decimal(plain(EXACT.quantize(EXACT.divide(amount, multiplier), Decimal("1e-18"))))

    shares = respelled(listing, ours).items()
    return tuple(Leg(s, per_unit(count), since) for s, count in shares), per_unit(listing.cash)


def listed_entry(root: str, period: ReportedPeriod, listing: Listing) -> BookEntry:
    """A listing as a book entry, which covers all that happened before the period's last day."""
    multiplier = listing.multiplier or Decimal(100)
    legs, cash = listed_terms(period.first, listing, multiplier)
    return BookEntry(
        id=content_id(REPORT, root, listing.model_dump_json(), str(period.first)),
        root=root,
        previous_root=None,
        status="final",
        start=period.last - 1,
        legs=tuple((leg.symbol, leg.weight) for leg in legs),
        cash=cash,
        standard=False,
        kinds=frozenset({REPORT}),
        size=size_of(True, str(multiplier)),
        recited=False,
        memo_number=None,
        memo_ts=period.last - 1,
        version=(0, False),
    )

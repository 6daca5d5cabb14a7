"""Which terms an option contract is on, and what it became on the way there.

A symbol does not say when it was written down. Standard roots are listed again after an event and
adjusted roots are reused, so one symbol can mean several contracts. The likeliest is taken, and
the notes name the others.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Decimal

from underlier.book.archive import Archive
from underlier.book.entry import Entry
from underlier.model.adjustment import Adjustment
from underlier.model.errors import UnderlierError
from underlier.model.osi import Contract
from underlier.model.record import EXACT, plain
from underlier.model.times import NEVER, day_end, day_start, in_new_york

_DAY = timedelta(days=1)
_CENT = Decimal("0.01")


@dataclass(frozen=True)
class Holding:
    """What one given contract amounts to: `count` of `contract`, on `terms`."""

    contract: Contract
    terms: Adjustment
    count: Decimal = Decimal(1)
    changed_on: date | None = None
    assumed_before: date | None = None
    notes: tuple[str, ...] = ()

    def noting(self, *notes: str) -> "Holding":
        return replace(self, notes=(*self.notes, *notes))

    def __str__(self) -> str:
        return f"{plain(self.count)} {self.contract}{'s' * (self.count != 1)}"


def find_holding(
    book: Archive, given: Contract, today: date, as_of: date | None, held_on: date | None
) -> Holding:
    """On the terms of `as_of` or today, or of the expiration if that is earlier."""
    day = min(given.expiration, as_of or today)
    if held_on and held_on > day:
        raise UnderlierError(f"{given} cannot be held on {held_on} and explained as of {day}")
    found = _held_on(book, given, held_on, day) if held_on else _likeliest(book, given, day)
    if found is None and as_of is None:
        found = _ahead(book, given, day)
    if found is None:
        raise UnderlierError(_why_not(book, given, day, held_on))
    if found.terms.status == "retired":
        raise UnderlierError(f"{found.terms.root} was retired on {found.terms.effective_date}")
    if found.terms.product != "option":
        raise UnderlierError(f"{found.terms.root} is a futures root, and has no options")
    if given.expiration < (as_of or today):
        then = "" if found.terms.status == "anticipated" else " These are its terms on that day."
        found = found.noting(f"It expired on {given.expiration}.{then}")
    after = day_end(max(day, found.terms.effective_date or day))
    if later := next(book.lineage(found.contract.root, after, day_end(given.expiration)), None):
        found = found.noting(f"It is adjusted again on {later.effective_date}.")
    if _is_changing(book, found):
        found = found.noting(f"A further adjustment of {found.contract.root} is anticipated.")
    return found


def _is_changing(book: Archive, found: Holding) -> bool:
    return any(
        standing == "anticipated"
        and terms != found.terms
        and (terms.previous_root or terms.root) == found.contract.root
        for terms, standing in book.history(found.contract.root, NEVER - 1)
    )


def _held_on(book: Archive, given: Contract, held_on: date, day: date) -> Holding | None:
    if found := _through(given, book.lineage(given.root, day_end(held_on), day_end(day))):
        return found
    terms = book.in_force(given.root, day_end(held_on))
    return Holding(given, terms) if terms and terms.root == given.root else None


def _likeliest(book: Archive, given: Contract, day: date) -> Holding | None:
    others = _pasts(book, given, day)
    terms = book.in_force(given.root, day_end(day))
    own = terms if terms and terms.root == given.root else None
    renamed = own is not None and own.previous_root not in (None, own.root)
    if own and (renamed or not others or not Entry.of(own).standard):
        found = Holding(given, own)
        if not Entry.of(own).standard and (own.effective_date or day) < _listed_from(given):
            found = found.noting(
                f"No contract open on {own.effective_date} would run to {given.expiration}. Check "
                f"the symbol: {given.root} may have been reused under a memo that is not here."
            )
    elif others:
        before, found = others.pop(0)
        since = f"Any opened as {given.root} since then is a different contract."
        if found.contract.root == given.root:
            since = (
                f"The root did not change, so this may already be the adjusted symbol, with its "
                f"strike of {plain(given.strike)}: if so, give {before} as the day it was held."
            )
        found = replace(found, assumed_before=before).noting(
            f"Taken as a contract from before {before}. {since}"
        )
    else:
        return None
    return found.noting(
        *(
            f"If it had this symbol before {before}, it is {other} instead: give {before - _DAY} "
            "as the day it was held."
            for before, other in others
        )
    )


def _pasts(book: Archive, given: Contract, day: date) -> list[tuple[date, Holding]]:
    """Each other thing that the symbol became, if it is from before some date. Newest first."""
    dates = {terms.effective_date for terms, _ in book.history(given.root, day_end(day))}
    pasts: dict[tuple[Contract, Decimal], tuple[date, Holding]] = {}
    for start in sorted((d for d in dates if d and _listed_from(given) <= d <= day), reverse=True):
        found = _through(given, book.lineage(given.root, day_start(start) - 1, day_end(day)))
        if found and (found.contract != given or found.count != 1):
            pasts.setdefault((found.contract, found.count), (start, found))
    return list(pasts.values())


def _ahead(book: Archive, given: Contract, day: date) -> Holding | None:
    """Terms that have not begun, for a contract that has no others."""
    ahead = [
        terms
        for terms, standing in book.history(given.root, day_end(day))
        if standing in ("upcoming", "anticipated")
        and (terms.effective_date or terms.memo_date or day) <= given.expiration
    ]
    if not ahead:
        return None
    terms = min(ahead, key=lambda t: (t.status == "anticipated", t.effective_date or date.max))
    arrives = terms.root == given.root and terms.previous_root not in (None, terms.root)
    found = Holding(given, terms) if arrives else _through(given, [terms])
    when = f"start on {terms.effective_date}"
    if terms.status == "anticipated":
        when = "are only anticipated, and may change or never apply"
    return found and found.noting(f"These terms {when}. They are not in force.")


def _through(contract: Contract, adjustments: Iterable[Adjustment]) -> Holding | None:
    found = None
    for terms in adjustments:
        found = replace(found or Holding(contract, terms), terms=terms)
        before = found.contract, found.count
        strike, count = found.contract.strike, found.count
        # A settlement memo may repeat the divisor of the event that it follows.
        if not ("settlement" in terms.kinds and Entry.of(terms).quiet):
            count *= terms.contract_multiplier
            strike = EXACT.divide(strike, terms.strike_divisor) - terms.strike_reduction
        if strike != found.contract.strike and strike != (cents := _to_cent(strike)):
            strike = cents
            found = found.noting("The new strike is rounded to the cent. OCC's own table governs.")
        if strike <= 0:
            raise UnderlierError(f"{contract} has no strike left after {terms.effective_date}")
        became = contract._replace(root=terms.root, strike=Decimal(plain(strike)))
        if (became, count) != before:
            found = replace(found, contract=became, count=count, changed_on=terms.effective_date)
            if terms.recited:
                found = found.noting(
                    f"The adjustment of {terms.effective_date} is known only from a later memo "
                    "that recalls it, which may not say how strikes changed."
                )
    return found


def _to_cent(strike: Decimal) -> Decimal:
    return strike.quantize(_CENT, ROUND_HALF_UP)


def _listed_from(contract: Contract) -> date:
    """Options are listed up to 39 months before they expire, and flex options up to 15 years."""
    months = 180 if contract.root[0].isdigit() else 39
    return contract.expiration - timedelta(days=31 * months)


def _why_not(book: Archive, given: Contract, day: date, held_on: date | None) -> str:
    root = given.root
    steps = book.timeline(root)
    if coming := next((step for step in steps if step.start > day_end(day)), None):
        start = in_new_york(coming.start).date()
        when = f"expires on {day}" if day == given.expiration else f"is asked about as of {day}"
        if coming.entry.root == root and coming.entry.previous_root:
            return f"{given} {when}, but the first known terms of {root} are from {start}"
        never = "never" if day == given.expiration else "not yet"
        return f"{given} {when}, before the adjustment of {start}, so it was {never} adjusted"
    if steps:
        last = in_new_york(steps[-1].start).date()
        if held_on and held_on < last:
            return f"no memo gives the terms that {root} had on {held_on}"
        listed = f"was held on {held_on}, after" if held_on else "expires too late to predate"
        return f"{given} {listed} the last adjustment of {root}, on {last}: no memo applies to it"
    if held := [reading.memo for reading in book.held() if root in reading.memo.roots]:
        return f"memo {held[0].number or held[0].id} names {root}, but it is held for review"
    if any(standing == "anticipated" for _, standing in book.history(root, NEVER - 1)):
        return f"{root} has only anticipated terms, which were not in force on {day}"
    return f"no accepted memo gives terms for {root} (the {given}, expiration {given.expiration})"

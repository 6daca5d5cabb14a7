"""Which terms an option contract is on, and what it became on the way there.

A symbol does not say when it was written down. Standard roots are listed again after an event and
adjusted roots are reused, so one symbol can mean several contracts. Its strike may rule some out.
The likeliest of the rest is taken, and the others go with it.
"""

from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple

from underlier.contracts.lookup import Lookup
from underlier.contracts.ordinary import looks_adjusted, ordinary_terms
from underlier.contracts.refusals import why_not
from underlier.model.adjustment import Adjustment
from underlier.model.errors import UnderlierError
from underlier.model.osi import Contract
from underlier.model.record import EXACT, plain
from underlier.model.times import day_end, day_start

_DAY = timedelta(days=1)
_CENT = Decimal("0.01")
# Exchanges list strikes in steps of this, or of its multiples.
_STEP = Decimal("0.5")


class Holding(NamedTuple):
    """What one given contract amounts to: `contracts` of `contract`, on `terms`."""

    contract: Contract
    terms: Adjustment
    contracts: Decimal = Decimal(1)
    changed_on: date | None = None
    assumed_before: date | None = None
    notes: tuple[str, ...] = ()
    # The other readings of the symbol, each with a `held_on` that chooses it.
    others: tuple[tuple[date, "Holding"], ...] = ()

    def noting(self, *notes: str) -> "Holding":
        return self._replace(notes=(*self.notes, *notes))

    def __str__(self) -> str:
        return f"{plain(self.contracts)} {self.contract}{'s' * (self.contracts != 1)}"


def find_holding(
    book: Lookup, given: Contract, day: date, held_on: date | None, *, ahead: bool
) -> Holding | None:
    """On the terms of `day`; with `ahead`, on later terms if it has no others."""
    if held_on and held_on > day:
        raise UnderlierError(f"{given} cannot be held on {held_on} and explained as of {day}")
    found = _held_on(book, given, held_on, day) if held_on else _likeliest(book, given, day)
    if found is None and (reported := book.reported(given.root, day)):
        found = Holding(given, reported)
    if found is None and ahead:
        found = _ahead(book, given, day)
    if found is None:
        return None
    if found.terms.status == "retired":
        raise UnderlierError(f"{found.terms.root} was retired on {found.terms.effective_date}")
    if found.terms.product != "option":
        raise UnderlierError(f"{found.terms.root} is a futures root, and has no options")
    return with_outlook(book, found, day, "again ")


def require_holding(
    book: Lookup, given: Contract, day: date, held_on: date | None, *, ahead: bool
) -> Holding:
    found = find_holding(book, given, day, held_on, ahead=ahead)
    if found is None:
        raise UnderlierError(why_not(book, given, day, held_on))
    return found


def with_outlook(book: Lookup, found: Holding, day: date, again: str = "") -> Holding:
    root = found.contract.root
    after = day_end(max(day, found.terms.effective_date or day))
    if later := book.between(root, after, found.contract.expiration):
        found = found.noting(f"It is adjusted {again}on {later[0].effective_date}.")
    if any(terms.id != found.terms.id for terms in book.hoped(root)):
        article = "A further" if again else "An"
        found = found.noting(f"{article} adjustment of {root} is anticipated.")
    return found


def is_odd(contract: Contract) -> bool:
    """Whether no exchange would list this strike. A flex option may have any."""
    return bool(contract.strike % _STEP) and not contract.root[0].isdigit()


def _held_on(book: Lookup, given: Contract, held_on: date, day: date) -> Holding | None:
    if found := _through(book, given, book.between(given.root, day_end(held_on), day)):
        return found
    terms = book.own(given.root, held_on)
    return Holding(given, terms) if terms else None


def _likeliest(book: Lookup, given: Contract, day: date) -> Holding | None:
    if not book.dates(given.root):
        return None
    pasts = _pasts(book, given, day)
    own = book.own(given.root, day)
    if own is None and not pasts:
        return None
    may_be_new = True
    if pasts and is_odd(given):
        # An odd strike was made by an adjustment, so it cannot be from before that adjustment.
        fitting = [p for p in pasts if _explains(book, book.earlier(given.root, p[0]), given)]
        may_be_new = _explains(book, book.earlier(given.root, day + _DAY), given)
        if own and not fitting:
            note = f"No strike of {plain(given.strike)} is ever listed, so it is already adjusted."
            return Holding(given, own, notes=(note,), others=() if may_be_new else _dated(pasts))
        pasts = fitting or pasts
        if own and may_be_new:
            return Holding(given, own, others=_dated(pasts))
    if own and (
        not pasts or own.previous_root not in (None, own.root) or not book.entry(own).standard
    ):
        found = Holding(given, own, others=_dated(pasts))
        if not book.entry(own).standard and (own.effective_date or day) < listed_from(given):
            found = found.noting(
                f"No contract open on {own.effective_date} would run to {given.expiration}. Check "
                f"the symbol: {given.root} may have been reused under a memo that is not here."
            )
        return found
    (before, found), *older = pasts
    others = _dated(older)
    since = f" Any opened as {given.root} since then is a different contract."
    if found.contract.root == given.root:
        since = (
            f" The root did not change, so this may already be the adjusted symbol, with its "
            f"strike of {plain(given.strike)}."
        ) * may_be_new
    if may_be_new and (new := own or _listed_again(book, given, before)):
        last = next(start for start in book.dates(given.root) if start <= day)
        others = ((last, Holding(given, new)), *others)
    return found._replace(assumed_before=before, others=others).noting(
        f"Taken as a contract from before {before}.{since}"
    )


def _dated(pasts: Iterable[tuple[date, Holding]]) -> tuple[tuple[date, Holding], ...]:
    return tuple((before - _DAY, holding) for before, holding in pasts)


def _listed_again(book: Lookup, given: Contract, since: date) -> Adjustment | None:
    """Ordinary options take up a root again if its stock still trades."""
    terms = book.lineage(given.root, day_start(since) - 1)[0]
    if terms.formula and not looks_adjusted(given.root):
        for leg in terms.formula.legs:
            if leg.replace(".", "") == given.root.lstrip("0123456789"):
                return ordinary_terms(given.root, leg)
    return None


def _pasts(book: Lookup, given: Contract, day: date) -> list[tuple[date, Holding]]:
    """Each other thing that the symbol became, if it is from before some date. Newest first."""
    pasts: dict[tuple[Contract, Decimal], tuple[date, Holding]] = {}
    first = listed_from(given)
    for start in book.dates(given.root):
        if first <= start <= day:
            found = _through(book, given, book.between(given.root, day_start(start) - 1, day))
            if found and (found.contract != given or found.contracts != 1):
                pasts.setdefault((found.contract, found.contracts), (start, found))
    return list(pasts.values())


def _explains(book: Lookup, adjustments: Sequence[Adjustment], given: Contract) -> bool:
    """Whether the last few of these turn some listed strike into the given one."""
    steps = [terms for terms in adjustments if moves_strikes(book, terms)]
    old = given.strike
    for first in reversed(range(len(steps))):
        old = (old + steps[first].strike_reduction) * steps[first].strike_divisor
        strike = (old / _STEP).quantize(Decimal(1)) * _STEP
        for terms in steps[first:]:
            strike = _new_strike(strike, terms).quantize(_CENT, ROUND_HALF_UP)
        if abs(strike - given.strike) < _CENT:
            return True
    return False


def _ahead(book: Lookup, given: Contract, day: date) -> Holding | None:
    """Terms that have not begun, for a contract that has no others."""
    ahead = [
        terms
        for terms, standing in book.history(given.root, day)
        if standing in ("upcoming", "anticipated")
        and (terms.effective_date or terms.memo_date or day) <= given.expiration
    ]
    if not ahead:
        return None
    terms = min(ahead, key=lambda t: (t.status == "anticipated", t.effective_date or date.max))
    arrives = terms.root == given.root and terms.previous_root not in (None, terms.root)
    found = Holding(given, terms) if arrives else _through(book, given, [terms])
    when = f"start on {terms.effective_date}"
    if terms.status == "anticipated":
        when = "are only anticipated, and may change or never apply"
    return found and found.noting(f"These terms {when}. They are not in force.")


def _through(book: Lookup, given: Contract, adjustments: Sequence[Adjustment]) -> Holding | None:
    if not adjustments:
        return None
    contract, count, changed_on = given, Decimal(1), None
    notes: dict[str, None] = {}
    for terms in adjustments:
        before = contract, count
        strike = contract.strike
        if moves_strikes(book, terms):
            count *= terms.contract_multiplier
            strike = _new_strike(strike, terms)
        if strike != contract.strike:
            if strike != (cents := strike.quantize(_CENT, ROUND_HALF_UP)):
                notes["The new strike is rounded to the cent. OCC's own table governs."] = None
            if cents <= 0:
                raise UnderlierError(f"{given} has no strike left after {terms.effective_date}")
            strike = Decimal(plain(cents))
        contract = Contract(terms.root, given.expiration, given.right, strike)
        if (contract, count) != before:
            changed_on = terms.effective_date
            if terms.recited:
                notes[
                    f"The adjustment of {terms.effective_date} is known only from a later memo "
                    "that recalls it, which may not say how strikes changed."
                ] = None
    return Holding(contract, adjustments[-1], count, changed_on, notes=tuple(notes))


def moves_strikes(book: Lookup, terms: Adjustment) -> bool:
    # A settlement memo may repeat the divisor of the event that it follows.
    return not ("settlement" in terms.kinds and book.entry(terms).quiet)


def _new_strike(strike: Decimal, terms: Adjustment) -> Decimal:
    return EXACT.divide(strike, terms.strike_divisor) - terms.strike_reduction


def listed_from(contract: Contract) -> date:
    """Options are listed up to 39 months before they expire, and flex options up to 15 years."""
    months = 180 if contract.root[0].isdigit() else 39
    return contract.expiration - timedelta(days=31 * months)

"""Which terms an option contract is on, and what it became on the way there.

A symbol does not say when it was written down. Standard roots are listed again after an event and
adjusted roots are reused, so one symbol can mean several contracts. Its strike may rule some out.
The likeliest of the rest is taken, and the others go with it.
"""

from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple

from underlier.contracts.cached_book import CachedBook
from underlier.contracts.ordinary import looks_adjusted, ordinary_terms
from underlier.contracts.refusals import why_no_terms
from underlier.model.adjustment import Adjustment
from underlier.model.errors import UnderlierError
from underlier.model.osi import Contract
from underlier.model.record import EXACT, plain
from underlier.model.times import day_end, day_start

_DAY = timedelta(days=1)
_CENT = Decimal("0.01")
# Exchanges list strikes in steps of this, or of its multiples.
_STRIKE_STEP = Decimal("0.5")


class Holding(NamedTuple):
    """What one given contract amounts to: `contracts` of `contract`, on `terms`."""

    contract: Contract
    terms: Adjustment
    contracts: Decimal = Decimal(1)
    changed_on: date | None = None
    assumed_before: date | None = None
    notes: tuple[str, ...] = ()
    # The other contracts that the symbol may mean, each with a `held_on` that chooses it.
    other_meanings: tuple[tuple[date, "Holding"], ...] = ()

    def with_notes(self, *notes: str) -> "Holding":
        return self._replace(notes=(*self.notes, *notes))

    def __str__(self) -> str:
        return f"{plain(self.contracts)} {self.contract}{'s' * (self.contracts != 1)}"


def find_holding(
    book: CachedBook, given: Contract, day: date, held_on: date | None, *, allow_future: bool
) -> Holding | None:
    """What the contract is on the terms of `day`, or None if no memo applies to it.

    With `allow_future`, a contract that has no terms yet is put on its coming ones.
    """
    if held_on and held_on > day:
        raise UnderlierError(f"{given} cannot be held on {held_on} and explained as of {day}")
    holding = (
        _as_held_on(book, given, held_on, day) if held_on else _likeliest_meaning(book, given, day)
    )
    if holding is None and (reported := book.report_only_terms(given.root, day)):
        holding = Holding(given, reported)
    if holding is None and allow_future:
        holding = _on_future_terms(book, given, day)
    if holding is None:
        return None
    if holding.terms.status == "retired":
        raise UnderlierError(f"{holding.terms.root} was retired on {holding.terms.effective_date}")
    if holding.terms.product != "option":
        raise UnderlierError(f"{holding.terms.root} is a futures root, and has no options")
    return note_coming_adjustments(book, holding, day, "again ")


def require_holding(
    book: CachedBook, given: Contract, day: date, held_on: date | None, *, allow_future: bool
) -> Holding:
    """As `find_holding`, but having no terms is an error that says why."""
    holding = find_holding(book, given, day, held_on, allow_future=allow_future)
    if holding is None:
        raise UnderlierError(why_no_terms(book, given, day, held_on))
    return holding


def note_coming_adjustments(
    book: CachedBook, holding: Holding, day: date, again: str = ""
) -> Holding:
    """The holding, with notes on adjustments that are scheduled or anticipated after `day`."""
    root = holding.contract.root
    after = day_end(max(day, holding.terms.effective_date or day))
    if later := book.adjustments_between(root, after, holding.contract.expiration):
        holding = holding.with_notes(f"It is adjusted {again}on {later[0].effective_date}.")
    if any(terms.id != holding.terms.id for terms in book.anticipated(root)):
        article = "A further" if again else "An"
        holding = holding.with_notes(f"{article} adjustment of {root} is anticipated.")
    return holding


def has_odd_strike(contract: Contract) -> bool:
    """Whether no exchange would list this strike. A flex option may have any."""
    return bool(contract.strike % _STRIKE_STEP) and not contract.root[0].isdigit()


def _as_held_on(book: CachedBook, given: Contract, held_on: date, day: date) -> Holding | None:
    """What the contract that had this symbol on `held_on` has become by `day`."""
    if holding := apply_adjustments(
        book, given, book.adjustments_between(given.root, day_end(held_on), day)
    ):
        return holding
    terms = book.own_terms(given.root, held_on)
    return Holding(given, terms) if terms else None


def _likeliest_meaning(book: CachedBook, given: Contract, day: date) -> Holding | None:
    """The contract that an undated symbol most likely means, with the others that it may."""
    if not book.effective_dates(given.root):
        return None
    earlier = _earlier_meanings(book, given, day)
    own = book.own_terms(given.root, day)
    if own is None and not earlier:
        return None
    may_be_new = True
    if earlier and has_odd_strike(given):
        # An odd strike was made by an adjustment, so it cannot be from before that adjustment.
        fitting = [
            p
            for p in earlier
            if _could_produce_strike(book, book.past_adjustments(given.root, p[0]), given)
        ]
        may_be_new = _could_produce_strike(
            book, book.past_adjustments(given.root, day + _DAY), given
        )
        if own and not fitting:
            note = f"No strike of {plain(given.strike)} is ever listed, so it is already adjusted."
            return Holding(
                given,
                own,
                notes=(note,),
                other_meanings=() if may_be_new else _with_held_on(earlier),
            )
        earlier = fitting or earlier
        if own and may_be_new:
            return Holding(given, own, other_meanings=_with_held_on(earlier))
    if own and (
        not earlier or own.previous_root not in (None, own.root) or not book.entry(own).standard
    ):
        holding = Holding(given, own, other_meanings=_with_held_on(earlier))
        if not book.entry(own).standard and (own.effective_date or day) < earliest_listing_date(
            given
        ):
            holding = holding.with_notes(
                f"No contract open on {own.effective_date} would run to {given.expiration}. Check "
                f"the symbol: {given.root} may have been reused under a memo that is not here."
            )
        return holding
    (before, holding), *older = earlier
    others = _with_held_on(older)
    caveat = f" Any opened as {given.root} since then is a different contract."
    if holding.contract.root == given.root:
        caveat = (
            f" The root did not change, so this may already be the adjusted symbol, with its "
            f"strike of {plain(given.strike)}."
        ) * may_be_new
    if may_be_new and (new := own or _relisted_terms(book, given, before)):
        last = next(start for start in book.effective_dates(given.root) if start <= day)
        others = ((last, Holding(given, new)), *others)
    return holding._replace(assumed_before=before, other_meanings=others).with_notes(
        f"Taken as a contract from before {before}.{caveat}"
    )


def _with_held_on(meanings: Iterable[tuple[date, Holding]]) -> tuple[tuple[date, Holding], ...]:
    """Each meaning under the `held_on` that chooses it: the day before its adjustment."""
    return tuple((before - _DAY, holding) for before, holding in meanings)


def _relisted_terms(book: CachedBook, given: Contract, since: date) -> Adjustment | None:
    """The terms of ordinary options listed under the root after its adjustment, if any.

    Ordinary options take up a root again if its stock still trades.
    """
    terms = book.lineage(given.root, day_start(since) - 1)[0]
    if terms.formula and not looks_adjusted(given.root):
        for leg in terms.formula.legs:
            if leg.replace(".", "") == given.root.lstrip("0123456789"):
                return ordinary_terms(given.root, leg)
    return None


def _earlier_meanings(book: CachedBook, given: Contract, day: date) -> list[tuple[date, Holding]]:
    """What the symbol became if it dates from before each adjustment, by date, newest first."""
    meanings: dict[tuple[Contract, Decimal], tuple[date, Holding]] = {}
    first = earliest_listing_date(given)
    for start in book.effective_dates(given.root):
        if first <= start <= day:
            holding = apply_adjustments(
                book, given, book.adjustments_between(given.root, day_start(start) - 1, day)
            )
            if holding and (holding.contract != given or holding.contracts != 1):
                meanings.setdefault((holding.contract, holding.contracts), (start, holding))
    return list(meanings.values())


def _could_produce_strike(
    book: CachedBook, adjustments: Sequence[Adjustment], given: Contract
) -> bool:
    """Whether the last few of these turn some listed strike into the given one."""
    steps = [terms for terms in adjustments if moves_strikes(book, terms)]
    old = given.strike
    for first in reversed(range(len(steps))):
        old = (old + steps[first].strike_reduction) * steps[first].strike_divisor
        strike = (old / _STRIKE_STEP).quantize(Decimal(1)) * _STRIKE_STEP
        for terms in steps[first:]:
            strike = _new_strike(strike, terms).quantize(_CENT, ROUND_HALF_UP)
        if abs(strike - given.strike) < _CENT:
            return True
    return False


def _on_future_terms(book: CachedBook, given: Contract, day: date) -> Holding | None:
    """The contract on terms that have not begun, for one that has no others."""
    future = [
        terms
        for terms, standing in book.history(given.root, day)
        if standing in ("upcoming", "anticipated")
        and (terms.effective_date or terms.memo_date or day) <= given.expiration
    ]
    if not future:
        return None
    terms = min(future, key=lambda t: (t.status == "anticipated", t.effective_date or date.max))
    is_new_root = terms.root == given.root and terms.previous_root not in (None, terms.root)
    holding = Holding(given, terms) if is_new_root else apply_adjustments(book, given, [terms])
    when = f"start on {terms.effective_date}"
    if terms.status == "anticipated":
        when = "are only anticipated, and may change or never apply"
    return holding and holding.with_notes(f"These terms {when}. They are not in force.")


def apply_adjustments(
    book: CachedBook, given: Contract, adjustments: Sequence[Adjustment]
) -> Holding | None:
    """What the contract becomes under these adjustments, in order."""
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


def moves_strikes(book: CachedBook, terms: Adjustment) -> bool:
    """Whether the terms' strike and contract factors apply."""
    # A settlement memo may repeat the divisor of the event that it follows.
    return not ("settlement" in terms.kinds and book.entry(terms).paperwork_only)


def _new_strike(strike: Decimal, terms: Adjustment) -> Decimal:
    return EXACT.divide(strike, terms.strike_divisor) - terms.strike_reduction


def earliest_listing_date(contract: Contract) -> date:
    """The first day on which the contract could have been listed.

    Options are listed up to 39 months before they expire, and flex options up to 15 years.
    """
    months = 180 if contract.root[0].isdigit() else 39
    return contract.expiration - timedelta(days=31 * months)

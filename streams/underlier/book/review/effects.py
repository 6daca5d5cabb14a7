"""What a decision would change: each root's terms and price, before and after."""

from collections.abc import Callable
from decimal import Decimal
from typing import NamedTuple

from underlier.book.archive import Archive
from underlier.book.review.log import roots_of
from underlier.book.terms import Terms
from underlier.model.decision import Decision
from underlier.model.record import plain

PriceOf = Callable[[Terms], Decimal | None]


class RootState(NamedTuple):
    """A root's terms in words, and the price that they give, if any."""

    terms: str
    price: str | None = None
    indicative: bool = False
    remarks: tuple[str, ...] = ()


class Effect(NamedTuple):
    root: str
    before: RootState
    after: RootState


def effects(book: Archive, decision: Decision, price_of: PriceOf) -> list[Effect]:
    """One for each root that the decision names or changes. `book` is left as it is."""
    after = Archive(book.facts())
    after.take_touched()
    named = roots_of(book, decision)
    touched = after.add(decision).union(named).intersection(after.roots())
    both = (
        Effect(root, *(_state(b, root, decision.ts, price_of) for b in (book, after)))
        for root in sorted(touched)
    )
    return [effect for effect in both if effect.root in named or effect.before != effect.after]


def _state(book: Archive, root: str, now: int, price_of: PriceOf) -> RootState:
    firm, anticipated, _ = book.current_terms(root, now, standard=True)
    remarks = [
        f"from {terms.effective_date}: {terms.formula or 'retired'}"
        for terms, standing in book.history(root, now)
        if standing == "upcoming" and terms.root == root
    ]
    is_priced = firm and firm.status != "retired" and not firm.withheld
    shown = (
        anticipated if not is_priced and anticipated and anticipated.status != "retired" else firm
    )
    if shown is None or shown.status == "retired":
        return RootState("retired" if shown else "no terms", remarks=tuple(remarks))
    remarks += dict.fromkeys(doubt.code for doubt in (firm or shown).doubts)
    remarks += ["named by a held memo"] * bool(shown.held)
    if shown.conflict:
        return RootState("memos disagree", remarks=tuple(remarks))
    terms, price = book.adjustments[shown.adjustment_id], price_of(shown)
    if terms.multiplier != 100:
        remarks.insert(0, f"multiplier {terms.multiplier:f}")
    if is_priced and anticipated and anticipated.status != "retired":
        remarks.append(f"indicative: {book.adjustments[anticipated.adjustment_id].formula}")
    figure = None if price is None else plain(price)
    return RootState(str(terms.formula), figure, shown is anticipated, tuple(remarks))

"""An explanation in plain words."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Protocol

from underlier.book.doubts import AMOUNT_PENDING
from underlier.contracts.explanation import Explanation
from underlier.contracts.figures import dollars
from underlier.contracts.holding import Holding
from underlier.model.adjustment import Cash, Formula, Item
from underlier.model.doubt import Doubt
from underlier.model.osi import Contract
from underlier.model.record import plain


class RootFacts(Protocol):
    """What the explanation of a contract shares with that of its root."""

    @property
    def multiplier(self) -> Decimal: ...
    @property
    def deliverable(self) -> tuple[Item, ...]: ...
    @property
    def formula(self) -> Formula: ...
    @property
    def legs(self) -> dict[str, Decimal]: ...
    @property
    def waiting(self) -> tuple[str, ...]: ...
    @property
    def underlying_price(self) -> Decimal | None: ...
    @property
    def doubts(self) -> tuple[Doubt, ...]: ...


def sentences(
    facts: Explanation, given: Contract, holding: Holding, withheld: bool
) -> Iterator[str]:
    """The explanation's summary. `withheld` says that a doubt has withheld the price."""
    if withheld:
        yield withheld_sentence(facts)
    if holding.contract != given or holding.contracts != 1:
        yield _adjustment_sentence(facts, given, holding)
    delivered, cost = describe_deliverable(facts), dollars(facts.exercise_cost)
    if facts.right == "call":
        yield f"Exercising one {holding.contract} costs {cost} and delivers {delivered}."
    else:
        yield f"Exercising one {holding.contract} brings {cost} and gives up {delivered}."
    yield multiplier_sentence(facts, facts.premium_cost)
    if not withheld:
        yield from _value_sentences(facts)
        if len(facts.formula.legs) == 1:
            yield _break_even_sentence(facts)
    elif facts.indicative_price is not None:
        yield f"The evidence implies other terms, and an underlying of {facts.indicative_price:f}."


def withheld_sentence(facts: RootFacts) -> str:
    codes = _join_with_and([doubt.code for doubt in facts.doubts])
    return f"These terms are in doubt ({codes}), so they give no price. As the book has them:"


def multiplier_sentence(facts: RootFacts, premium_cost: Decimal | None) -> str:
    cost = f"a premium of 1.00 costs {dollars(facts.multiplier)}"
    if premium_cost is not None:
        cost = f"at that premium one contract costs {dollars(premium_cost)}"
    multiplier = plain(facts.multiplier)
    return f"Strike and premium are multiplied by {multiplier}, whatever is delivered: {cost}."


def _adjustment_sentence(facts: Explanation, given: Contract, holding: Holding) -> str:
    became = f"{holding} ({facts.contract})"
    if facts.terms == "anticipated":
        return f"If it is adjusted as anticipated, one {given} will be {became}."
    if facts.assumed_before:
        return f"One {given} from before the adjustment of {facts.assumed_before} is {became}."
    return f"After the adjustment of {holding.changed_on}, one {given} is {became}."


def underlying_sentence(facts: RootFacts) -> str:
    if (price := facts.underlying_price) is None:
        unpriced = _join_with_and(facts.waiting)
        return f"The underlying is {facts.formula}. It needs a price for {unpriced}."
    if not facts.legs:
        how = "fixed at"
    elif str(facts.formula) in facts.legs:
        how = f"{facts.formula} itself, at"
    else:
        marks = _join_with_and([f"{symbol} at {mark:f}" for symbol, mark in facts.legs.items()])
        how = f"{facts.formula}. With {marks} that is"
    worth = dollars(price * facts.multiplier)
    return f"The underlying is {how} {price:f}, or {worth} a contract."


def _value_sentences(facts: Explanation) -> Iterator[str]:
    price, intrinsic = facts.underlying_price, facts.intrinsic_value
    yield underlying_sentence(facts)
    if intrinsic is None:
        return
    if not facts.in_the_money:
        where = "at" if price == facts.strike else "out of"
        yield f"It is {where} the money, with no intrinsic value."
    elif facts.contracts == 1:
        yield f"It is in the money, with {dollars(intrinsic)} of intrinsic value."
    else:
        yield (
            f"It is in the money, with {dollars(intrinsic)} of intrinsic value a contract, or "
            f"{dollars(intrinsic * facts.contracts)} for all {facts.contracts:f}."
        )


def _break_even_sentence(facts: Explanation) -> str:
    (leg,) = facts.formula.legs
    call = facts.right == "call"
    if facts.break_even is None:
        ever = "at any" if call else "at no"
        return f"The cash alone covers the strike, so it is in the money {ever} price of {leg}."
    verb = "stays in" if facts.in_the_money else "goes into"
    return f"It {verb} the money with {leg} {'above' if call else 'below'} {facts.break_even:f}."


def describe_deliverable(facts: RootFacts) -> str:
    if not facts.deliverable and (facts.formula.legs or facts.formula.cash):
        return f"the value of {plain(facts.multiplier)} x ({facts.formula})"
    fees = [item for item in facts.deliverable if isinstance(item, Cash) and item.amount < 0]
    items = [describe_item(item) for item in facts.deliverable if item not in fees]
    if any(doubt.code == AMOUNT_PENDING for doubt in facts.doubts):
        items.append("cash of an amount that is still unknown")
    delivered = _join_with_and(items or ["nothing"])
    return delivered + "".join(f", less a fee of {_amount(fee)}" for fee in fees)


def describe_item(item: Item) -> str:
    if item.type == "cash":
        return f"{_amount(item)} in cash"
    shares = f"{plain(item.quantity)} {item.symbol}"
    return shares if item.type == "security" else f"cash in lieu of {shares}"


def _join_with_and(words: Sequence[str]) -> str:
    *first, last = words
    return f"{', '.join(first)} and {last}" if first else last


def _amount(cash: Cash) -> str:
    return "about " * cash.approximate + dollars(abs(cash.amount))

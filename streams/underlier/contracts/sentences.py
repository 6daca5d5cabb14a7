"""An explanation in plain words."""

from collections.abc import Iterator, Sequence

from underlier.contracts.explanation import Explanation
from underlier.contracts.figures import dollars
from underlier.contracts.holding import Holding
from underlier.model.adjustment import Cash, Item
from underlier.model.osi import Contract
from underlier.model.record import plain


def sentences(
    found: Explanation, given: Contract, holding: Holding, withheld: bool
) -> Iterator[str]:
    if withheld:
        codes = _listed([doubt.code for doubt in found.doubts])
        yield f"These terms are in doubt ({codes}), so they give no price. As the book has them:"
    if holding.contract != given or holding.contracts != 1:
        yield _change(found, given, holding)
    goods, cost = _goods(found), dollars(found.exercise_cost)
    if found.right == "call":
        yield f"Exercising one {holding.contract} costs {cost} and delivers {goods}."
    else:
        yield f"Exercising one {holding.contract} brings {cost} and gives up {goods}."
    yield (
        f"Strike and premium are multiplied by {plain(found.multiplier)}, whatever is delivered: "
        + (
            f"a premium of 1.00 costs {dollars(found.multiplier)}."
            if found.premium_cost is None
            else f"at that premium one contract costs {dollars(found.premium_cost)}."
        )
    )
    if not withheld:
        yield from _value(found)
        if len(found.formula.legs) == 1:
            yield _threshold(found)
    elif found.indicative_price is not None:
        yield f"The evidence implies other terms, and an underlying of {found.indicative_price:f}."


def _change(found: Explanation, given: Contract, holding: Holding) -> str:
    became = f"{holding} ({found.contract})"
    if found.terms == "anticipated":
        return f"If it is adjusted as anticipated, one {given} will be {became}."
    if found.assumed_before:
        return f"One {given} from before the adjustment of {found.assumed_before} is {became}."
    return f"After the adjustment of {holding.changed_on}, one {given} is {became}."


def _value(found: Explanation) -> Iterator[str]:
    price, intrinsic = found.underlying_price, found.intrinsic_value
    if price is None or intrinsic is None:
        yield f"The underlying is {found.formula}. It needs a price for {_listed(found.waiting)}."
        return
    if not found.legs:
        how = "fixed at"
    elif str(found.formula) in found.legs:
        how = f"{found.formula} itself, at"
    else:
        marks = _listed([f"{symbol} at {mark:f}" for symbol, mark in found.legs.items()])
        how = f"{found.formula}. With {marks} that is"
    worth = dollars(price * found.multiplier)
    yield f"The underlying is {how} {price:f}, or {worth} a contract."
    if not found.in_the_money:
        where = "at" if price == found.strike else "out of"
        yield f"It is {where} the money, with no intrinsic value."
    elif found.contracts == 1:
        yield f"It is in the money, with {dollars(intrinsic)} of intrinsic value."
    else:
        yield (
            f"It is in the money, with {dollars(intrinsic)} of intrinsic value a contract, or "
            f"{dollars(intrinsic * found.contracts)} for all {found.contracts:f}."
        )


def _threshold(found: Explanation) -> str:
    (leg,) = found.formula.legs
    call = found.right == "call"
    if found.break_even is None:
        ever = "at any" if call else "at no"
        return f"The cash alone covers the strike, so it is in the money {ever} price of {leg}."
    verb = "stays in" if found.in_the_money else "goes into"
    return f"It {verb} the money with {leg} {'above' if call else 'below'} {found.break_even:f}."


def _goods(found: Explanation) -> str:
    if not found.deliverable and (found.formula.legs or found.formula.cash):
        return f"the value of {plain(found.multiplier)} x ({found.formula})"
    fees = [item for item in found.deliverable if isinstance(item, Cash) and item.amount < 0]
    goods = _listed(
        [item_words(item) for item in found.deliverable if item not in fees] or ["nothing"]
    )
    return goods + "".join(f", less a fee of {_amount(fee)}" for fee in fees)


def item_words(item: Item) -> str:
    if item.type == "cash":
        return f"{_amount(item)} in cash"
    shares = f"{plain(item.quantity)} {item.symbol}"
    return shares if item.type == "security" else f"cash in lieu of {shares}"


def _listed(words: Sequence[str]) -> str:
    *first, last = words
    return f"{', '.join(first)} and {last}" if first else last


def _amount(cash: Cash) -> str:
    return "about " * cash.approximate + dollars(abs(cash.amount))

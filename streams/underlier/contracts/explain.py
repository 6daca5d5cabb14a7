"""One option contract, in figures and in plain words."""

import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import ROUND_HALF_UP, Decimal, localcontext

from pydantic import Field

from underlier.book.archive import Archive
from underlier.book.book import Book
from underlier.contracts.holding import Holding, find_holding
from underlier.model.adjustment import Adjustment, Cash, Formula, Item, Security, Status
from underlier.model.errors import UnderlierError
from underlier.model.osi import Contract, Right
from underlier.model.record import EXACT, Exact, Record, plain
from underlier.model.times import day_start
from underlier.pricing.oneshot import price_once

Figure = str | int | Decimal


class Explanation(Record):
    """Describes the contract that the given one became. Dollar amounts are for one contract."""

    given: str = Field(description="The symbol asked about, unpadded")
    contract: str = Field(description="Its symbol after any adjustment")
    contracts: Exact = Field(description="How many of those the given contract became")
    assumed_before: date | None = Field(
        description="The given symbol was taken to be from before this day. `held_on` settles it"
    )
    root: str
    expiration: date
    right: Right
    strike: Exact
    multiplier: Exact
    deliverable: tuple[Item, ...]
    formula: Formula
    terms: Status
    adjustment_id: str
    memo_number: int | None
    legs: dict[str, Exact] = Field(description="The leg prices used")
    ts: int | None = Field(default=None, description="Of the feed's price, if it gave any leg")
    stale: tuple[str, ...] = Field(default=(), description="Legs whose price from the feed is old")
    waiting: tuple[str, ...] = Field(description="Legs with no price. The next three are then null")
    underlying_price: Exact | None
    in_the_money: bool | None
    intrinsic_value: Exact | None
    exercise_cost: Exact = Field(description="Strike x multiplier: a call pays it, a put gets it")
    break_even: Exact | None = Field(
        description="With one leg, its price that puts the underlying at the strike, to 4 places"
    )
    premium_cost: Exact | None = Field(description="The given premium x multiplier")
    summary: tuple[str, ...] = Field(description="The above in sentences. The wording may change")
    notes: tuple[str, ...] = Field(description="What was assumed, and what to beware of")


def explain_contract(
    book: Archive,
    symbol: str,
    quotes: Mapping[str, Figure],
    *,
    today: date,
    as_of: date | None = None,
    held_on: date | None = None,
    premium: Figure | None = None,
) -> Explanation:
    """`held_on` is a day on which the contract had this symbol. It settles which one is meant."""
    given = Contract.read(symbol)
    holding = find_holding(book, given, today, as_of, held_on)
    contract, terms = holding.contract, holding.terms
    assert terms.formula is not None
    notes = (*holding.notes, *_cautions(book, given, terms))
    price = price_once(Book([terms]), terms.root, quotes)
    with localcontext(EXACT):
        gain = None
        if price.price is not None:
            gain = (price.price - contract.strike) * (1 if contract.right == "call" else -1)
        found = Explanation(
            given=given.symbol,
            contract=contract.symbol,
            contracts=_tidy(holding.count),
            assumed_before=holding.assumed_before,
            root=contract.root,
            expiration=contract.expiration,
            right=contract.right,
            strike=contract.strike,
            multiplier=terms.multiplier,
            deliverable=terms.deliverable,
            formula=terms.formula,
            terms=terms.status,
            adjustment_id=terms.id,
            memo_number=terms.memo_number,
            legs=price.legs,
            waiting=price.waiting,
            underlying_price=price.price,
            in_the_money=None if gain is None else gain > 0,
            intrinsic_value=None
            if gain is None
            else _tidy(max(Decimal(0), gain) * terms.multiplier),
            exercise_cost=_tidy(contract.strike * terms.multiplier),
            break_even=_break_even(terms.formula, contract.strike),
            premium_cost=None if premium is None else _tidy(_premium(premium) * terms.multiplier),
            summary=(),
            notes=notes,
        )
        return found.model_copy(update={"summary": tuple(_sentences(found, given, holding))})


def _cautions(book: Archive, given: Contract, terms: Adjustment) -> Iterator[str]:
    start = day_start(terms.effective_date) if terms.effective_date else 0
    outlook = book.outlook(terms.root, start, standard=True)
    priced = outlook.anticipated if terms.status == "anticipated" else outlook.firm
    if priced and priced.conflict:
        raise UnderlierError(f"memos disagree on the terms of {terms.root}, and none is the later")
    # A memo on the old root may change the strike that the contract brought with it.
    named = {root for reading in book.held() for root in reading.memo.roots}
    if held := " and ".join(sorted(named & {given.root, terms.root})):
        yield f"A memo that is held for review names {held}, so these terms may be outdated."
    if terms.status == "provisional":
        yield "The terms are provisional: an amount is still to be fixed."
    if terms.delayed_settlement:
        yield "OCC delays settlement of some or all of the deliverable."


def _premium(premium: Figure) -> Decimal:
    if not re.fullmatch(r"[0-9]{0,9}\.?[0-9]{1,9}", text := str(premium).strip().lstrip("$")):
        raise UnderlierError(f"premium {text[:40]!r} is not a price like 2.97")
    return Decimal(text)


def _break_even(formula: Formula, strike: Decimal) -> Decimal | None:
    if len(formula.legs) != 1 or formula.cash >= strike:
        return None
    (weight,) = formula.legs.values()
    return _tidy(((strike - formula.cash) / weight).quantize(Decimal("0.0001"), ROUND_HALF_UP))


def _sentences(found: Explanation, given: Contract, holding: Holding) -> Iterator[str]:
    if holding.contract != given or holding.count != 1:
        yield _change(found, given, holding)
    goods, cost = _goods(found), _dollars(found.exercise_cost)
    if found.right == "call":
        yield f"Exercising one {holding.contract} costs {cost} and delivers {goods}."
    else:
        yield f"Exercising one {holding.contract} brings {cost} and gives up {goods}."
    yield (
        f"Strike and premium are multiplied by {plain(found.multiplier)}, whatever is delivered: "
        + (
            f"a premium of 1.00 costs {_dollars(found.multiplier)}."
            if found.premium_cost is None
            else f"at that premium one contract costs {_dollars(found.premium_cost)}."
        )
    )
    yield from _value(found)
    if len(found.formula.legs) == 1:
        yield _threshold(found)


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
    worth = _dollars(price * found.multiplier)
    yield f"The underlying is {how} {price:f}, or {worth} a contract."
    if not found.in_the_money:
        where = "at" if price == found.strike else "out of"
        yield f"It is {where} the money, with no intrinsic value."
    elif found.contracts == 1:
        yield f"It is in the money, with {_dollars(intrinsic)} of intrinsic value."
    else:
        yield (
            f"It is in the money, with {_dollars(intrinsic)} of intrinsic value a contract, or "
            f"{_dollars(intrinsic * found.contracts)} for all {found.contracts:f}."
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
    goods = _listed([_item(item) for item in found.deliverable if item not in fees] or ["nothing"])
    return goods + "".join(f", less a fee of {_amount(fee)}" for fee in fees)


def _item(item: Item) -> str:
    if isinstance(item, Cash):
        return f"{_amount(item)} in cash"
    shares = f"{plain(item.quantity)} {item.symbol}"
    return shares if isinstance(item, Security) else f"cash in lieu of {shares}"


def _listed(words: Sequence[str]) -> str:
    *first, last = words
    return f"{', '.join(first)} and {last}" if first else last


def _amount(cash: Cash) -> str:
    return "about " * cash.approximate + _dollars(abs(cash.amount))


def _dollars(amount: Decimal) -> str:
    return f"${amount.quantize(Decimal('0.01'), ROUND_HALF_UP):,f}"


def _tidy(value: Decimal) -> Decimal:
    if abs(value) >= 10**18:
        raise UnderlierError(f"{value:.3e} is too large to be an amount of money")
    return Decimal(plain(value))

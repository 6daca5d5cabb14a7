"""A file's rows as valued positions. Every row gives one, and none can fail another."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal

from underlier.book.archive import Archive
from underlier.contracts.appraisal import Appraisal, Appraiser, Quoted
from underlier.contracts.figures import break_even, intrinsic, tidy
from underlier.contracts.marks import Marks
from underlier.contracts.ordinary import is_ordinary, settles_in_cash
from underlier.contracts.position import Position
from underlier.contracts.row import Positions, Row
from underlier.model.adjustment import Adjustment
from underlier.model.errors import UnderlierError
from underlier.model.osi import Contract
from underlier.model.record import EXACT, plain

_times = EXACT.multiply


def value_rows(
    book: Archive,
    positions: Positions,
    marks: Marks,
    *,
    today: date,
    as_of: date | None = None,
    held_on: date | None = None,
) -> Iterator[Position]:
    """`held_on` is a day on which the contracts had these symbols, unless a row has its own."""
    appraiser = Appraiser(book, marks, today, as_of)
    if held_on and held_on > appraiser.day:
        raise UnderlierError(f"positions cannot be held on {held_on} and valued on {appraiser.day}")

    def value(row: Row) -> Position:
        try:
            if row.problem or row.quantity is None:
                return _unvalued(row, row.problem)
            if row.contract is None:
                return _stock(appraiser, row, row.quantity)
            appraisal = _appraise(appraiser, row, row.contract, held_on, positions.dated)
            return _option(row, row.contract, row.quantity, appraisal)
        except UnderlierError as error:
            return _unvalued(row, str(error))

    return map(value, positions.rows)


def _appraise(
    appraiser: Appraiser, row: Row, given: Contract, held_on: date | None, exported: date | None
) -> Appraisal:
    if held_on := row.held_on or held_on:
        return appraiser.adjusted_or_ordinary(given, min(held_on, given.expiration, appraiser.day))
    found = appraiser.adjusted_or_ordinary(given, None)
    if found.others and exported and exported <= min(given.expiration, appraiser.day):
        found = appraiser.adjusted_or_ordinary(given, exported)
        note = f"Taken as the symbol that it had on {exported}, the date of the file."
        return found._replace(notes=(note, *found.notes))
    return found


def _unvalued(row: Row, why: str | None) -> Position:
    found = Position(row.number, row.kind, row.text, row.sheet, row.account, row.quantity)
    if row.kind == "text":
        return replace(found, notes=(f"Not a position: {why}.",)) if why else found
    return replace(found, problem=why, given=row.contract.symbol if row.contract else row.symbol)


def _stock(appraiser: Appraiser, row: Row, shares: Decimal) -> Position:
    assert row.symbol is not None
    quoted = appraiser.stock(row.symbol)
    price = quoted.price
    (symbol,) = (*price.legs, *price.waiting)
    return Position(
        *(row.number, row.kind, row.text, row.sheet, row.account, shares, _why_no_price(quoted)),
        given=symbol,
        position=shares,
        legs=price.legs,
        ts=quoted.ts,
        stale=price.stale,
        waiting=price.waiting,
        underlying_price=price.price,
        market_value=None if price.price is None else tidy(_times(price.price, shares)),
        notes=quoted.notes,
    )


def _option(row: Row, given: Contract, quantity: Decimal, appraisal: Appraisal) -> Position:
    holding, quoted = appraisal.holding, appraisal.quoted
    contract, terms, price = holding.contract, holding.terms, quoted.price
    assert terms.formula is not None
    _hold_against_the_file(row, given, terms)
    position = quantity if holding.contracts == 1 else tidy(_times(quantity, holding.contracts))
    each = intrinsic(holding, price.price)
    value = each and tidy(_times(each, position))
    cost = tidy(_times(contract.strike, terms.multiplier))
    shares = in_lieu = None
    if settles_in_cash(contract.root):
        cash = value
    elif quoted.withheld:
        cash = None
    else:
        shares, in_lieu, cash = _exercise(terms, cost, position, contract.right == "call")
    symbol = given.symbol
    return Position(
        row.number,
        row.kind,
        row.text,
        row.sheet,
        row.account,
        quantity,
        problem=_why_no_price(quoted),
        given=symbol,
        contract=symbol if contract == given else contract.symbol,
        contracts=holding.contracts if holding.contracts == 1 else tidy(holding.contracts),
        position=position,
        assumed_before=holding.assumed_before,
        root=contract.root,
        expiration=appraisal.expiration,
        expired=appraisal.expired,
        right=contract.right,
        strike=contract.strike,
        multiplier=terms.multiplier,
        deliverable=terms.deliverable,
        formula=terms.formula,
        terms=terms.status,
        adjustment_id=None if is_ordinary(terms) else terms.id,
        memo_number=terms.memo_number,
        legs=price.legs,
        ts=quoted.ts,
        stale=price.stale,
        waiting=price.waiting,
        underlying_price=price.price,
        indicative_price=quoted.indicative_price,
        in_the_money=None if each is None else each > 0,
        intrinsic_value=value,
        exercise_cost=cost,
        exercise_shares=shares,
        exercise_in_lieu=in_lieu,
        exercise_cash=cash,
        break_even=None if quoted.withheld else break_even(terms.formula, contract.strike),
        doubts=price.doubts,
        held=appraisal.held,
        alternatives=appraisal.alternatives(quantity) if appraisal.others else (),
        notes=appraisal.notes,
    )


def _hold_against_the_file(row: Row, given: Contract, terms: Adjustment) -> None:
    """Some brokers show an adjusted option under its stock's plain ticker."""
    if not is_ordinary(terms):
        return
    if row.multiplier and row.multiplier != 100:
        sign = f"gives it a multiplier of {plain(row.multiplier)}"
    elif row.marked_adjusted:
        sign = "calls it adjusted"
    else:
        return
    raise UnderlierError(f"the file {sign}, but no memo adjusts {given.root}: give its own root")


def _exercise(
    terms: Adjustment, cost: Decimal, position: Decimal, call: bool
) -> tuple[dict[str, Decimal], dict[str, Decimal] | None, Decimal]:
    """The shares, the fractions paid in cash, and the cash that the holder would receive."""
    assert terms.formula is not None
    received = position if call else -position
    shares: dict[str, Decimal] = {}
    in_lieu: dict[str, Decimal] = {}
    cash = cost.copy_negate()
    for item in terms.deliverable:
        if item.type == "cash":
            cash = EXACT.add(cash, item.amount)
        else:
            into = shares if item.type == "security" else in_lieu
            into[item.symbol] = tidy(EXACT.fma(item.quantity, received, into.get(item.symbol, 0)))
    if not terms.deliverable:
        units = _times(terms.multiplier, received)
        shares = {leg: tidy(_times(weight, units)) for leg, weight in terms.formula.legs.items()}
        cash = EXACT.fma(terms.formula.cash, terms.multiplier, cash)
    return shares, in_lieu or None, tidy(_times(cash, received))


def _why_no_price(quoted: Quoted) -> str | None:
    price = quoted.price
    if price.price is not None:
        return None
    if quoted.withheld:
        return f"its terms are in doubt ({', '.join(doubt.code for doubt in price.doubts)})"
    near = {leg: f"{leg} (the quotes have {other})" for leg, other in price.near.items()}
    return "no price for " + ", ".join(near.get(leg, leg) for leg in price.waiting)

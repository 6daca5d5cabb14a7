"""A file's rows as valued positions. Every row gives one, and none can fail another."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal

from underlier.book.archive import Archive
from underlier.contracts.appraisal import Appraisal, Appraiser, UnderlyingPrice
from underlier.contracts.figures import break_even, intrinsic, trim_zeros
from underlier.contracts.marks import Marks
from underlier.contracts.ordinary import is_ordinary, settles_in_cash
from underlier.contracts.position import Position
from underlier.contracts.row import PositionFile, PositionRow
from underlier.model.adjustment import Adjustment
from underlier.model.errors import UnderlierError
from underlier.model.osi import Contract
from underlier.model.record import EXACT, plain

_multiply = EXACT.multiply


def value_rows(
    book: Archive,
    positions: PositionFile,
    marks: Marks,
    *,
    today: date,
    as_of: date | None = None,
    held_on: date | None = None,
) -> Iterator[Position]:
    """Value each row lazily, in order. A row that cannot be valued has a `problem`.

    `held_on` is a day on which the contracts had these symbols, unless a row has its own.
    """
    appraiser = Appraiser(book, marks, today, as_of)
    if held_on and held_on > appraiser.day:
        raise UnderlierError(f"positions cannot be held on {held_on} and valued on {appraiser.day}")

    def value(row: PositionRow) -> Position:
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
    appraiser: Appraiser,
    row: PositionRow,
    given: Contract,
    held_on: date | None,
    exported: date | None,
) -> Appraisal:
    if held_on := row.held_on or held_on:
        return appraiser.adjusted_or_ordinary(given, min(held_on, given.expiration, appraiser.day))
    appraisal = appraiser.adjusted_or_ordinary(given, None)
    if appraisal.other_meanings and exported and exported <= min(given.expiration, appraiser.day):
        appraisal = appraiser.adjusted_or_ordinary(given, exported)
        note = f"Taken as the symbol that it had on {exported}, the date of the file."
        return appraisal._replace(notes=(note, *appraisal.notes))
    return appraisal


def _unvalued(row: PositionRow, why: str | None) -> Position:
    position = Position(row.number, row.kind, row.text, row.sheet, row.account, row.quantity)
    if row.kind == "text":
        return replace(position, notes=(f"Not a position: {why}.",)) if why else position
    return replace(position, problem=why, given=row.contract.symbol if row.contract else row.symbol)


def _stock(appraiser: Appraiser, row: PositionRow, shares: Decimal) -> Position:
    assert row.symbol is not None
    underlying = appraiser.stock(row.symbol)
    price = underlying.price
    (symbol,) = (*price.legs, *price.waiting)
    return Position(
        *(
            row.number,
            row.kind,
            row.text,
            row.sheet,
            row.account,
            shares,
            _why_no_price(underlying),
        ),
        given=symbol,
        position=shares,
        legs=price.legs,
        ts=underlying.ts,
        stale=price.stale,
        waiting=price.waiting,
        underlying_price=price.price,
        market_value=None if price.price is None else trim_zeros(_multiply(price.price, shares)),
        notes=underlying.notes,
    )


def _option(row: PositionRow, given: Contract, quantity: Decimal, appraisal: Appraisal) -> Position:
    holding, underlying = appraisal.holding, appraisal.underlying
    contract, terms, price = holding.contract, holding.terms, underlying.price
    assert terms.formula is not None
    _refuse_if_file_says_adjusted(row, given, terms)
    position = (
        quantity if holding.contracts == 1 else trim_zeros(_multiply(quantity, holding.contracts))
    )
    per_contract = intrinsic(holding, price.price)
    value = per_contract and trim_zeros(_multiply(per_contract, position))
    cost = trim_zeros(_multiply(contract.strike, terms.multiplier))
    shares = in_lieu = None
    if settles_in_cash(contract.root):
        cash = value
    elif underlying.withheld:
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
        problem=_why_no_price(underlying),
        given=symbol,
        contract=symbol if contract == given else contract.symbol,
        contracts=holding.contracts if holding.contracts == 1 else trim_zeros(holding.contracts),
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
        ts=underlying.ts,
        stale=price.stale,
        waiting=price.waiting,
        underlying_price=price.price,
        indicative_price=underlying.indicative_price,
        in_the_money=None if per_contract is None else per_contract > 0,
        intrinsic_value=value,
        exercise_cost=cost,
        exercise_shares=shares,
        exercise_in_lieu=in_lieu,
        exercise_cash=cash,
        break_even=None if underlying.withheld else break_even(terms.formula, contract.strike),
        doubts=price.doubts,
        held=appraisal.held_memos,
        alternatives=appraisal.alternatives(quantity) if appraisal.other_meanings else (),
        notes=appraisal.notes,
    )


def _refuse_if_file_says_adjusted(row: PositionRow, given: Contract, terms: Adjustment) -> None:
    """Raise if the file shows a contract as adjusted, and we would value it as ordinary.

    Some brokers show an adjusted option under its stock's plain ticker.
    """
    if not is_ordinary(terms):
        return
    if row.multiplier and row.multiplier != 100:
        evidence = f"gives it a multiplier of {plain(row.multiplier)}"
    elif row.marked_adjusted:
        evidence = "calls it adjusted"
    else:
        return
    raise UnderlierError(
        f"the file {evidence}, but no memo adjusts {given.root}: give its own root"
    )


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
            into[item.symbol] = trim_zeros(
                EXACT.fma(item.quantity, received, into.get(item.symbol, 0))
            )
    if not terms.deliverable:
        units = _multiply(terms.multiplier, received)
        shares = {
            leg: trim_zeros(_multiply(weight, units)) for leg, weight in terms.formula.legs.items()
        }
        cash = EXACT.fma(terms.formula.cash, terms.multiplier, cash)
    return shares, in_lieu or None, trim_zeros(_multiply(cash, received))


def _why_no_price(underlying: UnderlyingPrice) -> str | None:
    price = underlying.price
    if price.price is not None:
        return None
    if underlying.withheld:
        return f"its terms are in doubt ({', '.join(doubt.code for doubt in price.doubts)})"
    near = {leg: f"{leg} (the quotes have {other})" for leg, other in price.near.items()}
    return "no price for " + ", ".join(near.get(leg, leg) for leg in price.waiting)

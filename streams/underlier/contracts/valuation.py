"""A file's rows as valued positions. Every row gives one, and none can fail another."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from functools import cache
from itertools import chain

from underlier.book.archive import Archive
from underlier.contracts.appraisal import Appraisal, Appraiser, UnderlyingPrice
from underlier.contracts.cached_book import CachedBook
from underlier.contracts.desk.carried_stock import carry, root_of
from underlier.contracts.desk.expiry import (
    compared_with_close,
    expires_on,
    is_valued_after_expiry,
    with_exercise,
)
from underlier.contracts.figures import break_even, intrinsic, trim_zeros
from underlier.contracts.file_checks import check_against_terms, with_own_root
from underlier.contracts.marks import Marks
from underlier.contracts.ordinary import is_ordinary, settles_in_cash
from underlier.contracts.position import Position
from underlier.contracts.premium.figures import premium_figures
from underlier.contracts.row import PositionFile, PositionRow
from underlier.contracts.totals import RunningTotals
from underlier.model.adjustment import Adjustment
from underlier.model.errors import UnderlierError
from underlier.model.osi import Contract
from underlier.model.record import EXACT
from underlier.model.times import day_end
from underlier.volatility import Model, Rates

_multiply = EXACT.multiply
# How far ahead a row's `next_adjustment` looks.
_SOON = timedelta(days=7)


def value_file(
    book: Archive,
    positions: PositionFile,
    marks: Marks,
    *,
    today: date,
    as_of: date | None = None,
    held_on: date | None = None,
    expiring: bool = False,
    carry_stock: bool = False,
    rates: Rates | None = None,
) -> tuple[Iterator[Position], RunningTotals]:
    """The rows, valued lazily and in order, and the totals, which are whole once those are read.

    A row that cannot be valued has a `problem`. `held_on` is a day on which the contracts had these
    symbols, unless a row has its own. Marks that are a day's closes value on that day. `expiring`
    needs those, and gives only the options that expire then, and rows that might.
    `rates` add volatility and deltas, from the file's own prices of its options.
    """
    as_of = marks.closing_day or as_of
    valuer = _RowValuer(book, marks, today, as_of, held_on, positions.dated, rates)
    if held_on and held_on > valuer.day:
        raise UnderlierError(f"positions cannot be held on {held_on} and valued on {valuer.day}")
    if not carry_stock:
        valued: Iterator[Position] = map(valuer.value, positions.rows)
    elif held_on or positions.dated or any(row.held_on for row in positions.rows):
        valued = chain.from_iterable(map(valuer.value_carried, positions.rows))
    else:
        raise UnderlierError("to carry stock, say on which day it was held (--held-on)")
    notes = positions.notes
    if rates and positions.dated and positions.dated != valuer.day:
        notes += (f"Warning: the premiums are of {positions.dated}, and the day valued is not.",)
    tally = RunningTotals(
        notes, marks, expiring=expiring, with_deltas=bool(rates), read_as=positions.read_as
    )
    if expiring:
        return _expiry_run(valued, tally, valuer.day), tally
    return map(tally.add, valued), tally


def _expiry_run(valued: Iterator[Position], tally: RunningTotals, day: date) -> Iterator[Position]:
    for position in valued:
        if expires_on(position, day):
            yield tally.add(with_exercise(position))
        elif position.problem and position.expiration is None and position.position is None:
            yield tally.add(position)
        else:
            tally.add_unlisted(position)


class _RowValuer:
    """Values the rows of one file."""

    def __init__(
        self,
        book: Archive,
        marks: Marks,
        today: date,
        as_of: date | None,
        held_on: date | None,
        exported: date | None,
        rates: Rates | None,
    ) -> None:
        self._model = rates and Model(rates)
        self._appraiser = Appraiser(book, marks, today, as_of)
        self._at_close = marks.at_close and Appraiser(book, marks.at_close, today, as_of)
        self._book = CachedBook(book)
        self._held_on, self._exported = held_on, exported
        self._next_adjustment = cache(self._find_next_adjustment)
        self.day = self._appraiser.day

    def value(self, row: PositionRow) -> Position:
        if row.problem or row.quantity is None:
            return _unvalued(row, row.problem)
        try:
            if row.contract:
                position = self._value_option(row, row.contract, row.quantity)
            else:
                position = _stock(self._appraiser, row, row.quantity)
        except UnderlierError as error:
            return _unvalued(row, str(error))
        if row.notes:
            position.notes = (*row.notes, *position.notes)
        soon = self._next_adjustment(position.root or root_of(position.given or ""))
        if soon and soon <= (position.expiration or soon):
            position.next_adjustment = soon
        return position

    def value_carried(self, row: PositionRow) -> list[Position]:
        """As `value`, but a stock row gives a position for each stock that it became, and cash."""
        if row.problem or row.contract or row.quantity is None or row.symbol is None:
            return [self.value(row)]
        if (held_on := row.held_on or self._held_on or self._exported) is None:
            return [_unvalued(row, "the row does not say when it was held (--held-on)")]
        try:
            shares, cash, notes = carry(self._book, row.symbol, row.quantity, held_on, self.day)
        except UnderlierError as error:
            return [_unvalued(row, str(error))]
        parts = [self.value(row._replace(symbol=s, quantity=n)) for s, n in shares.items()]
        if not notes:
            return parts
        if cash or not parts:
            parts.append(Position(row.number, "cash", row.text, row.sheet, row.account))
            parts[-1].market_value = cash
        return [
            replace(p, quantity=row.quantity, carried_from=row.symbol, notes=(*notes, *p.notes))
            for p in parts
        ]

    def _value_option(self, row: PositionRow, given: Contract, quantity: Decimal) -> Position:
        if row.delivers:
            day = row.held_on or self._held_on or self._exported or self.day
            given = with_own_root(self._book.book, given, row.delivers, min(day, self.day))
        appraisal = _appraise(self._appraiser, row, given, self._held_on, self._exported)
        position = _option(row, given, quantity, appraisal)
        if (row.premium or self._model) and not position.expired:
            self._add_premium_figures(position, row.premium, appraisal)
        if self._at_close and is_valued_after_expiry(position, self.day):
            close = _appraise(self._at_close, row, given, self._held_on, self._exported).underlying
            return compared_with_close(position, close.price.price)
        return position

    def _add_premium_figures(
        self, position: Position, premium: Decimal | None, appraisal: Appraisal
    ) -> None:
        if appraisal.holding.changed_on:
            if self._model:
                position.iv_problem = "the file's price is from before its adjustment"
            return
        contracts = position.position or Decimal(0)
        figures = premium_figures(appraisal, premium, contracts, self.day, self._model)
        position.time_value, position.iv, position.delta = figures[:3]
        position.leg_deltas, position.iv_problem = figures[3:]

    def _find_next_adjustment(self, root: str) -> date | None:
        """The day of the root's next firm or anticipated adjustment, if that is soon."""
        if not self._book.has_root(root):
            return None
        coming = self._book.adjustments_between(root, day_end(self.day), self.day + _SOON)
        days = (terms.effective_date for terms in (*coming, *self._book.anticipated(root)))
        return min((d for d in days if d and self.day < d <= self.day + _SOON), default=None)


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
    in_doubt = appraisal.other_meanings or (
        appraisal.underlying.price.doubts and is_ordinary(appraisal.holding.terms)
    )
    if in_doubt and exported and exported <= min(given.expiration, appraiser.day):
        appraisal = appraiser.adjusted_or_ordinary(given, exported)
        note = f"Taken as the symbol that it had on {exported}, the date of the file."
        return appraisal._replace(notes=(note, *appraisal.notes))
    return appraisal


def _unvalued(row: PositionRow, why: str | None) -> Position:
    position = Position(row.number, row.kind, row.text, row.sheet, row.account, row.quantity)
    if row.kind == "text":
        return replace(position, notes=(f"Not a position: {why}.",)) if why else position
    if row.contract is None:
        return replace(position, problem=why, given=row.symbol)
    given = row.contract
    return replace(position, problem=why, given=given.symbol, expiration=given.expiration)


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
        symbol=symbol,
        position=shares,
        legs=price.legs,
        ts=underlying.ts,
        stale=price.stale,
        waiting=price.waiting,
        underlying_price=price.price,
        market_value=None if price.price is None else trim_zeros(_multiply(price.price, shares)),
        notes=underlying.notes,
        halted=price.halted,
    )


def _option(row: PositionRow, given: Contract, quantity: Decimal, appraisal: Appraisal) -> Position:
    holding, underlying = appraisal.holding, appraisal.underlying
    contract, terms, price = holding.contract, holding.terms, underlying.price
    assert terms.formula is not None
    check_against_terms(row, given, appraisal)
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
        source=terms.source or None,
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
        halted=price.halted,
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

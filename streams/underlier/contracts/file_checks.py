"""Holds what a file says of a contract against the book."""

from datetime import date
from decimal import Decimal

from underlier.book.archive import Archive
from underlier.contracts.appraisal import Appraisal
from underlier.contracts.ordinary import is_ordinary, settles_in_cash
from underlier.contracts.row import Deliverable, PositionRow
from underlier.model.adjustment import Adjustment
from underlier.model.errors import UnderlierError
from underlier.model.osi import Contract
from underlier.model.record import plain
from underlier.model.times import day_end

_CENT = Decimal("0.01")
_MULTIPLIER_SLACK = Decimal("0.03")


def with_own_root(book: Archive, stocks: Contract, delivers: Deliverable, day: date) -> Contract:
    """The contract under the one root that has this deliverable. Its root is now its stock."""
    now = day_end(min(day, stocks.expiration))
    candidates = {root for stock in delivers.shares for root in book.roots_delivering(stock, now)}
    roots = sorted(
        root
        for root in candidates
        if (terms := book.in_force(root, now) or _without_memo(book, root, now))
        and (terms.root, terms.product) == (root, "option")
        and _fits(terms, delivers)
    )
    if len(roots) == 1:
        return stocks._replace(root=roots[0])
    items = [f"{plain(count)} {symbol}" for symbol, count in delivers.shares.items()]
    items += [f"${delivers.cash:,f}"] * bool(delivers.cash)
    who = f"so do {' and '.join(roots)}" if roots else "no root in the book does"
    raise UnderlierError(
        f"it is a non-standard option that delivers {' and '.join(items)}, and {who}: add "
        f"{'' if roots else 'its memo, or '}the Option Code column"
    )


def check_against_terms(row: PositionRow, given: Contract, appraisal: Appraisal) -> None:
    """Raises if the row's own words or figures do not fit the terms that would value it."""
    terms, price = appraisal.holding.terms, appraisal.underlying.price.price
    if is_ordinary(terms):
        # Some brokers show an adjusted option under its stock's plain ticker.
        if row.multiplier and row.multiplier != terms.multiplier:
            _refuse_as_ordinary(given, f"gives it a multiplier of {plain(row.multiplier)}")
        if row.marked_adjusted:
            _refuse_as_ordinary(given, "calls it adjusted")
    if row.mismatch and abs(row.mismatch.multiplier / terms.multiplier - 1) > _MULTIPLIER_SLACK:
        raise UnderlierError(row.mismatch.why)
    strike = appraisal.holding.contract.strike
    if price and strike >= 1000 and strike > 200 * price and not settles_in_cash(given.root):
        raise UnderlierError(
            f"its strike is {plain(strike)} and its underlying {price:.2f}: if the strike is in "
            "thousandths, write it in dollars or with eight digits"
        )


def _refuse_as_ordinary(given: Contract, evidence: str) -> None:
    raise UnderlierError(
        f"the file {evidence}, but no memo adjusts {given.root}: give its own root"
    )


def _without_memo(book: Archive, root: str, now: int) -> Adjustment | None:
    """The root's firm terms from OCC's report or the vendor."""
    firm = book.current_terms(root, now).firm
    return book.adjustments[firm.adjustment_id] if firm else None


def _fits(terms: Adjustment, delivers: Deliverable) -> bool:
    items = terms.deliverable
    shares = {item.symbol: item.quantity for item in items if item.type == "security"}
    cash = sum(item.amount for item in items if item.type == "cash")
    # The broker may already have the cash in lieu of a fraction that the book still waits for.
    is_open = any(item.type == "cash_in_lieu" for item in items)
    return shares == delivers.shares and (
        abs(delivers.cash - cash) <= _CENT or (is_open and delivers.cash > cash)
    )

"""What shares became in the events since they were held.

A memo says what one ordinary contract, on 100 shares, delivers afterwards. Where it gives the
fractions too, that is the ratio for any holding.
"""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from underlier.book.events import memo_words
from underlier.contracts.cached_book import CachedBook
from underlier.contracts.figures import trim_zeros
from underlier.contracts.holding import moves_strikes
from underlier.model.adjustment import Adjustment, Cash, CashInLieu, Security
from underlier.model.errors import UnderlierError
from underlier.model.record import EXACT
from underlier.model.symbols import canonical
from underlier.model.times import NEVER, day_end, day_start

# In any other event, the cash in a deliverable is for a fraction of a share.
_PAY_CASH = frozenset({"merger", "special_dividend", "liquidation", "redemption"})
_SIX_PLACES = Decimal("1e-6")


class CarriedStock(NamedTuple):
    """Today's shares and the cash paid, for one old holding. `notes` say how it got there."""

    shares: dict[str, Decimal]
    cash: Decimal
    notes: tuple[str, ...]


def carry(book: CachedBook, symbol: str, count: Decimal, held_on: date, day: date) -> CarriedStock:
    """Take shares through each event after `held_on`, up to `day`.

    It is an error if there was an event, and no memo gives its ratio.
    """
    shares: defaultdict[str, Fraction] = defaultdict(Fraction)
    cash, notes = Fraction(0), []
    waiting = [(symbol, Fraction(count), held_on)]
    while waiting:
        stock, held, since = waiting.pop(0)
        if (event := _next_event(book, stock, since, day)) is None:
            shares[stock] += held
            continue
        assert event.effective_date is not None
        ratios, cash_a_share = _ratios(book, stock, event)
        cash += held * cash_a_share
        memo = f" (memo {event.memo_number})" if event.memo_number else ""
        notes.append(f"Carried through {stock}'s event of {event.effective_date}{memo}.")
        for new, ratio in ratios.items():
            # A holding that is fractional already is with a broker that keeps fractions.
            due = held * ratio
            kept = Fraction(int(due)) if held.denominator == 1 else due
            if kept != due:
                notes.append(f"{_decimal(due - kept):f} {new} is paid in cash, and not counted.")
            waiting.append((new, kept, event.effective_date))
    by_symbol = {stock: _decimal(held) for stock, held in shares.items()}
    return CarriedStock(by_symbol, _decimal(cash), tuple(notes))


def root_of(symbol: str) -> str:
    """The root of a stock's ordinary options."""
    return "".join(filter(str.isalnum, symbol))


def _next_event(book: CachedBook, stock: str, since: date, day: date) -> Adjustment | None:
    root = root_of(stock)
    event = next(iter(book.adjustments_between(root, day_end(since), day)), None)
    until = event.effective_date or day if event else day
    for terms in book.anticipated(root):
        if since < (terms.effective_date or date.min) <= until:
            raise _no_ratio(stock, terms, "its terms are only anticipated")
    for notice in book.missing_memos(root, day):
        when = notice.memo_ts if notice.start == NEVER else notice.start
        if root not in notice.new_roots and day_end(since) < when <= day_end(until):
            raise UnderlierError(f"{stock} had an event, and we lack {memo_words(notice)}: send it")
    for reading in book.held_memos:
        memo = reading.memo
        # A memo comes a few days before its event.
        if root in memo.roots and (
            memo.date is None or ((since - memo.date).days < 30 and memo.date <= day)
        ):
            raise UnderlierError(f"memo {memo.number or memo.id} names {root}, but it is held")
    if event is None:
        return None
    assert event.effective_date is not None
    before = book.book.in_force(root, day_start(event.effective_date) - 1)
    if before and before.root == root and before.formula and not book.entry(before).standard:
        raise _no_ratio(stock, event, "its options did not deliver just 100 shares before")
    return _with_fractions(book, event)


def _with_fractions(book: CachedBook, event: Adjustment) -> Adjustment:
    """The event as a memo first gave it, if a later one has put cash in place of the fractions."""
    if any(isinstance(item, CashInLieu) for item in event.deliverable):
        return event
    for terms, standing in book.history(event.root, event.effective_date):
        if (
            standing == "superseded"
            and terms.status == "provisional"
            and (terms.root, terms.effective_date) == (event.root, event.effective_date)
            and _whole_shares(terms) == _whole_shares(event)
            and any(isinstance(item, CashInLieu) for item in terms.deliverable)
        ):
            return terms
    return event


def _ratios(
    book: CachedBook, stock: str, event: Adjustment
) -> tuple[dict[str, Fraction], Fraction]:
    """The shares of each stock, and the cash, for one old share."""
    if event.status == "retired" or not event.deliverable:
        raise _no_ratio(stock, event, "the memo gives no deliverable")
    if "election" in event.kinds:
        raise _no_ratio(stock, event, "holders could choose what to receive")
    rescales = moves_strikes(book, event)
    per_share = (Fraction(event.contract_multiplier) if rescales else Fraction(1)) / 100
    ratios: defaultdict[str, Fraction] = defaultdict(Fraction)
    cash = Fraction(event.strike_reduction) if rescales else Fraction(0)
    for item in event.deliverable:
        if isinstance(item, Cash):
            if item.approximate:
                raise _no_ratio(stock, event, "its cash is not fixed yet")
            if _may_be_for_a_fraction(event):
                raise _no_ratio(stock, event, "the memo's cash may be for a fraction of a share")
            cash += Fraction(item.amount) * per_share
        else:
            rounded = isinstance(item, CashInLieu) and item.approximate
            count = _unrounded(item.quantity) if rounded else Fraction(item.quantity)
            ratios[canonical(item.symbol)] += count * per_share
    return ratios, cash


def _may_be_for_a_fraction(event: Adjustment) -> bool:
    if not _whole_shares(event):
        return False
    shows_fractions = any(isinstance(item, CashInLieu) for item in event.deliverable)
    is_later_memo = event.revised or event.recited or "settlement" in event.kinds
    return _PAY_CASH.isdisjoint(event.kinds) or (is_later_memo and not shows_fractions)


def _whole_shares(terms: Adjustment) -> dict[str, Decimal]:
    return {i.symbol: i.quantity for i in terms.deliverable if isinstance(i, Security)}


def _unrounded(quantity: Decimal) -> Fraction:
    """A third for "approximately 0.3333", so that 300 shares split 1-for-3 are 100 and not 99."""
    printed = Fraction(quantity)
    simple = printed.limit_denominator(100)
    return simple if abs(simple - printed) < Fraction(1, 10_000) else printed


def _decimal(value: Fraction) -> Decimal:
    quotient = EXACT.divide(value.numerator, value.denominator)
    return trim_zeros(quotient.quantize(_SIX_PLACES, context=EXACT))


def _no_ratio(stock: str, event: Adjustment, why: str) -> UnderlierError:
    return UnderlierError(
        f"no memo gives the ratio for {stock}'s shares on {event.effective_date}: {why}"
    )

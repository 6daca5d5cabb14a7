"""Each root's close: its formula on that day's terms, at its legs' closes."""

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal

from underlier.book.book import TermsBook
from underlier.closes.record import Close
from underlier.closes.stocks import StockCloses
from underlier.model.doubt import Doubt
from underlier.model.record import EXACT, plain
from underlier.model.symbols import canonical
from underlier.model.times import day_end
from underlier.pricing.root_pricer import is_unpriced

QUOTES_END_EARLY = Doubt(
    code="quotes-end-early",
    message="No symbol has a quote in the last five minutes of the session or later that day, "
    "so the closing trades may be missing.",
)


def close_of_root(book: TermsBook, stocks: StockCloses, root: str, day: date) -> Close | None:
    """The root's close on all that is known now. None if it had no firm terms that day."""
    terms = book.current_terms(root, day_end(day)).firm
    if terms is None or terms.status == "retired":
        return None
    total, legs, not_traded, halted = terms.cash, {}, [], []
    for leg in terms.legs:
        symbol = canonical(leg.symbol)
        if close := stocks.close(symbol, day):
            legs[leg.symbol] = close
            total = EXACT.fma(leg.weight, close.price, total)
        else:
            not_traded.append(leg.symbol)
        if stocks.is_halted(symbol, day):
            halted.append(leg.symbol)
    return Close(
        root=root,
        day=day,
        price=None if not_traded or is_unpriced(terms) else Decimal(plain(total)),
        terms=terms.status,
        adjustment_id=terms.adjustment_id,
        memo_number=terms.memo_number,
        legs=legs,
        not_traded=tuple(not_traded),
        halted=tuple(halted),
        doubts=(*terms.doubts, QUOTES_END_EARLY) if legs and stocks.has_gap(day) else terms.doubts,
        held=terms.held,
        conflict=terms.conflict,
    )


def closes_of_roots(
    book: TermsBook, stocks: StockCloses, roots: Iterable[str], days: Iterable[date]
) -> Iterator[Close]:
    """The closes of these roots on these days, by day and then by root."""
    names = sorted(roots)
    for day in days:
        yield from filter(None, (close_of_root(book, stocks, root, day) for root in names))

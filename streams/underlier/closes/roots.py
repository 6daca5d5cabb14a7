"""Each root's close: its formula on that day's terms, at its legs' closes."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal

from underlier.book.book import TermsBook
from underlier.closes.record import Close, StockClose
from underlier.closes.stocks import RESTORED, StockCloses, hours_of
from underlier.model.doubt import Doubt
from underlier.model.quote import Detail, Tick
from underlier.model.record import EXACT, plain
from underlier.model.symbols import canonical
from underlier.model.times import day_end
from underlier.pricing.root_pricer import is_unpriced

QUOTES_END_EARLY = Doubt(
    code="quotes-end-early",
    message="No symbol has a quote in the last five minutes of the session or later that day, "
    "so the closing trades may be missing.",
)


def after_bell_doubt(closes: Mapping[str, StockClose]) -> tuple[Doubt, ...]:
    """The doubt, if any of these stocks' closes may be an after-hours trade."""
    named = "; ".join(
        f"{symbol} at {close.other_price:f} and then {close.price:f}"
        for symbol, close in closes.items()
        if close.other_price is not None
    )
    message = (
        "The feed shows no sale conditions, so the close may be an after-hours trade. "
        f"Traded after the bell: {named}."
    )
    return (Doubt(code="trades-after-bell", message=message),) if named else ()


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
    gap = (QUOTES_END_EARLY,) if legs and stocks.has_gap(day) else ()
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
        doubts=(*terms.doubts, *gap, *after_bell_doubt(legs)),
        held=terms.held,
        conflict=terms.conflict,
        source=terms.source,
    )


def close_to_publish(
    book: TermsBook, stocks: StockCloses, root: str, day: date, standing: bytes
) -> Close | None:
    """The record to follow the one whose content is `standing`. None if that is still right."""
    close = close_of_root(book, stocks, root, day)
    if close is None and standing:
        last_id = Close.decode(standing).adjustment_id
        close = Close(root=root, day=day, price=None, terms="retired", adjustment_id=last_id)
    return close if close and close.encode() != standing else None


def closes_of_roots(
    book: TermsBook, stocks: StockCloses, roots: Iterable[str], days: Iterable[date]
) -> Iterator[Close]:
    """The closes of these roots on these days, by day and then by root."""
    names = sorted(roots)
    for day in days:
        yield from filter(None, (close_of_root(book, stocks, root, day) for root in names))


def restore_legs(stocks: StockCloses, close: Close) -> None:
    """Give `stocks` the trades and halts behind a published close.

    The close then comes out the same once its quotes have aged out of their topic.
    """
    if (hours := hours_of(close.day)) is None:
        return
    whole_day = close.legs and all(doubt.code != QUOTES_END_EARLY.code for doubt in close.doubts)
    stocks.note_time(hours.bell if whole_day else hours.open)
    stocks.latest = max(stocks.latest, hours.bell)
    for leg in (*close.legs, *close.not_traded):
        trade, symbol = close.legs.get(leg), canonical(leg)
        ts = trade.ts if trade and hours.open <= trade.ts <= hours.cutoff else hours.open
        if trade:
            detail = Detail(id=trade.id or "")
            stocks.take([Tick(symbol, ts, f"{trade.price:f}", order=RESTORED, detail=detail)])
            stocks.restore_other_price(symbol, close.day, trade.other_price)
        if (halted := leg in close.halted) != stocks.is_halted(symbol, close.day):
            detail = Detail(halted=halted)
            stocks.take([Tick(symbol, min(ts, hours.bell), order=RESTORED, detail=detail)])

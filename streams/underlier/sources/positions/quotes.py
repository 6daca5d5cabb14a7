"""The marks that quote files give on the day on which positions are valued."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import date

from underlier.book.archive import Archive
from underlier.closes.stocks import StockCloses
from underlier.contracts.desk.expiry import last_trading_day
from underlier.contracts.marks import Figure, Marks
from underlier.model.quote import Tick
from underlier.model.times import day_end, day_start
from underlier.pricing.rules import Rules
from underlier.sources.quotes.options import QuoteOptions, QuotePath
from underlier.sources.quotes.skips import Skips
from underlier.sources.quotes.splits import splits_in

# A close is good over a long weekend.
_STALE_AFTER_MS = 4 * 86_400_000


def marks_from_files(
    book: Archive,
    given: Mapping[str, Figure],
    paths: Iterable[QuotePath],
    options: QuoteOptions,
    rules: Rules,
    skips: Skips,
    day: date,
    *,
    close: bool = False,
) -> Marks:
    """Each symbol's last mark by the end of the day, or with `close` its close on that day."""
    from underlier.sources.closes import read_stock_closes
    from underlier.sources.quotes.history import History
    from underlier.sources.quotes.reader import QuoteReader

    splits = splits_in(book, day_end(day) - _STALE_AFTER_MS, any_stock=True)
    reader = QuoteReader(options, skips, splits)
    if close:
        stocks = read_stock_closes(reader, paths, start=day_start(day), end=day_end(day))
        return Marks.of_closes(given, stocks, day)
    closes, traded = StockCloses(), last_trading_day(day)

    def ticks() -> Iterator[Tick]:
        for batch in history.ticks():
            if batch[-1].ts >= day_start(traded):
                closes.take(batch)
            yield from batch

    with History(day_end(day)) as history:
        history.read(reader, paths)
        rules = replace(rules, stale_after_ms=_STALE_AFTER_MS)
        marks = Marks(given, ticks(), rules, day_end(day))
    marks.at_close = Marks.of_closes(given, closes, traded)
    return marks

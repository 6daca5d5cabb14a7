"""The roots' closes over history, on all that is known now."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date

from underlier.book.archive import Archive
from underlier.closes.record import Close
from underlier.closes.roots import closes_of_roots
from underlier.closes.stocks import StockCloses
from underlier.model.errors import UnderlierError
from underlier.model.times import NEVER, day_of, day_start
from underlier.replay.engine import ReplayScope, leg_filter
from underlier.sources.quotes.options import QuoteOptions, QuotePath
from underlier.sources.quotes.skips import Skips
from underlier.sources.quotes.splits import splits_in


def scope_of(roots: Iterable[str], start: date | None, end: date | None) -> ReplayScope:
    """The roots and days whose closes are asked for. Both days are included."""
    if start and end and start > end:
        raise UnderlierError(f"the range would end on {end}, before it starts on {start}")
    return ReplayScope.of(start, end, roots, hindsight=True, indicative=False)


def legs_closes(
    book: Archive,
    paths: Iterable[QuotePath],
    options: QuoteOptions,
    scope: ReplayScope,
    skips: Skips,
    progress: Callable[[int], object] = lambda count: None,
) -> StockCloses:
    """The closes of the book's legs, from files of quotes."""
    # Here, so that importing the package does not load pyarrow.
    from underlier.sources.closes import read_stock_closes
    from underlier.sources.quotes.reader import QuoteReader

    reader = QuoteReader(options, skips, splits_in(book, scope.start))
    start, end = scope.start or 0, scope.end or NEVER
    return read_stock_closes(reader, paths, leg_filter(book), progress, start=start, end=end)


def closes_in_scope(
    book: Archive, stocks: StockCloses, scope: ReplayScope, warn: Callable[[str], object]
) -> Iterator[Close]:
    """Each root's close on each day of the scope that has quotes. No such day is an error."""

    def in_scope(day: date) -> bool:
        return (scope.start or 0) <= day_start(day) <= (scope.end or NEVER)

    days = list(filter(in_scope, stocks.days()))
    if any(in_scope(day) and not stocks.is_over(day) for day in stocks.reached):
        early = f"the quotes end before the close of {day_of(stocks.latest)}"
        if not days:
            raise UnderlierError(early)
        warn(f"One day is left out: {early}.")
    if not days:
        within = " in that range" * bool(scope.start or scope.end)
        raise UnderlierError(f"no quote is from a trading day{within}")
    return closes_of_roots(book, stocks, scope.roots or book.roots(), days)

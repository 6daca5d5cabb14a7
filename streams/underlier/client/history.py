"""Replay from files and tables, for Python programs."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date

from underlier.book.archive import Archive
from underlier.client.arguments import Day, as_moment, as_roots
from underlier.client.inputs import Memos, QuoteHistory, archive_of, quote_files_of, quote_sources
from underlier.client.records import Price, UnderlierError
from underlier.model.quote import MarkRule
from underlier.model.symbols import Convention
from underlier.model.times import NEVER
from underlier.pricing.rules import Rules
from underlier.replay.engine import Replay, ReplayScope, leg_filter
from underlier.replay.summary import check_quotes_used
from underlier.sources.quotes.options import (
    BarStamp,
    DateOrder,
    DecimalMark,
    QuoteFormat,
    QuoteOptions,
    column_map,
    zone_named,
)
from underlier.sources.quotes.splits import splits_in


def replay_prices(
    memos: Memos | Archive,
    quotes: QuoteHistory,
    *,
    hindsight: bool = False,
    start: Day | None = None,
    end: Day | None = None,
    roots: Iterable[str] | None = None,
    indicative: bool = False,
    mark: MarkRule = "auto",
    stale_after: float = 300,
    symbols: Convention | None = None,
    aliases: Mapping[str, str] | None = None,
    quote_format: QuoteFormat | None = None,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
    timezone: str | None = None,
    bar_stamp: BarStamp | None = None,
    columns: Mapping[str, str | int] | None = None,
    max_spread: float = 10,
    skip_extended_hours: bool = False,
) -> Iterator[Price]:
    """Each adjusted root's prices in time order, as `underlier replay` gives them.

    `quotes` are files, folders, archives or tables, or a mapping of symbols to those. `start` and
    `end` are inclusive days or times. The other arguments are the command's flags. Unread memos,
    skipped rows and doubtful closes give warnings; anything worse is an UnderlierError.

    >>> closes = pd.DataFrame({"date": ["2018-09-04"], "symbol": ["VAC"], "close": [118.28]})
    >>> prices = pd.DataFrame(underlier.replay_prices("memos/", closes, roots="VAC1"))
    >>> prices.price.iloc[-1]
    Decimal('34.2662')
    """
    # Here, so that importing the package does not load pyarrow.
    from underlier.sources.quotes.history import History
    from underlier.sources.quotes.reader import QuoteReader

    # A datetime is that moment, midnight included.
    first, last = (when if isinstance(when, date) else as_moment(when) for when in (start, end))
    scope = ReplayScope.of(first, last, as_roots(roots), hindsight, indicative)
    options = QuoteOptions(
        quote_format,
        date_order,
        decimal,
        zone_named(timezone),
        symbols,
        aliases or {},
        bar_stamp=bar_stamp,
        columns=column_map(columns),
    )
    if not 0 <= max_spread <= 200:
        raise UnderlierError("max_spread is a percentage, from 0 to 200")
    rules = Rules(
        mark,
        int(stale_after * 1000),
        max_spread_bp=round(max_spread * 100),
        extended_hours=not skip_extended_hours,
    )
    archive = archive_of(memos, name_other_files=True)
    scope.check_roots(archive)
    with (
        quote_files_of(quote_sources(quotes)) as (paths, skips),
        History(scope.end or NEVER, leg_filter(archive)) as history,
    ):
        history.read(QuoteReader(options, skips, splits_in(archive, scope.start)), paths)
        run = Replay(archive, history, rules, scope)
        for batch in run:
            yield from (Price.decode(value) for _, value in batch)
        check_quotes_used(run, history.used, skips)

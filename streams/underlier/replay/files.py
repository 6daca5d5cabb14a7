"""Replay from files, for Python programs."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from os import PathLike
from pathlib import Path

from underlier.book.archive import Archive
from underlier.model.errors import UnderlierError
from underlier.model.price import Price
from underlier.model.quote import MarkRule
from underlier.model.symbols import Convention
from underlier.model.times import NEVER
from underlier.pricing.rules import Rules
from underlier.replay.engine import Replay, ReplayScope, leg_filter
from underlier.replay.summary import check_quotes_used, describe_non_memos, unread_memos
from underlier.sources.memo_files import read_memos
from underlier.sources.quotes.options import (
    BarStamp,
    DateOrder,
    DecimalMark,
    QuoteFormat,
    QuoteOptions,
    QuotePath,
    column_map,
    zone_named,
)
from underlier.sources.quotes.skips import Skips
from underlier.sources.quotes.splits import splits_in

AnyPath = str | PathLike[str]


def replay(
    memos: AnyPath | Iterable[AnyPath],
    quotes: AnyPath | Iterable[AnyPath] | Mapping[str, AnyPath],
    *,
    hindsight: bool = False,
    start: date | None = None,
    end: date | None = None,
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

    `memos` and `quotes` are files, folders or archives; `quotes` may map symbols to files. `start`
    and `end` are inclusive dates or datetimes. The other arguments are the command's flags.
    Unread memos, skipped rows and doubtful closes give warnings; anything worse is an
    UnderlierError.
    """
    # Here, so that importing the package does not load pyarrow.
    from underlier.sources.quotes.history import History
    from underlier.sources.quotes.reader import QuoteReader

    root_names = [roots] if isinstance(roots, str) else roots or ()
    scope = ReplayScope.of(start, end, root_names, hindsight, indicative)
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
    if isinstance(quotes, Mapping):
        paths = [QuotePath(Path(path), symbol) for symbol, path in quotes.items()]
    else:
        paths = [QuotePath.of(p if isinstance(p, str) else Path(p)) for p in _as_paths(quotes)]

    non_memos: list[str] = []
    archive = Archive(read_memos(map(Path, _as_paths(memos)), non_memos.append))
    scope.check_roots(archive)
    _warn([*unread_memos(archive), *describe_non_memos(non_memos)])
    skips = Skips()
    with History(scope.end or NEVER, leg_filter(archive)) as history:
        history.read(QuoteReader(options, skips, splits_in(archive, scope.start)), paths)
        try:
            run = Replay(archive, history, rules, scope)
            for batch in run:
                yield from (Price.decode(value) for _, value in batch)
        finally:
            _warn(skips.lines() if skips.counts or skips.warnings else ())
        check_quotes_used(run, history.used, skips)


def _as_paths(paths: AnyPath | Iterable[AnyPath]) -> Iterable[AnyPath]:
    return [paths] if isinstance(paths, str | PathLike) else paths


def _warn(lines: Iterable[str]) -> None:
    if text := "\n".join(lines):
        warnings.warn(text, stacklevel=3)

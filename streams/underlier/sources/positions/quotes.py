"""The marks that quote files give on the day on which positions are valued."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date
from itertools import chain

from underlier.book.archive import Archive
from underlier.contracts.marks import Figure, Marks
from underlier.model.times import day_end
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
) -> Marks:
    """Each symbol's last, up to the end of the day."""
    from underlier.sources.quotes.history import History
    from underlier.sources.quotes.reader import QuoteReader

    splits = splits_in(book, day_end(day) - _STALE_AFTER_MS, any_stock=True)
    with History(day_end(day)) as history:
        history.read(QuoteReader(options, skips, splits), paths)
        rules = replace(rules, stale_after_ms=_STALE_AFTER_MS)
        return Marks(given, chain.from_iterable(history.ticks()), rules, day_end(day))

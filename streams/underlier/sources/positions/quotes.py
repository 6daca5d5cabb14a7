"""The marks that quote files give on the day on which positions are valued."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date
from itertools import chain

from underlier.contracts.marks import Figure, Marks
from underlier.model.times import day_end
from underlier.pricing.rules import Rules
from underlier.sources.quotes.options import QuoteOptions, QuotePath
from underlier.sources.quotes.skips import Skips

# A close is good over a long weekend.
_STALE_AFTER_MS = 4 * 86_400_000


def marks_from_files(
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

    with History(day_end(day)) as history:
        history.read(QuoteReader(options, skips), paths)
        rules = replace(rules, stale_after_ms=_STALE_AFTER_MS)
        return Marks(given, chain.from_iterable(history.ticks()), rules, day_end(day))

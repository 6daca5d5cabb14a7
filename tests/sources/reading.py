"""Reading quote files in a test, as (symbol, ts, last, bid, ask) in time order."""

from tests.builders import at
from underlier.sources.quotes.history import History
from underlier.sources.quotes.options import QuoteOptions, QuotePath
from underlier.sources.quotes.reader import QuoteReader
from underlier.sources.quotes.skips import Skips

CLOSE = at("2018-06-01", 16)


def close(symbol, day, price):
    return symbol, at(day, 16), price, None, None


def read(*paths, **options):
    found, skips = _read(paths, **options)
    return [tick[:5] for tick in found], skips


def ticks(*paths, sound=True, **options):
    """With their details."""
    found, skips = _read(paths, **options)
    assert not (sound and skips.counts), skips.examples
    return found


def _read(paths, splits=None, **options):
    skips = Skips()
    with History() as history:
        history.read(QuoteReader(QuoteOptions(**options), skips, splits), map(QuotePath.of, paths))
        return [tick for ticks in history.ticks() for tick in ticks], skips


def quotes(*paths, **options):
    """For files of which no row may be skipped."""
    found, skips = read(*paths, **options)
    assert not skips.counts, skips.examples
    return found

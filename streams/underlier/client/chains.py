"""Enriching a chain that a program has, as a table or as a path."""

from dataclasses import replace

import pyarrow as pa

from underlier.book.archive import Archive
from underlier.client.arguments import Quotes, as_path, warn
from underlier.client.frames import Frame, library_of, to_arrow, with_added_columns
from underlier.client.inputs import QuoteHistory, prices_and_history, quote_files_of
from underlier.enrich.chain import ChainOptions, Enricher
from underlier.enrich.files import enrich_files, read_stock_prices
from underlier.model.errors import UnderlierError
from underlier.pricing.rules import Rules
from underlier.sources.files import files_under
from underlier.sources.quotes.options import QuoteOptions
from underlier.sources.tables.containers import SUFFIXES

_ANY_CHAIN = pa.table({"date": ["2020-01-02"], "contract": ["A200117C00001000"]})


def enrich_chain(
    book: Archive,
    chain: Frame,
    quotes: Quotes | QuoteHistory,
    options: ChainOptions,
    sheet: str | None,
) -> Frame:
    """The chain with our columns. The command's summary is a warning, if it needs reading."""
    given, sources = prices_and_history(quotes)
    if not (given or sources):
        raise UnderlierError("give the stocks' prices: a table, a file, or {'WH': 61.4}")
    how = QuoteOptions(
        date_order=options.date_order, decimal=options.decimal, timezone=options.timezone
    )
    with (
        quote_files_of(sources) as (paths, skips),
        read_stock_prices(book, paths, how, Rules(), skips, given) as stocks,
    ):
        enricher = Enricher(book, stocks, options)
        if library_of(chain):
            if not len(table := to_arrow(chain)):
                # Columns are known partly by their cells, so a made-up row gives ours.
                sample = Enricher(book, stocks, replace(options, columns=None, as_of=None))
                return with_added_columns(chain, sample.table(_ANY_CHAIN).slice(0, 0))
            enriched = with_added_columns(chain, enricher.table(table))
        else:
            with as_path(chain, "a chain") as path:
                batches = enrich_files(enricher, files_under(path, SUFFIXES), sheet)
                enriched = pa.Table.from_batches(list(batches))
    warn(enricher.summary.lines() if enricher.summary.needs_reading else ())
    return enriched

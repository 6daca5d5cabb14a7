"""Chains and quotes from files, through the doors that all other tables and quotes use."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal

import pyarrow as pa

from underlier.book.archive import Archive
from underlier.enrich.chain import BATCH_ROWS, Enricher
from underlier.enrich.layouts import header_score
from underlier.enrich.stocks import StockPrices
from underlier.model.errors import UnderlierError
from underlier.pricing.rules import Rules
from underlier.sources.files import InputFile
from underlier.sources.quotes.history import History
from underlier.sources.quotes.options import QuoteOptions, QuotePath
from underlier.sources.quotes.reader import QuoteReader
from underlier.sources.quotes.skips import Skips
from underlier.sources.quotes.splits import splits_in
from underlier.sources.quotes.timestamps import read_stamp
from underlier.sources.tables.batches import Table, read_tables

# Above the header of Cboe's quote table: "Date: January 12, 2021 at 4:00 PM EST".
_DATED = re.compile(r"\bDate: ([A-Z][a-z]+ \d\d?, \d{4})")


def read_stock_prices(
    book: Archive,
    paths: Sequence[QuotePath],
    options: QuoteOptions,
    rules: Rules,
    skips: Skips,
    given: Mapping[str, str | int | Decimal] | None = None,
    progress: Callable[[int], object] = lambda count: None,
) -> StockPrices:
    """The prices in these quote files, without closes that a vendor has restated for a split."""
    with History() as history:
        if paths:
            reader = QuoteReader(options, skips, splits_in(book, any_stock=True))
            history.read(reader, paths, progress)
        return StockPrices(history.tables(), rules, given)


def enrich_files(
    enricher: Enricher,
    files: Iterable[InputFile],
    sheet: str | None = None,
    starting: Callable[[Table], object] = lambda table: None,
) -> Iterator[pa.RecordBatch]:
    """The chains in these files, enriched, as the batches of one table."""
    first: tuple[str, pa.Schema] | None = None
    score = header_score(enricher.options.columns)
    for file in files:
        for table in read_tables(file, score, sheet, BATCH_ROWS):
            starting(table)
            try:
                for batch in enricher.batches(table.schema, table.batches, _date_above(table)):
                    first = first or (table.name, batch.schema)
                    yield _like(batch, *first)
            except UnderlierError as error:
                if table.name in str(error):
                    raise
                raise UnderlierError(f"{table.name}: {error}") from None
    if first is None:
        raise UnderlierError("there is no chain here: no CSV, JSON, Parquet or Excel file")


def _date_above(table: Table) -> date | None:
    match = _DATED.search(" ".join(table.title))
    return read_stamp(match[1], "mdy") if match else None


def _like(batch: pa.RecordBatch, first: str, schema: pa.Schema) -> pa.RecordBatch:
    """The batch with the columns of the first table, which are those of the output."""
    if batch.schema == schema:
        return batch
    if sorted(batch.schema.names) == sorted(schema.names):
        with suppress(pa.ArrowException, KeyError):
            return batch.select(schema.names).cast(schema)
    raise UnderlierError(f"its columns are not those of {first}: enrich each by itself")

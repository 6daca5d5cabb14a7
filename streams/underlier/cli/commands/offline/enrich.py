"""`enrich`: an option chain, with the right underlying beside every row."""

from collections.abc import Iterator
from datetime import date
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from underlier.cli.shared import quote_flags
from underlier.cli.shared.books import MemosOrBroker, open_book
from underlier.cli.shared.destination import Output, destination, format_for
from underlier.cli.shared.figure_flags import DividendYield, Floats, Rate
from underlier.cli.shared.options import Json, Quotes, day_option, quote_pairs, with_settings
from underlier.cli.shared.output import tell
from underlier.model.errors import UnderlierError
from underlier.settings import Settings
from underlier.sources.quotes.options import QuotePath
from underlier.sources.quotes.skips import Skips
from underlier.volatility import Rates

if TYPE_CHECKING:
    import pyarrow as pa

Format = Literal["csv", "jsonl", "parquet"]

_BY_SUFFIX: dict[str, Format] = {
    ".csv": "csv",
    ".parquet": "parquet",
    **dict.fromkeys((".jsonl", ".ndjson", ".json"), "jsonl"),
}


@with_settings("Symbols", "Pricing", "Connection")
def enrich(
    settings: Settings,
    chains: Annotated[
        list[Path],
        typer.Argument(
            metavar="CHAIN", help="CSV, Parquet, JSON or Excel; or a folder of them. - is stdin."
        ),
    ],
    memos: MemosOrBroker = None,
    quote_files: Annotated[
        list[str] | None,
        typer.Option(
            "--quotes", metavar="[SYM=]FILE", help="The stocks' closes or intraday quotes. Repeats."
        ),
    ] = None,
    quotes: Quotes = None,
    as_of: Annotated[
        date | None, day_option("--as-of", help="The day of a chain that has no date.")
    ] = None,
    rate: Rate = None,
    dividend_yield: DividendYield = None,
    all_rows: Annotated[
        bool,
        typer.Option(
            "--all",
            "--all-rows",
            help="Give ordinary rows a volatility and the check of parity too.",
        ),
    ] = False,
    columns: Annotated[
        str | None,
        typer.Option(
            metavar="PART=COLUMN,...",
            help="The chain's columns, by title or number: contract=Option,date=2. Also root, "
            "expiration, right, strike, strike_thousandths, time, bid and ask.",
        ),
    ] = None,
    sheet: Annotated[
        str | None, typer.Option(metavar="NAME", help="Read only this sheet of a workbook.")
    ] = None,
    format: Annotated[
        Format | None,
        typer.Option(metavar="NAME", help="csv, jsonl or parquet. Default: by --output, or csv."),
    ] = None,
    output: Output = None,
    floats: Floats = False,
    json: Json = False,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with 3 if any row has a problem.")
    ] = False,
    quote_format: quote_flags.QuoteFormatFlag = None,
    date_order: quote_flags.DateOrderFlag = None,
    decimal: quote_flags.DecimalFlag = None,
    timezone: quote_flags.TimezoneFlag = None,
    bar_stamp: quote_flags.BarStampFlag = None,
    quote_columns: Annotated[
        str | None,
        typer.Option(metavar="PART=COLUMN,...", help="The quote files' columns: date=Day,close=5."),
    ] = None,
) -> None:
    """Add the right underlying, and what follows from it, to each row of an option chain."""
    quote_flags.import_pyarrow_without_pandas()
    from underlier.enrich.chain import ChainOptions, Enricher
    from underlier.enrich.files import enrich_files, read_stock_prices
    from underlier.sources.files import files_under
    from underlier.sources.tables.containers import SUFFIXES
    from underlier.tabular.batches import write_batches

    if json and format not in (None, "jsonl"):
        raise UnderlierError(f"--json cannot go with --format {format}")
    format = "jsonl" if json else format or (format_for(output, _BY_SUFFIX) if output else "csv")
    if not (quote_files or quotes):
        raise UnderlierError("give the stocks' prices, with --quotes FILE or --quote SYM=PRICE")
    paths, skips = [QuotePath.of(given) for given in quote_files or ()], Skips()
    inputs = [*chains, *(memos or ()), *(path for path, _ in paths)]
    if output and output.is_file() and any(p.exists() and output.samefile(p) for p in inputs):
        raise UnderlierError(f"{output} is an input, which --output would overwrite")
    how = quote_flags.quote_options(
        settings, quote_format, date_order, decimal, timezone, bar_stamp, quote_columns
    )
    rates = Rates.of(rate, dividend_yield)
    options = ChainOptions(
        as_of, columns, rates, all_rows, floats, how.timezone, date_order, decimal
    )
    book = open_book(settings, memos)
    quote_flags.reduce_garbage_collection()

    with quote_flags.ProgressBar() as progress, destination(output, format) as stream:
        progress.stage("Reading quotes")
        given = quote_pairs(quotes)
        with read_stock_prices(
            book, paths, how, settings.rules, skips, given, progress.reached
        ) as stocks:
            if stream.isatty():
                progress.stop()
            enricher = Enricher(book, stocks, options)
            files = (
                file
                for path in chains
                for file in files_under(path, SUFFIXES)
                if not (output and Path(file.name).resolve() == output.resolve())
            )
            batches = enrich_files(
                enricher, files, sheet, lambda table: progress.stage("Enriching", table.rows)
            )
            write_batches(_with_progress(batches, progress), format, stream)
    for line in chain(skips.shape_lines(), skips.lines(), enricher.summary.lines()):
        tell(line)
    if strict and enricher.summary.counts["problems"]:
        raise typer.Exit(3)


def _with_progress(
    batches: Iterator["pa.RecordBatch"], progress: quote_flags.ProgressBar
) -> Iterator["pa.RecordBatch"]:
    for batch in batches:
        yield batch
        progress.advance(len(batch))

"""`closes`: each root's closing prices, from the topic or from files."""

from collections.abc import Iterable
from datetime import date
from typing import IO, Annotated

import typer

from underlier.cli.shared import quote_flags
from underlier.cli.shared.books import MemosOrBroker, open_book
from underlier.cli.shared.destination import Format, Output, chosen_format, destination
from underlier.cli.shared.options import Json, day_option, with_settings
from underlier.cli.shared.output import tell
from underlier.cli.shared.running import connect, run
from underlier.closes.record import Close
from underlier.closes.sheet import COLUMNS, cells_of, legs_text
from underlier.model.text import printable
from underlier.settings import Settings
from underlier.sources.quotes.options import QuotePath
from underlier.sources.quotes.skips import Skips
from underlier.tabular.rows import in_batches, write_rows
from underlier.tabular.text import write_jsonl


@with_settings("Symbols", "Connection", "Quote topics")
def closes(
    settings: Settings,
    memos: MemosOrBroker = None,
    quotes: Annotated[
        list[str] | None,
        typer.Option(metavar="[SYM=]FILE", help="Trades or daily bars, not the feed. Repeats."),
    ] = None,
    roots: Annotated[
        list[str] | None, typer.Option("--root", metavar="ROOT", help="Only this root. Repeats.")
    ] = None,
    start: Annotated[date | None, day_option("--from", help="The first day to include.")] = None,
    end: Annotated[date | None, day_option("--to", help="The last day to include.")] = None,
    format: Annotated[
        Format | None,
        typer.Option(metavar="NAME", help="table, jsonl, csv or parquet. Default: by --output."),
    ] = None,
    output: Output = None,
    json: Json = False,
    quote_format: quote_flags.QuoteFormatFlag = None,
    date_order: quote_flags.DateOrderFlag = None,
    decimal: quote_flags.DecimalFlag = None,
    timezone: quote_flags.TimezoneFlag = None,
    bar_stamp: quote_flags.BarStampFlag = None,
    columns: quote_flags.ColumnsFlag = None,
) -> None:
    """Each root's closing prices. Without --memos or --quotes, those that were published."""
    from underlier.replay.closes import closes_in_scope, legs_closes, scope_of

    paths = [QuotePath.of(given) for given in quotes or ()]
    format = chosen_format(format, json, output, [path for path, _ in paths])
    scope = scope_of(roots or (), start, end)
    listed: Iterable[Close]
    if memos or paths:
        book = open_book(settings, memos)
        scope.check_roots(book)
        if paths:
            quote_flags.import_pyarrow_without_pandas()
            quote_flags.reduce_garbage_collection()
            options = quote_flags.quote_options(
                settings, quote_format, date_order, decimal, timezone, bar_stamp, columns
            )
            skips = Skips()
            with quote_flags.ProgressBar() as progress:
                progress.stage("Reading quotes")
                stocks = legs_closes(book, paths, options, scope, skips, progress.reached)
            for line in (*skips.shape_lines(), *skips.lines()):
                tell(line)
        else:
            from underlier.agents.live_marks import stock_closes

            stocks = run(stock_closes(connect(settings), scope.start or 0))
        listed = closes_in_scope(book, stocks, scope, tell)
    else:
        from underlier.kafka.closes import published_closes

        if not (listed := run(published_closes(connect(settings), scope.roots, start, end))):
            scope.check_roots(open_book(settings, None))
            tell("No such close has been published. A day's closes come 2 minutes after its bell.")
    with destination(output, format) as stream:
        _write(listed, format, stream)


def _write(listed: Iterable[Close], format: Format, stream: IO[bytes]) -> None:
    if format == "jsonl":
        write_jsonl(in_batches(close.encode() for close in listed), stream)
    elif format != "table":
        write_rows(COLUMNS, map(cells_of, listed), format, stream)
    else:
        heading = f"{'Day':<10}  {'Root':<7} {'Close':>12}  Legs, with New York time and trade id\n"
        for close in listed:
            price = "-" if close.price is None else f"{close.price:f}"
            line = f"{close.day}  {close.root:<7} {price:>12}"
            line = "  ".join(filter(None, (line, legs_text(close), "; ".join(close.remarks()))))
            stream.write(f"{heading}{printable(line)}\n".encode())
            heading = ""

"""`value`: a file of positions, on memo files or on the running book and feed."""

import time
from collections.abc import Iterable
from datetime import date
from functools import partial
from itertools import chain
from pathlib import Path
from typing import IO, TYPE_CHECKING, Annotated

import typer

from underlier.cli.shared import live_flags as live
from underlier.cli.shared import quote_flags
from underlier.cli.shared.books import MemosOrBroker, open_book
from underlier.cli.shared.destination import Format, Output, chosen_format, destination
from underlier.cli.shared.fetching import Fetch, Fetching
from underlier.cli.shared.figure_flags import DividendYield, Floats, Rate
from underlier.cli.shared.options import Json, Quotes, day_option, quote_pairs, with_settings
from underlier.cli.shared.output import tell
from underlier.cli.shared.running import connect, run
from underlier.model.errors import UnderlierError
from underlier.model.times import in_new_york
from underlier.settings import Settings
from underlier.sources.quotes.options import QuotePath
from underlier.sources.quotes.skips import Skips
from underlier.tabular.rows import in_batches, with_floats, write_rows
from underlier.tabular.text import write_jsonl
from underlier.volatility import Rates

if TYPE_CHECKING:
    from underlier.contracts.position import Position

_MOST_HINTED = 6


@with_settings("Symbols", "Pricing", "Connection", "Quote topics")
def value(
    settings: Settings,
    file: Annotated[
        Path, typer.Argument(help="CSV, Excel, Parquet, JSON, Flex XML or OFX; - is stdin.")
    ],
    memos: MemosOrBroker = None,
    quotes: Quotes = None,
    quote_files: Annotated[
        list[str] | None,
        typer.Option("--quotes", metavar="[SYM=]FILE", help="Quote files, not the feed. Repeats."),
    ] = None,
    as_of: Annotated[
        date | None, day_option("--as-of", help="Use this day's terms and quotes, not today's.")
    ] = None,
    held_on: Annotated[
        date | None,
        day_option("--held-on", help="A day on which the contracts had these symbols."),
    ] = None,
    close: Annotated[
        bool, typer.Option("--close", help="Use the day's closes, not the latest prices.")
    ] = False,
    expiring: Annotated[
        bool, typer.Option("--expiring", help="The day's expiry run: what OCC exercises.")
    ] = False,
    carry_stock: Annotated[
        bool, typer.Option("--carry-stock", help="Take stock through events since --held-on.")
    ] = False,
    rate: Rate = None,
    dividend_yield: DividendYield = None,
    floats: Floats = False,
    format: Annotated[
        Format | None,
        typer.Option(metavar="NAME", help="table, jsonl, csv or parquet. Default: by --output."),
    ] = None,
    output: Output = None,
    totals_file: Annotated[
        Path | None,
        typer.Option("--totals", metavar="FILE", help="Also write the totals here, as JSON."),
    ] = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with 3 if the totals leave out a position.")
    ] = False,
    json: Json = False,
    quote_format: quote_flags.QuoteFormatFlag = None,
    date_order: quote_flags.DateOrderFlag = None,
    decimal: quote_flags.DecimalFlag = None,
    timezone: quote_flags.TimezoneFlag = None,
    bar_stamp: quote_flags.BarStampFlag = None,
    columns: quote_flags.PositionColumnsFlag = None,
    sheet: quote_flags.SheetFlag = None,
    fetch: Fetch = False,
    report_url: live.ReportUrl = live.OCC_REPORT_URL,
    reference_url: live.ReferenceUrl = None,
    rest_url: live.RestUrl = None,
) -> None:
    """Value a file of positions. Without --memos or --fetch, on the running book and feed."""
    # Here, so that a worker does not load them.
    from underlier.cli.shared.positions import totals_lines
    from underlier.closes.stocks import StockCloses
    from underlier.contracts.desk.expiry import closing_day
    from underlier.contracts.marks import Marks
    from underlier.contracts.valuation import value_file
    from underlier.sources.positions.columns import divide_columns
    from underlier.sources.positions.quotes import marks_from_files
    from underlier.sources.positions.reader import load, read_positions

    format = chosen_format(format, json, output, [file])
    if totals_file and totals_file.resolve() in (path.resolve() for path in (file, output or file)):
        raise UnderlierError(f"--totals would overwrite {totals_file}")
    rates = Rates.of(rate, dividend_yield)
    quote_flags.reduce_garbage_collection()
    own_columns, quote_columns = divide_columns(columns, bool(quote_files))
    positions = read_positions(*load(file), date_order, decimal, columns=own_columns, sheet=sheet)
    for table in positions.read_as:
        tell(table.describe(file.name if str(file) != "-" else "stdin"))
    fetching = Fetching(settings, report_url, reference_url, rest_url, as_of) if fetch else None
    if fetching:
        roots = {row.contract.root for row in positions.rows if row.contract}
        stocks = {stock for row in positions.rows if row.delivers for stock in row.delivers.shares}
        book = fetching.book(memos, roots, stocks)
    else:
        book = open_book(settings, memos)
    now = time.time_ns() // 1_000_000
    today, given = in_new_york(now).date(), quote_pairs(quotes)
    close = close or expiring
    day = closing_day(now, as_of, expiring=expiring) if close else as_of or today
    value_on = partial(
        value_file,
        book,
        positions,
        today=today,
        as_of=as_of,
        held_on=held_on,
        carry_stock=carry_stock,
    )
    if quote_files:
        options = quote_flags.quote_options(
            settings, quote_format, date_order, decimal, timezone, bar_stamp, quote_columns
        )
        paths, skips = map(QuotePath.of, quote_files), Skips()
        marks = marks_from_files(
            book, given, paths, options, settings.rules, skips, day, close=close
        )
        for line in chain(skips.shape_lines(), skips.lines()):
            tell(line)
    elif fetching and not close:
        rows, _ = value_on(Marks(given))
        marks = fetching.marks(given, {leg for row in rows for leg in row.waiting})
    elif memos or fetching:
        marks = Marks.of_closes(given, StockCloses(), day) if close else Marks(given)
    else:
        from underlier.agents.live_marks import live_marks

        cluster = connect(settings)
        marks = run(
            live_marks(cluster, book, positions, given, now, day, close=close, value=value_on)
        )

    valued, tally = value_on(marks, expiring=expiring, rates=rates)
    with destination(output, format) as stream:
        _write(valued, format, stream, floats)
        totals = tally.totals()
        if format == "table":
            _write_lines(chain([""], totals_lines(totals, expiring)), stream)
    if totals_file:
        with destination(totals_file, "jsonl") as stream:
            _write_lines([totals.model_dump_json()], stream)
    if format != "table" or output:
        tell("\n".join(totals_lines(totals, expiring)))
    if unquoted := list(tally.unquoted):
        flags = " ".join(f"--quote '{leg}=PRICE'" for leg in unquoted[:_MOST_HINTED])
        tell(f"For the rest, add {flags}{' ...' * (len(unquoted) > _MOST_HINTED)} or --quotes FILE")
    if strict and (totals.left_out or totals.expired or totals.indicative):
        raise typer.Exit(3)


def _write(
    positions: Iterable["Position"], format: Format, stream: IO[bytes], floats: bool
) -> None:
    from underlier.cli.shared.positions import position_lines
    from underlier.contracts.sheet import COLUMNS, cells_of, position_encoder

    if format == "table":
        _write_lines(position_lines(positions), stream)
    elif format == "jsonl":
        write_jsonl(in_batches(map(position_encoder(floats), positions)), stream)
    else:
        write_rows(
            with_floats(COLUMNS) if floats else COLUMNS, map(cells_of, positions), format, stream
        )


def _write_lines(lines: Iterable[str], stream: IO[bytes]) -> None:
    stream.writelines(f"{line}\n".encode(errors="replace") for line in lines)

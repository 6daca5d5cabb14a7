"""`replay`: history from files or from the topics."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, nullcontext
from datetime import date, datetime
from pathlib import Path
from typing import IO, Annotated, Any

import typer

from underlier.book.archive import Archive
from underlier.cli.shared import quote_flags
from underlier.cli.shared.destination import BY_SUFFIX, Format, format_for
from underlier.cli.shared.figure_flags import Floats
from underlier.cli.shared.lines import tell
from underlier.cli.shared.options import with_settings
from underlier.model.errors import UnderlierError
from underlier.model.price import Price
from underlier.model.times import NEVER
from underlier.pricing.join import PriceRecord
from underlier.replay.engine import Replay, ReplayScope, leg_filter
from underlier.replay.output import PriceBatches, paced, write_prices_csv, write_prices_jsonl
from underlier.replay.summary import check_quotes_used, summary
from underlier.settings import Settings
from underlier.sources.memo_files import read_memos
from underlier.sources.quotes.options import QuotePath
from underlier.sources.quotes.skips import Skips
from underlier.sources.quotes.splits import splits_in

_BY_SUFFIX: dict[str, Format] = {**BY_SUFFIX, ".ndjson": "jsonl"}
_HEADING = f"{'New York time':<19}  {'Root':<7} {'Price':>12}  {'State':<7} {'Terms':<11}  Legs\n"


def _date_or_time_option(name: str, help: str) -> Any:
    def parse(text: str) -> date:
        try:
            return (date if len(text) <= 10 else datetime).fromisoformat(text)
        except ValueError:
            raise typer.BadParameter(
                f"{text!r} is not like 2018-06-01 or 2018-06-01T09:30"
            ) from None

    return typer.Option(name, parser=parse, metavar="WHEN", help=help)


@with_settings("Symbols", "Pricing", "Connection", "Quote topics")
def replay(
    memos: Annotated[
        list[Path] | None,
        typer.Option(metavar="PATH", help="Memos, a folder or an archive. Repeats."),
    ] = None,
    quotes: Annotated[
        list[str] | None,
        typer.Option(metavar="[SYM=]FILE", help="Quotes, a folder or an archive. Repeats."),
    ] = None,
    start: Annotated[
        date | None,
        _date_or_time_option("--from", "A date or time. New York's, unless it has an offset."),
    ] = None,
    end: Annotated[
        date | None, _date_or_time_option("--to", "The last date or time to include.")
    ] = None,
    offsets: Annotated[
        list[str] | None,
        typer.Option(metavar="[P=]FIRST:LAST", help="A range of the quotes topic. Repeats."),
    ] = None,
    roots: Annotated[
        list[str] | None, typer.Option("--root", metavar="ROOT", help="Only this root. Repeats.")
    ] = None,
    hindsight: Annotated[
        bool, typer.Option("--hindsight", help="Use all that is known now, from the start.")
    ] = False,
    indicative: Annotated[
        bool, typer.Option("--indicative", help="Price only the terms that are not firm.")
    ] = False,
    format: Annotated[
        Format | None,
        typer.Option(metavar="NAME", help="table, jsonl, csv or parquet. Default: by --output."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write here, not to stdout.")
    ] = None,
    floats: Floats = False,
    publish: Annotated[
        str | None,
        typer.Option(metavar="PREFIX", help="Write to the price topic under this other prefix."),
    ] = None,
    speed: Annotated[
        float | None,
        typer.Option(
            metavar="N", help="N times the pace of history. Default: as fast as possible."
        ),
    ] = None,
    quote_format: quote_flags.QuoteFormatFlag = None,
    date_order: quote_flags.DateOrderFlag = None,
    decimal: quote_flags.DecimalFlag = None,
    timezone: quote_flags.TimezoneFlag = None,
    bar_stamp: quote_flags.BarStampFlag = None,
    columns: quote_flags.ColumnsFlag = None,
    *,
    settings: Settings,
) -> None:
    """Price history. Without --memos or --quotes, those come from the Kafka topics."""
    quote_flags.import_pyarrow_without_pandas()
    from underlier.sources.quotes.history import History
    from underlier.sources.quotes.reader import QuoteReader

    scope = ReplayScope.of(start, end, roots or (), hindsight, indicative)
    options = quote_flags.quote_options(
        settings, quote_format, date_order, decimal, timezone, bar_stamp, columns
    )
    if offsets and quotes:
        raise UnderlierError(
            "--offsets is a range of the quotes topic, so it cannot go with --quotes"
        )
    if speed is not None and not speed >= 0.001:
        raise UnderlierError("--speed must be 0.001 or more")
    if publish is not None and (format or output or floats):
        raise UnderlierError(
            "--publish writes to Kafka, so it cannot go with --format or --output, or --floats"
        )
    format = format or (format_for(output, _BY_SUFFIX) if output else "table")
    if format == "parquet" and output is None and sys.stdout.isatty():
        raise UnderlierError("Parquet is not for a terminal: give --output FILE")
    paths = [QuotePath.of(given) for given in quotes or ()]
    if output:
        _check_output(output, [*(memos or ()), *(path for path, _ in paths)])
    if not (memos and quotes and publish is None):
        from underlier.cli.shared.replay_cluster import ReplayCluster

        cluster = ReplayCluster(settings, offsets or (), publish)

    skips = Skips()
    not_memos: list[str] = []
    with quote_flags.ProgressBar() as progress, ExitStack() as stack:
        progress.stage("Reading memos")
        if memos:
            archive = Archive()
            for count, reading in enumerate(read_memos(memos, not_memos.append), 1):
                archive.file(reading)
                progress.reached(count)
        else:
            archive = cluster.archive()
        scope.check_roots(archive)
        quote_flags.reduce_garbage_collection()

        history = stack.enter_context(History(scope.end or NEVER, leg_filter(archive)))
        progress.stage("Reading quotes")
        if quotes:
            reader = QuoteReader(options, skips, splits_in(archive, scope.start))
            history.read(reader, paths, progress.reached)
        else:
            scope = cluster.quotes(history, scope, skips, progress.reached)

        progress.stage("Replaying", history.kept)
        if publish is None and output is None and sys.stdout.isatty():
            progress.stop()
        replayed = Replay(archive, history, settings.rules, scope)
        batches = _with_progress(replayed, progress)
        if speed:
            batches = paced(batches, speed)
        if publish is not None:
            cluster.publish(batches, indicative)
        else:
            # In place, so that a paced replay can be followed as it is written.
            with output.open("wb") if output else nullcontext(sys.stdout.buffer) as file:
                _write(batches, format, file, floats)
                file.flush()
    for line in summary(replayed, skips, not_memos):
        tell(line)
    check_quotes_used(replayed, history.used, skips)


def _check_output(output: Path, inputs: list[Path]) -> None:
    """Refuse a bad --output now, before the reading, which may take minutes."""
    if not output.parent.is_dir():
        raise UnderlierError(f"cannot write {output}: there is no folder {output.parent}")
    if output.is_file() and any(path.exists() and output.samefile(path) for path in inputs):
        raise UnderlierError(f"{output} is an input, which --output would overwrite")


def _with_progress(
    replayed: Replay, progress: quote_flags.ProgressBar
) -> Iterator[list[PriceRecord]]:
    for batch in replayed:
        yield batch
        progress.reached(replayed.position)


def _write_table(batches: PriceBatches, file: IO[bytes]) -> None:
    """Write a line for each price. A table with measured columns would have to be held whole."""
    from underlier.cli.shared.output import price_line

    heading = _HEADING
    for batch in filter(None, batches):
        lines = "".join(f"{price_line(Price.decode(value))}\n" for _, value in batch)
        file.write((heading + lines).encode())
        file.flush()
        heading = ""


def _write(batches: PriceBatches, format: Format, file: IO[bytes], floats: bool) -> None:
    if format == "parquet":
        from underlier.replay.arrow import write_prices_parquet

        write_prices_parquet(batches, file, floats)
    elif format == "jsonl":
        write_prices_jsonl(batches, file, floats)
    else:
        (write_prices_csv if format == "csv" else _write_table)(batches, file)

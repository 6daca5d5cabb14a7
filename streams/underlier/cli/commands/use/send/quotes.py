"""`send quotes`: put quote files or a pipe on the quotes topic."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Annotated

import typer

from underlier.cli.shared import quote_flags
from underlier.cli.shared.options import with_settings
from underlier.cli.shared.output import tell
from underlier.cli.shared.running import connect, run
from underlier.kafka.sender import open_sender
from underlier.model.errors import UnderlierError
from underlier.model.quote import Tick, encode_tick
from underlier.quote_topics.choice import in_use
from underlier.replay.summary import counted
from underlier.settings import Settings
from underlier.sources.quotes.options import QuotePath
from underlier.sources.quotes.skips import Skips


@with_settings("Connection", "Symbols")
def quotes(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="[SYM=]FILE...", help="Quote files, folders, archives, or - for a pipe."
        ),
    ],
    spread: Annotated[
        bool,
        typer.Option(
            "--spread",
            help="Use every partition, by symbol. Order then holds only for each symbol.",
        ),
    ] = False,
    quote_format: quote_flags.QuoteFormatFlag = None,
    date_order: quote_flags.DateOrderFlag = None,
    decimal: quote_flags.DecimalFlag = None,
    timezone: quote_flags.TimezoneFlag = None,
    bar_stamp: quote_flags.BarStampFlag = None,
    columns: quote_flags.ColumnsFlag = None,
    *,
    settings: Settings,
) -> None:
    """Send quotes: files merged in time order, or a pipe as it arrives."""
    quote_flags.import_pyarrow_without_pandas()
    from underlier.sources.quotes.history import History
    from underlier.sources.quotes.reader import QuoteReader
    from underlier.sources.quotes.schema import ticks_of

    paths = [QuotePath.of(file) for file in files]
    live = len(paths) == 1 and (str(paths[0].path) == "-" or paths[0].path.is_fifo())
    options = quote_flags.quote_options(
        settings, quote_format, date_order, decimal, timezone, bar_stamp, columns
    )
    skips = Skips(tell if live else None)
    reader = QuoteReader(replace(options, stamp_now=True), skips)
    cluster = connect(settings)
    topic = cluster.topics.quotes
    if topic not in (theirs := run(in_use(cluster))).fields:
        tell(f"The workers read {theirs}. They will not see these without --quotes-topic {topic}.")

    def send(ticks: Iterable[Tick]) -> None:
        records = [(tick.symbol.encode(), encode_tick(tick)) for tick in ticks]
        sender.send(topic, records, None if spread else 0)

    quote_flags.reduce_garbage_collection()
    with open_sender(cluster) as sender:
        try:
            if live:
                for table in reader.read(paths):
                    send(ticks_of(reader.without_restated(table).sort_by("ts")))
            else:
                with History() as history, quote_flags.ProgressBar() as progress:
                    progress.stage("Reading quotes")
                    history.read(reader, paths, progress.reached)
                    progress.stage("Sending", history.count)
                    for ticks in history.ticks():
                        send(ticks)
                        progress.reached(sender.count)
        finally:
            if sender.count or live:
                tell(f"Sent {counted(sender.count, 'quote')} to {topic}")
                for line in (*skips.shape_lines(), *skips.lines()):
                    tell(line)
    if not sender.count and skips.counts:
        # A pipe's bad lines were named as they came.
        raise UnderlierError("no usable quotes") if live else reader.no_quotes_error()

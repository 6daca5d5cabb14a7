"""`send memos` and `send quotes`."""

import asyncio
import re
from collections.abc import Iterable
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Annotated

import typer

from underlier.cli.shared import quote_flags
from underlier.cli.shared.options import with_settings
from underlier.cli.shared.output import tell
from underlier.cli.shared.running import connect, run, run_until_signal, until
from underlier.kafka.cluster import Cluster
from underlier.kafka.sender import open_sender
from underlier.model.errors import UnderlierError
from underlier.model.quote import Tick, encode_tick
from underlier.replay.summary import counted, other_files
from underlier.sending import open_memo_sender
from underlier.settings import Settings
from underlier.sources.follow.folder import Folder
from underlier.sources.memo_files import memo_files
from underlier.sources.quotes.options import QuotePath
from underlier.sources.quotes.skips import Skips

app = typer.Typer(no_args_is_help=True, help="Put memos or quotes on their topics.")

_FOLDER_SECONDS, _FEED_SECONDS = 2, 300
_is_address = re.compile("https?://", re.IGNORECASE).match


@app.command()
@with_settings("Connection")
def memos(
    paths: Annotated[
        list[str],
        typer.Argument(
            metavar="PATH...",
            help="Memos, folders, archives, or - for stdin. To follow: folders or RSS URLs.",
        ),
    ],
    follow: Annotated[
        bool, typer.Option("--follow", help="Keep sending what is new, each version once.")
    ] = False,
    every: Annotated[
        float | None,
        typer.Option(
            min=0.01,
            metavar="SECONDS",
            help=f"Between looks. Default: folder {_FOLDER_SECONDS}, feed {_FEED_SECONDS}.",
        ),
    ] = None,
    *,
    settings: Settings,
) -> None:
    """Send memos as they are: text, PDF or HTML."""
    if follow:
        run_until_signal(lambda stop: _follow(connect(settings), paths, every, stop))
    elif every or any(map(_is_address, paths)):
        raise UnderlierError(f"{'--every' if every else 'an RSS address'} needs --follow")
    else:
        run(_send_memos(connect(settings), [Path(path) for path in paths]))


@app.command()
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
    quote_format: quote_flags.Format = None,
    date_order: quote_flags.Order = None,
    decimal: quote_flags.Mark = None,
    timezone: quote_flags.Zone = None,
    *,
    settings: Settings,
) -> None:
    """Send quotes: files merged in time order, or a pipe as it arrives."""
    from underlier.sources.quotes.batch import ticks_of
    from underlier.sources.quotes.history import History
    from underlier.sources.quotes.reader import QuoteReader

    paths = [QuotePath.of(file) for file in files]
    live = len(paths) == 1 and (str(paths[0].path) == "-" or paths[0].path.is_fifo())
    options = quote_flags.quote_options(settings, quote_format, date_order, decimal, timezone)
    skips = Skips(tell if live else None)
    reader = QuoteReader(replace(options, stamp_now=True), skips)
    cluster = connect(settings)
    topic = cluster.topics.quotes

    def send(ticks: Iterable[Tick]) -> None:
        records = [(tick[0].encode(), encode_tick(tick)) for tick in ticks]
        sender.send(topic, records, None if spread else 0)

    quote_flags.collect_less()
    with open_sender(cluster) as sender:
        try:
            if live:
                for table in reader.read(paths):
                    send(ticks_of(table.sort_by("ts")))
            else:
                with History() as history, quote_flags.Meter() as meter:
                    meter.stage("Reading quotes")
                    history.read(reader, paths, meter.reached)
                    meter.stage("Sending", history.count)
                    for ticks in history.ticks():
                        send(ticks)
                        meter.reached(sender.count)
        finally:
            if sender.count or live:
                tell(f"Sent {counted(sender.count, 'quote')} to {topic}")
                for line in skips.lines():
                    tell(line)
    if not sender.count and skips.counts:
        raise reader.none_usable()


async def _send_memos(cluster: Cluster, paths: list[Path]) -> None:
    if missing := [path for path in paths if str(path) != "-" and not path.exists()]:
        raise UnderlierError(f"{missing[0]}: no such file or folder")
    others: list[str] = []
    async with open_memo_sender(cluster, tell) as sender:
        try:
            for memo in memo_files(paths, others.append):
                await sender.send(memo)
        finally:
            tell(f"Sent {counted(sender.count, 'memo')} to {cluster.topics.memos}")
            for line in other_files(others):
                tell(line)
    if sender.refused:
        raise UnderlierError(f"{counted(sender.refused, 'file')} could not be sent")


async def _follow(
    cluster: Cluster, places: list[str], every: float | None, stop: asyncio.Event
) -> None:
    import httpx

    from underlier.sources.follow.feed import Feed

    async def watch(folder: Folder) -> None:
        while True:
            for memo in folder.poll():
                await sender.send_if_new(memo)
            await asyncio.sleep(every or _FOLDER_SECONDS)

    async def poll(feed: Feed) -> None:
        while True:
            async for memo in feed.poll():
                await sender.send_if_new(memo)
            await asyncio.sleep(feed.wait)

    folders = [Folder(Path(place), tell) for place in places if not _is_address(place)]
    headers = {"User-Agent": f"underlier/{version('underlier')}"}
    async with httpx.AsyncClient(headers=headers) as client:
        feeds = [Feed(client, p, every or _FEED_SECONDS, tell) for p in places if _is_address(p)]
        async with open_memo_sender(cluster, tell, following=True) as sender:
            tell(f"Following. New memos go to {cluster.topics.memos}; Ctrl-C stops.")
            await until(stop, *map(watch, folders), *map(poll, feeds))

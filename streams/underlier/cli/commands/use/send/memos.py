"""`send memos`: put memo files on their topic, once or as they appear."""

import re
from pathlib import Path
from typing import Annotated

import typer

from underlier.cli.shared.options import with_settings
from underlier.cli.shared.output import tell
from underlier.cli.shared.running import connect, run, run_until_signal, until
from underlier.kafka.cluster import Cluster
from underlier.model.errors import UnderlierError
from underlier.replay.summary import counted, describe_non_memos
from underlier.sending import open_memo_sender
from underlier.settings import Settings
from underlier.sources.follow import FEED_SECONDS, FOLDER_SECONDS
from underlier.sources.follow.folder import WatchedFolder
from underlier.sources.memo_files import memo_files

_is_address = re.compile("https?://", re.IGNORECASE).match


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
            help=f"Between looks. Default: folder {FOLDER_SECONDS}, feed {FEED_SECONDS}.",
        ),
    ] = None,
    *,
    settings: Settings,
) -> None:
    """Send memos as they are: text, PDF or HTML."""
    if follow:
        run_until_signal(lambda stop: until(stop, _follow(connect(settings), paths, every)))
    elif every or any(map(_is_address, paths)):
        raise UnderlierError(f"{'--every' if every else 'an RSS address'} needs --follow")
    else:
        run(_send_memos(connect(settings), [Path(path) for path in paths]))


async def _send_memos(cluster: Cluster, paths: list[Path]) -> None:
    if missing := [path for path in paths if str(path) != "-" and not path.exists()]:
        raise UnderlierError(f"{missing[0]}: no such file or folder")
    non_memos: list[str] = []
    async with open_memo_sender(cluster, tell) as sender:
        try:
            for memo in memo_files(paths, non_memos.append):
                await sender.send(memo)
        finally:
            tell(f"Sent {counted(sender.count, 'memo')} to {cluster.topics.memos}")
            for line in describe_non_memos(non_memos):
                tell(line)
    if sender.refused:
        raise UnderlierError(f"{counted(sender.refused, 'file')} could not be sent")


async def _follow(cluster: Cluster, places: list[str], every: float | None) -> None:
    from underlier.cli.shared.following import following
    from underlier.sources.follow.fetch import checked_url

    folders = [WatchedFolder(Path(place), tell) for place in places if not _is_address(place)]
    feeds = [str(checked_url(place)) for place in places if _is_address(place)]
    async with following(cluster, folders, every) as sources:
        tell(f"Following. New memos go to {cluster.topics.memos}; Ctrl-C stops.")
        await sources.follow(*(sources.feed(url) for url in feeds))

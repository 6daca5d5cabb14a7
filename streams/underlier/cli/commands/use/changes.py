"""`changes`: what changed in the book, as a list or as it happens."""

import asyncio
import time
from collections.abc import Awaitable, Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from underlier.book.archive import Archive
from underlier.changes.change import Change, count_by_kind
from underlier.changes.message import Message
from underlier.changes.receiver import Receiver
from underlier.changes.selection import select, unread_rows_warning
from underlier.changes.tracker import changes_since
from underlier.cli.shared.books import MemosOrBroker, open_book
from underlier.cli.shared.options import Json, day_option, with_settings
from underlier.cli.shared.output import out, print_json, table, tell
from underlier.cli.shared.quote_flags import PositionColumnsFlag, SheetFlag
from underlier.cli.shared.running import connect, run_until_signal
from underlier.cli.shared.running import until as until_stopped
from underlier.model.calendar import previous_business_day
from underlier.model.errors import UnderlierError
from underlier.model.record import content_id
from underlier.model.times import day_of, day_start
from underlier.settings import Settings

if TYPE_CHECKING:
    from underlier.contracts.row import PositionFile


@with_settings("Connection")
def changes(
    settings: Settings,
    since: Annotated[
        date | None,
        day_option("--since", help="The first day. Default: the last business day, or now."),
    ] = None,
    until: Annotated[
        date | None, day_option("--until", help="The last day. Default: today.")
    ] = None,
    memos: MemosOrBroker = None,
    positions: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Only what touches these, with accounts and rows."),
    ] = None,
    columns: PositionColumnsFlag = None,
    sheet: SheetFlag = None,
    follow: Annotated[bool, typer.Option("--follow", help="Go on, as changes happen.")] = False,
    notify: Annotated[
        list[str] | None,
        typer.Option(
            metavar="URL",
            envvar="UNDERLIER_NOTIFY",
            help="Send them to a webhook, Slack or mail. Repeats. Other users can see a flag, so "
            "prefer the variable.",
        ),
    ] = None,
    json: Json = False,
) -> None:
    """List new, changed, upcoming and retired terms, held memos, and doubts raised or settled."""
    if follow and (memos or until):
        raise UnderlierError("--follow is for the running book: it takes no --memos or --until")
    now = _now()
    urls = dict.fromkeys(notify or ())
    receivers = [Receiver(url, number) for number, url in enumerate(urls, 1)]
    if follow:
        start = min(now, day_start(since)) if since else now
        _follow(
            settings, start, _Selection(positions, columns, sheet, day_of(start)), receivers, json
        )
        return
    since = since or previous_business_day(until or day_of(now))
    selection, book = (
        _Selection(positions, columns, sheet, since, until),
        open_book(settings, memos),
    )
    listed = selection(changes_since(book.facts(), since, until, now), book)
    if json:
        _print(listed, json)
    elif listed:
        _print_table(listed, with_rows=positions is not None)
    scope = f"{f' for {positions}' if positions else ''} since {since}"
    tell(f"Changes{scope}: {count_by_kind(listed) or 'none'}.")
    failures = []
    for receiver in receivers if listed else ():
        try:
            receiver.send(Message.of(listed))
        except UnderlierError as error:
            failures.append(str(error))
    if failures:
        raise UnderlierError("; ".join(failures))


class _Selection:
    """Keeps the changes that touch a file of positions, or all if there is none.

    The file is read again when it has changed, so that a follower uses each day's export.
    """

    def __init__(
        self,
        path: Path | None,
        columns: str | None,
        sheet: str | None,
        since: date,
        until: date | None = None,
    ) -> None:
        self._columns, self._sheet = columns, sheet
        self.path, self._since, self._until = path, since, until
        self._positions: PositionFile | None = None
        self._modified: int | None = None
        if path:
            self._read(path)

    def __call__(self, changes: list[Change], book: Archive) -> list[Change]:
        try:
            if self.path and _modified(self.path) != self._modified:
                self._read(self.path)
        except (OSError, UnderlierError) as error:
            tell(f"Using the positions as last read: {error}")
        return select(changes, self._positions, book, self._since, self._until or day_of(_now()))

    def _read(self, path: Path) -> None:
        # Here, so that a worker does not load it.
        from underlier.sources.positions.reader import load, read_positions

        modified = _modified(path)
        self._positions = read_positions(*load(path), columns=self._columns, sheet=self._sheet)
        self._modified = modified
        if warning := unread_rows_warning(self._positions):
            tell(warning)


def _follow(
    settings: Settings, start: int, selection: _Selection, receivers: Sequence[Receiver], json: bool
) -> None:
    # Here, so that memo files need no Kafka client.
    from underlier.changes.follow import BookFollower, notify

    cluster = connect(settings)
    # Each receiver has its own place in each book, for each file of positions.
    scope = settings.prefix, str(selection.path.absolute()) if selection.path else ""
    files = [settings.data_dir / "changes" / f"{content_id(r.key, *scope)}.json" for r in receivers]

    async def show() -> None:
        batches = BookFollower(cluster, start, selection, tell).batches()
        _print(await anext(batches), json)
        tell("Following the book. Ctrl-C stops.")
        async for batch in batches:
            _print(batch, json)

    def run(stop: asyncio.Event) -> Awaitable[None]:
        pairs = zip(receivers, files, strict=True)
        sending = [notify(cluster, each, file, start, selection, tell) for each, file in pairs]
        return until_stopped(stop, *sending, show())

    run_until_signal(run)


def _print(listed: Sequence[Change], json: bool) -> None:
    for change in listed:
        if json:
            print_json(change.model_dump_json(exclude_defaults=True).encode())
        else:
            cells = str(change.day), change.root, change.label, change.message, change.holders()
            out.print("  ".join(filter(None, cells)), soft_wrap=True)


def _print_table(listed: Sequence[Change], with_rows: bool) -> None:
    shown = table("Day", "Root", "Change", "What", *["Touches"] * with_rows)
    for column in shown.columns[:2]:
        column.no_wrap = True
    for change in listed:
        cells = str(change.day), change.root, change.label, change.message
        shown.add_row(*cells, *[change.holders()] * with_rows)
    out.print(shown)


def _modified(path: Path) -> int | None:
    return path.stat().st_mtime_ns if path.is_file() else None


def _now() -> int:
    return time.time_ns() // 1_000_000

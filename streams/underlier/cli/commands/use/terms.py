"""`terms`: questions to the book."""

import time
from collections.abc import Iterator
from datetime import date
from typing import Annotated

import orjson
import typer

from underlier.book.archive import Archive
from underlier.cli.shared.books import MemosOrBroker, open_book
from underlier.cli.shared.options import Json, day_option, with_settings
from underlier.cli.shared.output import out, print_json, tell
from underlier.cli.shared.readings import terms_table
from underlier.model.adjustment import Adjustment
from underlier.model.errors import UnderlierError
from underlier.model.times import NEVER, day_end
from underlier.settings import Settings

Row = tuple[Adjustment, str]


@with_settings("Connection")
def terms(
    settings: Settings,
    root: Annotated[str | None, typer.Argument(help="Default: every root.")] = None,
    memos: MemosOrBroker = None,
    as_of: Annotated[
        date | None, day_option("--as-of", help="The terms in force on this day. Default: today.")
    ] = None,
    known_on: Annotated[
        date | None, day_option("--known-on", help="Use only what was known by this day's end.")
    ] = None,
    history: Annotated[
        bool, typer.Option("--history", help="Past, superseded and withdrawn terms too.")
    ] = False,
    json: Json = False,
) -> None:
    """Show what roots deliver. A root that was renamed is followed to its later names."""
    book = open_book(settings, memos)
    if known_on:
        book = book.known_at(day_end(known_on))
    day = as_of or known_on
    now = day_end(day) if day else int(time.time() * 1000)
    names = _names(book, root.upper(), NEVER if history else now) if root else book.roots()
    rows = {
        found.id: (found, standing)
        for name in names
        for found, standing in _rows(book, name, now, history, dated=as_of is not None)
    }
    if not rows and root:
        raise UnderlierError(
            f"the book has no terms for {root.upper()}" + (f" on {day}" if day else "")
        )
    if json:
        for found, standing in rows.values():
            print_json(orjson.dumps(found.model_dump(mode="json") | {"standing": standing}))
    elif rows:
        out.print(
            terms_table((a, "" if s == "in force" and not history else s) for a, s in rows.values())
        )
    else:
        tell("The book is empty.")
    for reading in book.held():
        if named := sorted(set(reading.memo.roots).intersection(names)):
            tell(f"Held memo {reading.memo.id} names {', '.join(named)}: see `underlier review`.")


def _names(book: Archive, root: str, until: int) -> list[str]:
    """The root, and each name that it has had since."""
    names = [root]
    while (steps := [step for step in book.timeline(names[-1]) if step.start <= until]) and (
        steps[-1].entry.root not in names
    ):
        names.append(steps[-1].entry.root)
    return names


def _rows(book: Archive, root: str, now: int, history: bool, dated: bool) -> Iterator[Row]:
    for found, standing in book.history(root, now):
        if found.root != root and standing in ("in force", "past"):
            # The later name's own rows say whether these terms still hold.
            continue
        ahead = standing in ("upcoming", "anticipated") and not dated
        if history or ahead or standing == "in force":
            yield found, standing

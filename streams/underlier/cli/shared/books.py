"""The book that a command works on: from memo files, or from the broker."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from underlier.book.archive import Archive
from underlier.cli.shared.lines import tell
from underlier.model.text import printable
from underlier.sources.memo_files import read_memos

if TYPE_CHECKING:
    from underlier.settings import Settings

MemosOrBroker = Annotated[
    list[Path] | None,
    typer.Option("--memos", metavar="PATH", help="Use these memos, not the broker's. Repeats."),
]


def open_book(settings: "Settings", memos: list[Path] | None) -> Archive:
    """The book of these memo files, or the broker's if there are none."""
    if memos:
        return book_from_files(memos)
    # Here, so that memo files need no Kafka client.
    from underlier.cli.shared.running import connect, run
    from underlier.kafka.facts import load_archive

    return run(load_archive(connect(settings)))


def book_from_files(memos: Iterable[Path], root: str | None = None) -> Archive:
    """The book that these files give. Says which unread memos could bear on `root`."""
    book = Archive()
    for reading in read_memos(memos):
        book.file(reading)
        for warning in reading.problems if reading.news and reading.news.lists_roots else ():
            tell(f"{printable(str(reading.memo.source))}: {warning.message}")
        held = reading.outcome == "review" and (root is None or root in reading.memo.roots)
        if held or reading.outcome == "rejected":
            why = next((p.message for p in reading.problems if p.severity == "error"), "")
            tell(
                f"{printable(str(reading.memo.source))} is {'held' if held else 'rejected'}: {why}"
            )
    return book

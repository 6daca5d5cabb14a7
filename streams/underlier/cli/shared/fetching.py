"""`--fetch`: terms from OCC's report and Alpaca, and Alpaca's leg prices, for one command."""

from collections.abc import Collection, Iterable, Mapping
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from underlier.book.archive import Archive
from underlier.cli.shared.books import book_from_files
from underlier.cli.shared.lines import tell
from underlier.feeds.options import FeedOptions

if TYPE_CHECKING:
    from underlier.contracts.marks import Marks
    from underlier.settings import Settings

Fetch = Annotated[
    bool,
    typer.Option(
        "--fetch",
        help="Get OCC's report; with APCA_API_KEY_ID and APCA_API_SECRET_KEY, also Alpaca's "
        "deliverables and leg prices.",
        rich_help_panel="Sources of terms",
    ),
]
MemosOrFetch = Annotated[
    list[Path] | None,
    typer.Option("--memos", metavar="PATH", help="A memo, or a folder of them. Repeats."),
]


class Fetching:
    """One command's fetches. asyncio and the HTTP client are loaded only when one is made."""

    def __init__(
        self,
        settings: "Settings",
        report_url: str,
        reference_url: str | None,
        rest_url: str | None,
        as_of: date | None,
    ) -> None:
        from underlier.cli.shared.running import run
        from underlier.feeds.reference.fetch import Fetcher

        self._run = run
        feed = FeedOptions.from_variables(rest_url)
        self._fetcher = Fetcher(settings.cache_dir, report_url, reference_url, feed, as_of, tell)
        self._rules = settings.rules

    def book(
        self, memos: list[Path] | None, roots: Collection[str] | None, stocks: Collection[str] = ()
    ) -> Archive:
        """The book of these memos, with the fetched terms of these roots, or of all.

        `stocks` are delivered by contracts whose roots are still to be found in the book.
        """
        only = next(iter(roots)) if roots and len(roots) == 1 and not stocks else None
        book = book_from_files(memos or (), only)
        self._run(self._fetcher.add_terms(book, roots, stocks))
        return book

    def marks(self, given: Mapping[str, str], lacking: Iterable[str]) -> "Marks":
        """The given prices, and fetched ones for the symbols that are lacking."""
        from underlier.contracts.marks import Marks

        return Marks(
            given, self._run(self._fetcher.quotes(lacking)), self._rules, self._fetcher.now
        )


def next_steps(root: str, *, fetched: bool) -> str:
    """What to try for a root that has no terms, to end an error's message."""
    steps = [] if fetched else ["--fetch, for OCC's report and Alpaca's terms"]
    steps.append("--memos PATH, with its memo saved from OCC's site")
    steps.append(f"`explain {root} --delivers '100 ABC + $8.18'`, as your broker shows it")
    return f". Try {'; or '.join(steps)}"

"""`parse` and `price`: memo files, and no broker."""

from collections.abc import Iterable
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from underlier.cli.options import Json, Memos, Quotes, day_option, quote_pairs
from underlier.cli.output import figure, legs_of, out, print_json, remarks, styled, table, tell
from underlier.cli.readings import show_reading
from underlier.model.errors import UnderlierError
from underlier.pricing.archive import Archive
from underlier.pricing.oneshot import price_once
from underlier.sources.memo_files import read_memos


def parse(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="PATH...", help="Memos (text, PDF, HTML), folders, or - for stdin."),
    ],
    explain: Annotated[
        bool, typer.Option("--explain", help="Show the words behind each value, and the checks.")
    ] = False,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with status 3 if a memo is held or rejected.")
    ] = False,
    json: Json = False,
) -> None:
    """Read memos and show their terms, or why they are held."""
    unread = False
    for reading in read_memos(paths):
        unread |= reading.outcome in ("review", "rejected")
        if json:
            left_out = set() if explain else {"text", "evidence", "checks"}
            print_json(reading.model_dump_json(exclude=left_out).encode())
        else:
            show_reading(reading, explain=explain)
    if strict and unread:
        raise typer.Exit(3)


def price(
    root: Annotated[str, typer.Argument(help="An option or futures root, such as WYND1.")],
    memos: Memos,
    quotes: Quotes = None,
    as_of: Annotated[
        date | None, day_option("--as-of", help="Use this day's terms, not the newest.")
    ] = None,
    json: Json = False,
) -> None:
    """Price one root from memo files and the leg prices that you give."""
    book = archive_of(memos, root.upper())
    found = price_once(book, root.upper(), quote_pairs(quotes), as_of)
    if json:
        print_json(found.encode())
    else:
        shown = table("Root", "Price", "State", "Terms", "Formula", "Legs", right=["Price"])
        formula = book.adjustments[found.adjustment_id].formula if found.legs else None
        state = styled(found.state)
        shown.add_row(
            found.root, figure(found), state, found.terms, str(formula or ""), legs_of(found)
        )
        out.print(shown)
    if found.price is None:
        why = remarks(found) or "it is retired"
        hint = ". Give each leg as --quote SYM=PRICE" if found.waiting else ""
        raise UnderlierError(f"{found.root} has no price: {why}{hint}")


def archive_of(memos: Iterable[Path], root: str | None = None) -> Archive:
    """The book that these files give. Says which unread memos could bear on `root`."""
    book = Archive()
    for reading in read_memos(memos):
        book.add(reading)
        held = reading.outcome == "review" and (root is None or root in reading.memo.roots)
        if held or reading.outcome == "rejected":
            why = next((p.message for p in reading.problems if p.severity == "error"), "")
            tell(f"{reading.memo.source} is {'held' if held else 'rejected'}: {why}")
    return book

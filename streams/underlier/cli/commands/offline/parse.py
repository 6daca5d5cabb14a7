"""`parse`: read memo files and show their terms."""

from pathlib import Path
from typing import Annotated

import typer

from underlier.cli.shared.options import Json
from underlier.cli.shared.output import print_json
from underlier.cli.shared.readings import show_reading
from underlier.sources.memo_files import read_memos


def parse(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="PATH...", help="Memos (text, PDF, HTML), folders, or - for stdin."),
    ],
    explain: Annotated[
        bool,
        typer.Option(
            "--explain",
            help="Show the words behind each value, the checks, and each sentence's class.",
        ),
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
            left_out = set() if explain else {"text", "evidence", "checks", "sentences"}
            print_json(reading.model_dump_json(exclude=left_out).encode())
        else:
            show_reading(reading, explain=explain)
    if strict and unread:
        raise typer.Exit(3)

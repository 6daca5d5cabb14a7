"""`export`: the book as reference data."""

from collections.abc import Iterable
from datetime import date, datetime
from typing import Annotated, Literal

import typer

from underlier.cli.shared.books import MemosOrBroker, open_book
from underlier.cli.shared.destination import Output, destination, format_for
from underlier.cli.shared.figure_flags import Floats
from underlier.cli.shared.options import Json, day_option, with_settings
from underlier.contracts import reference
from underlier.model.errors import UnderlierError
from underlier.model.times import NEW_YORK, day_end
from underlier.settings import Settings
from underlier.tabular.rows import in_batches, with_floats, write_rows
from underlier.tabular.text import json_record, write_jsonl

Format = Literal["csv", "parquet", "jsonl", "alpaca"]

_BY_SUFFIX: dict[str, Format] = {
    ".csv": "csv",
    ".parquet": "parquet",
    ".jsonl": "jsonl",
    ".json": "jsonl",
}


@with_settings("Connection")
def export(
    settings: Settings,
    table: Annotated[
        Literal["components", "changes"],
        typer.Option(
            metavar="NAME",
            help="components: what each root delivers, and when. changes: old roots to new.",
        ),
    ] = "components",
    memos: MemosOrBroker = None,
    as_of: Annotated[
        date | None,
        day_option("--as-of", help="Only the terms in force on this day, or the changes up to it."),
    ] = None,
    known_on: Annotated[
        date | None, day_option("--known-on", help="Use only what was known by this day's end.")
    ] = None,
    format: Annotated[
        Format | None,
        typer.Option(
            metavar="NAME",
            help="csv, parquet, jsonl, or alpaca for its JSON deliverables. Default: by --output.",
        ),
    ] = None,
    output: Output = None,
    floats: Floats = False,
    json: Json = False,
) -> None:
    """Write the book as reference data, for a security master or a backtest."""
    if json and format in ("csv", "parquet"):
        raise UnderlierError(f"--json cannot go with --format {format}")
    format = format or ("jsonl" if json else format_for(output, _BY_SUFFIX) if output else "csv")
    if format == "alpaca" and table == "changes":
        raise UnderlierError("Alpaca's form has only deliverables, and no table of changes")
    book = open_book(settings, memos)
    if known_on:
        book = book.known_at(day_end(known_on))
    today = known_on or datetime.now(NEW_YORK).date()
    columns = reference.CHANGES if table == "changes" else reference.COMPONENTS
    rows: Iterable[reference.Fields]
    if format == "alpaca":
        rows = reference.alpaca_roots(book, as_of or today)
    elif table == "changes":
        rows = reference.changes(book, as_of)
    else:
        rows = reference.components(book, today, as_of)
    with destination(output, format) as stream:
        if format == "csv" or format == "parquet":
            columns = with_floats(columns) if floats else columns
            write_rows(columns, (list(row.values()) for row in rows), format, stream)
        else:
            write_jsonl(in_batches(json_record(row, floats) for row in rows), stream)

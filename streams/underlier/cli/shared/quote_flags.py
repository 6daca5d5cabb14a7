"""What `replay` and `send quotes` share: the flags about quote files, and the progress bar."""

import gc
import sys
from importlib.metadata import version
from typing import TYPE_CHECKING, Annotated, Self

import typer

from underlier.settings import Settings
from underlier.sources.aliases import read_aliases
from underlier.sources.quotes.options import (
    BarStamp,
    ColumnMap,
    DateOrder,
    DecimalMark,
    QuoteFormat,
    QuoteOptions,
    column_map,
    zone_named,
)

if TYPE_CHECKING:
    from rich.progress import Progress

_PANEL = "Quote files (needed only where a file does not show it)"

QuoteFormatFlag = Annotated[
    QuoteFormat | None,
    typer.Option(
        "--quote-format",
        metavar="NAME",
        help="json, csv, parquet, yahoo, nasdaq, alphavantage, stooq, polygon, alpaca, databento.",
        rich_help_panel=_PANEL,
    ),
]
DateOrderFlag = Annotated[
    DateOrder | None,
    typer.Option("--date-order", help="How to read 01/02/2018.", rich_help_panel=_PANEL),
]
DecimalFlag = Annotated[
    DecimalMark | None,
    typer.Option("--decimal", help="How to read 1,234 and 1.234.", rich_help_panel=_PANEL),
]
TimezoneFlag = Annotated[
    str | None,
    typer.Option(
        "--timezone",
        metavar="ZONE",
        help="Of times that name none, such as America/New_York.",
        rich_help_panel=_PANEL,
    ),
]


BarStampFlag = Annotated[
    BarStamp | None,
    typer.Option("--bar-stamp", help="Which end of a bar its time is.", rich_help_panel=_PANEL),
]
ColumnsFlag = Annotated[
    str | None,
    typer.Option(
        "--columns",
        metavar="PART=COLUMN,...",
        help="By title or number: date=Day,close=5. Also symbol, time, last, bid and ask.",
        rich_help_panel=_PANEL,
    ),
]
PositionColumnsFlag = Annotated[
    str | None,
    typer.Option(
        "--columns",
        metavar="PART=COLUMN,...",
        help="By title or number: contract=Code,quantity=3. Also side, root, expiration, right, "
        "strike and account; and a quote file's parts, as in date=Day,close=5.",
    ),
]
SheetFlag = Annotated[
    str | None,
    typer.Option("--sheet", metavar="NAME", help="Read only this sheet, by name or number."),
]


def quote_options(
    settings: Settings,
    quote_format: QuoteFormat | None,
    date_order: DateOrder | None,
    decimal: DecimalMark | None,
    timezone: str | None,
    bar_stamp: BarStamp | None,
    columns: str | ColumnMap | None,
) -> QuoteOptions:
    """How to read quote files, from the flags.

    A vendor's format implies its symbols, unless the user has named a convention.
    """
    symbols = settings.symbols if "symbols" in settings.model_fields_set else None
    aliases = read_aliases(settings.aliases) if settings.aliases else {}
    return QuoteOptions(
        quote_format,
        date_order,
        decimal,
        zone_named(timezone),
        symbols,
        aliases,
        bar_stamp=bar_stamp,
        columns=column_map(columns),
    )


def import_pyarrow_without_pandas() -> None:
    """Import pyarrow, and keep it from loading numpy and pandas, which can double a short run."""
    # Until version 18 it could not do without numpy.
    if "pyarrow" in sys.modules or int(version("pyarrow").partition(".")[0]) < 18:
        return
    sys.meta_path.insert(0, finder := _HideNumpyAndPandas())
    try:
        import pyarrow.compute

        # It looks for pandas once, when it first makes an array.
        pyarrow.array([])
    finally:
        sys.meta_path.remove(finder)


class _HideNumpyAndPandas:
    """An import finder that makes them look uninstalled."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> None:
        if name in ("numpy", "pandas"):
            raise ModuleNotFoundError(name=name)


def reduce_garbage_collection() -> None:
    """Run the cycle collector rarely: a block of quotes is thousands of objects with no cycles."""
    gc.freeze()
    gc.set_threshold(200_000)


class ProgressBar:
    """One bar on stderr, for one stage after another. Only a terminal shows it, and loads rich."""

    def __init__(self) -> None:
        self._bar = _terminal_bar() if sys.stderr.isatty() else None

    def __enter__(self) -> Self:
        if self._bar:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def stop(self) -> None:
        if self._bar:
            self._bar.stop()

    def stage(self, doing: str, total: int | None = None) -> None:
        if self._bar:
            for task in self._bar.task_ids:
                self._bar.remove_task(task)
            self._bar.add_task(doing, total=total)

    def reached(self, count: int) -> None:
        if self._bar:
            self._bar.update(self._bar.task_ids[0], completed=count)

    def advance(self, count: int) -> None:
        if self._bar:
            self._bar.advance(self._bar.task_ids[0], count)


def _terminal_bar() -> "Progress":
    from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn

    from underlier.cli.shared.output import err

    return Progress(
        TextColumn("{task.description}"),
        BarColumn(),
        TextColumn("{task.completed:,.0f}"),
        TimeRemainingColumn(),
        console=err,
        transient=True,
        refresh_per_second=4,
        redirect_stdout=False,
    )

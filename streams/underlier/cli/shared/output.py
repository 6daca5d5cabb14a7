"""Writing to the terminal. Results go to stdout, and everything else to stderr."""

import sys
from collections.abc import Iterable

from rich import box
from rich.console import Console, ConsoleOptions, RenderableType
from rich.segment import Segment
from rich.table import Table
from rich.text import Text

from underlier.cli.shared.lines import print_json as print_json
from underlier.cli.shared.lines import tell as tell
from underlier.model.doubt import Doubt
from underlier.model.price import Price
from underlier.model.source import status_words
from underlier.model.text import printable
from underlier.model.times import in_new_york


class _TextConsole(Console):
    """A console on which no memo, file name or other text of a user's can drive the terminal."""

    def render(
        self, renderable: RenderableType, options: ConsoleOptions | None = None
    ) -> Iterable[Segment]:
        for part in super().render(renderable, options):
            yield part if part.control else part._replace(text=printable(part.text, keep="\n\t"))


# Memo text is shown as it is, never as markup. A pipe gets whole lines, however long.
out = _TextConsole(
    markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else 240
)
err = _TextConsole(markup=False, highlight=False, emoji=False, stderr=True, soft_wrap=True)

STYLES = {
    "live": "green",
    "accepted": "green",
    "stale": "yellow",
    "review": "yellow",
    "waiting": "magenta",
    "rejected": "red",
    "retired": "dim",
    "ignored": "dim",
}


def styled(word: str) -> Text:
    """A price's state or a memo's outcome, in its colour."""
    return Text(word, style=STYLES.get(word, ""))


def table(*columns: str, right: Iterable[str] = ()) -> Table:
    empty = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name in columns:
        empty.add_column(name, justify="right" if name in right else "left", overflow="fold")
    return empty


def format_time(ts: int) -> str:
    """In New York. What is no time, as when a producer stamps microseconds, is shown as it is."""
    try:
        return f"{in_new_york(ts):%Y-%m-%d %H:%M:%S}"
    except OverflowError:
        return str(ts)


def remarks(price: Price) -> str:
    """Whatever a reader must know before using the price."""
    notes = []
    if waiting := [leg for leg in price.waiting if leg not in price.wide]:
        near = {leg: f"{leg} (the feed has {symbol})" for leg, symbol in price.near.items()}
        notes.append("waiting for " + ", ".join(near.get(leg, leg) for leg in waiting))
    if price.wide:
        notes.append("bid and ask too far apart: " + ", ".join(price.wide))
    if price.halted:
        notes.append("halted: " + ", ".join(price.halted))
    if old := [leg for leg in price.stale if leg not in price.halted]:
        notes.append("old quote: " + ", ".join(old))
    if seconds := price.delay_ms // 1000:
        notes.append(f"delayed {seconds // 60} min" if seconds >= 60 else f"delayed {seconds} s")
    notes += dict.fromkeys(doubt.code for doubt in price.doubts)
    if price.held:
        notes.append("named by a held memo")
    if price.conflict:
        notes.append("memos disagree")
    return "; ".join(notes)


def tell_doubts(root: str, doubts: Iterable[Doubt]) -> None:
    for doubt in doubts:
        tell(f"{root} {doubt.code}: {doubt.message}")


def format_legs(price: Price) -> str:
    return ", ".join(f"{symbol} {mark:f}" for symbol, mark in price.legs.items())


def format_price(price: Price) -> str:
    return "-" if price.price is None else f"{price.price:f}"


def price_line(price: Price) -> str:
    line = f"{format_time(price.ts)}  {price.root:<7} {format_price(price):>12}"
    line += f"  {price.state:<7} {status_words(price.terms, price.source):<11}"
    return printable("  ".join(filter(None, (line, format_legs(price), remarks(price)))).rstrip())

"""Plain lines for the terminal. A command that prints no table need not load rich."""

import os
import shutil
import sys
import textwrap

import typer

from underlier.model.text import printable


def tell(message: str) -> None:
    """Print a message for the user on stderr."""
    print(printable(message, keep="\n\t"), file=sys.stderr, flush=True)


def say(text: str, colour: str | None = None, *, bold: bool = False) -> None:
    """Print a result. A terminal gets it wrapped at words, and a pipe gets whole lines."""
    text = printable(text, keep="\n\t")
    if sys.stdout.isatty():
        wrapper = textwrap.TextWrapper(shutil.get_terminal_size().columns, break_on_hyphens=False)
        text = "\n".join(map(wrapper.fill, text.split("\n")))
        text = typer.style(text, None if os.environ.get("NO_COLOR") else colour, bold=bold)
    print(text, flush=True)


def print_json(record: bytes) -> None:
    sys.stdout.buffer.write(record + b"\n")
    sys.stdout.buffer.flush()

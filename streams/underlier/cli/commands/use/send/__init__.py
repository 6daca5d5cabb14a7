"""`send`: put memos or quotes on their topics."""

import typer

from underlier.cli.commands.use.send import memos, quotes

app = typer.Typer(no_args_is_help=True, help="Put memos or quotes on their topics.")
app.command()(memos.memos)
app.command()(quotes.quotes)

"""`watch`: follow prices on the terminal."""

from typing import Annotated

import typer

from underlier.cli.shared.board import PriceBoard
from underlier.cli.shared.options import Json, with_settings
from underlier.cli.shared.running import connect, run_until_signal, until
from underlier.settings import Settings


@with_settings("Connection")
def watch(
    settings: Settings,
    roots: Annotated[
        list[str] | None, typer.Argument(metavar="[ROOT]...", help="Default: every root.")
    ] = None,
    indicative: Annotated[
        bool, typer.Option("--indicative", help="The prices that anticipated terms would give.")
    ] = False,
    once: Annotated[bool, typer.Option("--once", help="Show the latest prices and end.")] = False,
    json: Json = False,
) -> None:
    """Follow prices, starting from each root's latest."""
    wanted = [root.upper() for root in roots] if roots else None
    board = PriceBoard(
        connect(settings),
        firm=not indicative,
        indicative=indicative,
        roots=wanted,
        json=json,
        once=once,
    )
    run_until_signal(lambda stop: until(stop, board.show()))

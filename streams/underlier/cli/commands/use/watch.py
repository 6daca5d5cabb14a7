"""`watch`: follow prices on the terminal, or show what stood at a past time."""

import time
from typing import Annotated

import typer

from underlier.cli.shared.board import PriceBoard
from underlier.cli.shared.options import Json, with_settings
from underlier.cli.shared.output import price_line, print_json, tell
from underlier.cli.shared.running import connect, run, run_until_signal, until
from underlier.kafka.cluster import Cluster
from underlier.kafka.prices.published import AgedOut, NotPublished, price_at
from underlier.model.errors import UnderlierError
from underlier.model.price import Price
from underlier.model.times import iso_time, read_past_time
from underlier.settings import Settings


@with_settings("Connection")
def watch(
    settings: Settings,
    roots: Annotated[
        list[str] | None, typer.Argument(metavar="[ROOT]...", help="Default: every root.")
    ] = None,
    indicative: Annotated[
        bool, typer.Option("--indicative", help="Prices on terms that are not firm yet.")
    ] = False,
    once: Annotated[bool, typer.Option("--once", help="Show the latest prices and end.")] = False,
    at: Annotated[
        str | None,
        typer.Option(
            metavar="TIME",
            help="Show the record that stood on the topic then, and end. As 2026-03-20T15:59:30, "
            "in New York unless it has an offset.",
        ),
    ] = None,
    json: Json = False,
) -> None:
    """Follow prices, starting from each root's latest."""
    wanted = [root.upper() for root in roots] if roots else None
    if at is not None:
        if not wanted:
            raise UnderlierError("--at needs a root, as in `underlier watch WYND1 --at 15:59:30`")
        moment = read_past_time(at, time.time_ns() // 1_000_000)
        run(_show_published(connect(settings), wanted, moment, indicative, json))
        return
    board = PriceBoard(
        connect(settings),
        firm=not indicative,
        indicative=indicative,
        roots=wanted,
        json=json,
        once=once,
    )
    run_until_signal(lambda stop: until(stop, board.show()))


async def _show_published(
    cluster: Cluster, roots: list[str], at: int, indicative: bool, json: bool
) -> None:
    unanswered = []
    for root in roots:
        try:
            value, published_ts = await price_at(cluster, root, at, indicative=indicative)
        except (AgedOut, NotPublished) as error:
            unanswered.append(str(error))
            continue
        if json:
            print_json(value)
        else:
            print(price_line(Price.decode(value)), flush=True)
        tell(f"{root}: published at {iso_time(published_ts)}")
    if unanswered:
        raise UnderlierError("; ".join(unanswered))

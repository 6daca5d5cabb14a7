"""`demo`: the whole pipeline on sample memos and simulated quotes."""

import asyncio
import random
import sys
import time
from decimal import Decimal
from itertools import count
from typing import Annotated

import typer

from underlier.cli.shared.board import PriceBoard
from underlier.cli.shared.options import with_settings
from underlier.cli.shared.output import tell
from underlier.cli.shared.running import run_until_signal, until
from underlier.cli.shared.stack import child_process, running_broker
from underlier.kafka.admin import ensure_topics
from underlier.kafka.cluster import Cluster
from underlier.kafka.writer import Writer, open_writer
from underlier.model.quote import Quote, encode_tick, tick_of
from underlier.samples import memo_paths
from underlier.settings import Settings

# Real closes from around each sample's event, which the simulated feed starts from.
CLOSES = {
    "WYND": "48.71",
    "WH": "61.40",
    "VAC": "118.28",
    "HLT": "58.00",
    "HGV": "25.85",
    "PK": "29.90",
    "WCC": "32.18",
    "WCC PR A": "26.40",
    "FIS": "133.25",
}
_HALTED, _HALT_STEPS = "PK", range(6, 26)
TITLE = (
    "SIMULATED quotes, starting from real closes. These are not market prices.\n"
    f"WH prints odd lots at a tenth of its price, which move nothing, and {_HALTED} gets halted."
)
_CENT = Decimal("0.01")
_UNATTENDED_SECONDS = 5
_STEP_SECONDS = 0.3


@with_settings("Web")
def demo(
    settings: Settings,
    duration: Annotated[
        float | None,
        typer.Option(
            min=0,
            metavar="SECONDS",
            envvar="UNDERLIER_DURATION",
            help=f"Stop this long after the first prices. With no terminal: {_UNATTENDED_SECONDS}.",
        ),
    ] = None,
) -> None:
    """Run the whole pipeline on sample memos and a simulated feed. Needs nothing else."""
    if duration is None and not sys.stdout.isatty():
        duration = _UNATTENDED_SECONDS
    # Simulated quotes must never reach a real cluster, whatever the environment names.
    page = {"host": settings.host, "port": settings.port, "token": settings.token}
    demo_settings = Settings.model_construct(broker="memory", log_level="error").model_copy(
        update=page
    )
    with running_broker(demo_settings) as cluster:
        run_until_signal(lambda stop: _run(cluster, duration, stop))


async def _run(cluster: Cluster, duration: float | None, stop: asyncio.Event) -> None:
    await ensure_topics(cluster)
    async with child_process(cluster, "worker") as worker, open_writer(cluster) as writer:
        from underlier.web.server import serving

        await writer.write(cluster.topics.memos, [(None, p.read_bytes()) for p in memo_paths()])
        await _send(cluster, writer, [_bid_and_ask(s, Decimal(last)) for s, last in CLOSES.items()])
        async with serving(cluster, simulated=True) as link:
            tell(f"Kafka: {cluster.address}\nPage: {link}")
            board = PriceBoard(cluster, indicative=True, title=TITLE, skip_waiting=True)

            async def simulate() -> None:
                await worker.ready()
                await board.settled()
                await until(stop, _random_walk(cluster, writer), seconds=duration)

            await until(stop, worker.watch(), board.show(), simulate())


async def _random_walk(cluster: Cluster, writer: Writer) -> None:
    """Send simulated quotes for ever.

    As a real feed does, it sends bids and asks apart from trades, and some trades that set no
    price.
    """
    rng = random.Random(0)
    prices = {symbol: Decimal(last) for symbol, last in CLOSES.items()}
    for step in count():
        await asyncio.sleep(_STEP_SECONDS)
        step %= 100
        quotes = []
        if step in (_HALT_STEPS.start, _HALT_STEPS.stop):
            quotes.append(Quote(symbol=_HALTED, halted=step in _HALT_STEPS))
        trading = sorted(prices.keys() - ({_HALTED} if step in _HALT_STEPS else set()))
        *quoted, traded = rng.sample(trading, 4)
        for symbol in quoted:
            prices[symbol] = max(2 * _CENT, prices[symbol] + rng.randint(-3, 3) * _CENT)
            quotes.append(_bid_and_ask(symbol, prices[symbol]))
        quotes.append(Quote(symbol=traded, last=prices[traded] + rng.choice((-_CENT, _CENT))))
        if step % 10 == 1:
            quotes.append(Quote(symbol="WH", last=prices["WH"] / 10, conditions=["I"], tape="A"))
        await _send(cluster, writer, quotes)


def _bid_and_ask(symbol: str, mid: Decimal) -> Quote:
    return Quote(symbol=symbol, bid=mid - _CENT, ask=mid + _CENT)


async def _send(cluster: Cluster, writer: Writer, quotes: list[Quote]) -> None:
    now = int(time.time() * 1000)
    ticks = [tick_of(dict(quote), now) for quote in quotes]
    await writer.write_to(
        cluster.topics.quotes, 0, [(t.symbol.encode(), encode_tick(t)) for t in ticks]
    )

"""`demo`: sample memos arrive one by one, and a simulated feed moves their prices."""

import asyncio
import os
import shutil
import sys
import time
from typing import Annotated

import typer

from underlier.cli.shared.board import PriceBoard
from underlier.cli.shared.options import with_settings
from underlier.cli.shared.output import format_price, out
from underlier.cli.shared.running import run_until_signal, until
from underlier.cli.shared.stack import child_process, running_broker
from underlier.demo.feed import RandomWalk, at_the_close
from underlier.demo.memos import DemoMemo, demo_memos
from underlier.kafka.admin import ensure_topics
from underlier.kafka.cluster import Cluster
from underlier.kafka.writer import Writer, open_writer
from underlier.model.price import Price
from underlier.model.quote import Quote, encode_tick, tick_of
from underlier.model.times import day_of
from underlier.settings import Settings

PROBLEM = (
    "When a company merges or splits, OCC rewrites its options in a memo. They get a new root (the "
    "symbol that they trade under) whose underlying is a basket that no exchange quotes. "
    "Underlier reads the memo and prices that basket, live."
)
CAVEAT = "SIMULATED: real memos' terms with their dates moved to today, and made-up quotes."
_TERMS_IN_WORDS = {
    "provisional": " (provisional: an amount is still to be fixed).",
    "anticipated": " (indicative, until the deal closes).",
}
_UNATTENDED_SECONDS = 5
_STEP_SECONDS = 0.3
_SECONDS_BETWEEN_MEMOS = 10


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
    out.print(f"{PROBLEM}\n")
    with running_broker(demo_settings, quietly=True) as cluster:
        run_until_signal(lambda stop: _run(cluster, duration, stop))
    command = _our_command()
    out.print(
        "\nTry next:\n"
        f"  {command} explain USO1200717C2.5 --delivers '12 USO + $8.18' --quote USO=20.70\n"
        f"  {command} up    # and drop a memo of your own on its page\n"
        "  docs/tutorial.md, which goes from nothing to a price in your own program",
        soft_wrap=True,
    )


async def _run(cluster: Cluster, duration: float | None, stop: asyncio.Event) -> None:
    await ensure_topics(cluster)
    async with child_process(cluster, "worker") as worker, open_writer(cluster) as writer:
        from underlier.web.server import serving

        show = _Show(cluster, writer)
        async with serving(cluster, story=show.story) as link:
            await until(stop, worker.watch(), show.play(link, duration), show.keep_quoting())


class _Show:
    """Sends the memos and the quotes, and tells what happens in the terminal and on the page."""

    def __init__(self, cluster: Cluster, writer: Writer) -> None:
        self.story = [PROBLEM]
        self._cluster = cluster
        self._writer = writer
        self._walk = RandomWalk()
        self._board = PriceBoard(cluster, indicative=True, title=CAVEAT, priced_only=True)

    async def play(self, link: str, duration: float | None) -> None:
        await until(asyncio.Event(), self._board.show(), self._tell_story(link, duration))

    async def keep_quoting(self) -> None:
        while True:
            await asyncio.sleep(_STEP_SECONDS)
            await self._send(self._walk.step())

    async def _tell_story(self, link: str, duration: float | None) -> None:
        first, *others = demo_memos(day_of(_now()))
        await self._bring(first)
        out.print(f"Page: {link}\nKafka: {self._cluster.address}\n", soft_wrap=True)
        ends_at = time.monotonic() + (float("inf") if duration is None else duration)
        pause = min(_SECONDS_BETWEEN_MEMOS, (ends_at - time.monotonic()) / (len(others) + 1))
        for memo in others:
            await asyncio.sleep(pause)
            await self._bring(memo)
        if duration is None:
            out.print("On the page, click a root to see its memo, or try Explain.\n")
        while time.monotonic() < ends_at:
            await asyncio.sleep(0.1)

    async def _bring(self, memo: DemoMemo) -> None:
        """Send a memo and its legs' closes, and set the legs moving once the root is priced."""
        terms, root = memo.terms, memo.terms.root
        assert terms.formula
        name = f"Memo #{terms.memo_number}" if terms.memo_number else "A memo"
        self.story.append(f"{name} arrives: {memo.event}.")
        out.print(self.story[-1], style="bold")
        await self._writer.write(self._cluster.topics.memos, [(None, memo.text.encode())])
        await self._send(at_the_close(terms.formula.legs))
        indicative = terms.status == "anticipated"
        while not (record := self._board.latest.get((indicative, root))):
            await asyncio.sleep(0.05)
        sentence = f"{root} = {terms.formula}, first priced at {format_price(Price.decode(record))}"
        sentence += _TERMS_IN_WORDS.get(terms.status, ".")
        self.story[-1] += f" {sentence}"
        out.print(f"  {sentence}\n")
        self._walk.start(terms.formula.legs)

    async def _send(self, quotes: list[Quote]) -> None:
        ticks = [tick_of(dict(quote), _now()) for quote in quotes]
        records = [(tick.symbol.encode(), encode_tick(tick)) for tick in ticks]
        await self._writer.write_to(self._cluster.topics.quotes, 0, records)


def _now() -> int:
    return int(time.time() * 1000)


def _our_command() -> str:
    """How to run Underlier from the user's shell. After `make demo` it is not on the PATH."""
    if shutil.which("underlier"):
        return "underlier"
    return os.path.relpath(f"{sys.prefix}/bin/underlier")

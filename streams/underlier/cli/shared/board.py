"""Prices on the terminal: a live table for a person, or a line each for a pipe."""

import asyncio
import sys
import time
from collections.abc import Collection, Sequence
from contextlib import aclosing

from rich.console import Group, RenderableType
from rich.live import Live
from rich.text import Text

from underlier.cli.shared.output import (
    figure,
    legs_of,
    moment,
    out,
    price_line,
    remarks,
    styled,
    table,
)
from underlier.kafka.cluster import Cluster
from underlier.kafka.log import open_log
from underlier.kafka.prices import follow_prices
from underlier.model.price import Price


class Board:
    """`lanes` says which topics to follow: False for firm prices, True for indicative ones."""

    def __init__(
        self,
        cluster: Cluster,
        *,
        lanes: Sequence[bool],
        roots: Collection[str] | None = None,
        title: str = "",
        json: bool = False,
        once: bool = False,
        skip_waiting: bool = False,
    ) -> None:
        self.latest: dict[tuple[bool, str], bytes] = {}
        self._cluster = cluster
        self._lanes = lanes
        self._roots = roots
        self._title = title
        self._json = json
        self._once = once
        self._skip_waiting = skip_waiting
        self._as_table = out.is_terminal and not json
        self._changed = 0.0

    async def show(self) -> None:
        if not self._as_table and self._title:
            print(self._title, flush=True)
        following = asyncio.gather(*map(self._follow, self._lanes))
        try:
            if self._as_table and not self._once:
                await self._draw(following)
            await following
        finally:
            following.cancel()
            await asyncio.gather(following, return_exceptions=True)
        if self._as_table:
            out.print(self._table(len(self.latest)))

    async def settled(self) -> None:
        """Returns once there are prices, and a second has passed with no new one."""
        while not self._changed or time.monotonic() - self._changed < 1:
            await asyncio.sleep(0.05)

    async def _follow(self, indicative: bool) -> None:
        batches = follow_prices(self._cluster, roots=self._roots, indicative=indicative)
        async with aclosing(batches):
            async for batch in batches:
                if self._skip_waiting:
                    batch = [pair for pair in batch if Price.decode(pair[1]).state != "waiting"]
                for root, value in batch:
                    self.latest[indicative, root] = value
                    self._changed = time.monotonic()
                    if not self._as_table:
                        print(value.decode() if self._json else price_line(Price.decode(value)))
                sys.stdout.flush()
                if self._once:
                    return

    async def _draw(self, following: "asyncio.Future[list[None]]") -> None:
        """Asks the broker something each round, so that a dead one cannot pass for quiet."""
        async with open_log(self._cluster, self._cluster.topics.decisions) as probe:
            with Live(console=out, auto_refresh=False) as live:
                asking, answered = asyncio.ensure_future(probe.ends()), time.monotonic()
                try:
                    while not (await asyncio.wait([following], timeout=0.25))[0]:
                        if asking.done():
                            answered = answered if asking.exception() else time.monotonic()
                            asking = asyncio.ensure_future(probe.ends())
                        lost = time.monotonic() - answered > 3
                        live.update(self._table(max(1, out.height - 6), lost), refresh=True)
                finally:
                    asking.cancel()

    def _table(self, rows: int, lost: bool = False) -> RenderableType:
        shown = table("Root", "Price", "State", "Terms", "Time", "Legs", right=["Price"])
        for column in shown.columns[:5]:
            column.no_wrap = True
        today = moment(int(time.time() * 1000))[:11]
        for _, value in sorted(self.latest.items())[:rows]:
            price = Price.decode(value)
            shown.add_row(
                Text(price.root, style="bold"),
                figure(price),
                styled(price.state),
                Text("indicative", style="cyan") if price.terms == "anticipated" else price.terms,
                moment(price.ts).removeprefix(today),
                "; ".join(filter(None, (legs_of(price), remarks(price)))),
            )
        missing = sorted(set(self._roots or ()) - {root for _, root in self.latest})
        notes = (
            (lost, "KAFKA IS NOT ANSWERING. These prices may be out of date.", "bold red"),
            (missing or not self.latest, f"No price yet {' '.join(missing)}", "dim"),
            (
                len(self.latest) > rows,
                f"{len(self.latest) - rows} more: name the roots to see",
                "dim",
            ),
            (not self._once, "Times are New York's. Ctrl-C stops.", "dim"),
        )
        title = [Text(self._title, style="bold yellow")] if self._title else []
        return Group(*title, shown, *(Text(words, style) for on, words, style in notes if on))

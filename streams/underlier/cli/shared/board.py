"""Prices on the terminal: a live table for a person, or a line each for a pipe."""

import asyncio
import re
import sys
import time
from collections.abc import Collection
from contextlib import aclosing

from rich.console import Group, RenderableType
from rich.live import Live
from rich.text import Text

from underlier.cli.shared.output import (
    format_legs,
    format_price,
    format_time,
    out,
    price_line,
    remarks,
    styled,
    table,
)
from underlier.kafka.cluster import Cluster
from underlier.kafka.prices import follow_prices
from underlier.kafka.reader import open_reader
from underlier.model.price import Price

_is_gone = re.compile(rb'"state":"retired"|"code":"not-listed"').search


class PriceBoard:
    """Shows each root's latest firm price, its indicative price, or both, as they arrive."""

    def __init__(
        self,
        cluster: Cluster,
        *,
        firm: bool = True,
        indicative: bool = False,
        roots: Collection[str] | None = None,
        title: str = "",
        json: bool = False,
        once: bool = False,
        priced_only: bool = False,
    ) -> None:
        self.latest: dict[tuple[bool, str], bytes] = {}
        self._cluster = cluster
        self._firm, self._indicative = firm, indicative
        self._roots = roots
        self._title = title
        self._json = json
        self._once = once
        self._priced_only = priced_only
        self._as_table = out.is_terminal and not json

    async def show(self) -> None:
        if not self._as_table and self._title:
            print(self._title, flush=True)
        firm = [self._follow(indicative=False)] if self._firm else []
        indicative = [self._follow(indicative=True)] if self._indicative else []
        following = asyncio.gather(*firm, *indicative)
        try:
            if self._as_table and not self._once:
                await self._draw(following)
            await following
        finally:
            following.cancel()
            await asyncio.gather(following, return_exceptions=True)
        if self._as_table:
            out.print(self._table(len(self.latest)))

    async def _follow(self, indicative: bool) -> None:
        batches = follow_prices(self._cluster, roots=self._roots, indicative=indicative)
        async with aclosing(batches):
            async for batch in batches:
                if self._priced_only:
                    batch = [pair for pair in batch if Price.decode(pair[1]).price is not None]
                for root, value in batch:
                    self.latest[indicative, root] = value
                    if not self._as_table:
                        print(value.decode() if self._json else price_line(Price.decode(value)))
                sys.stdout.flush()
                if self._once:
                    return

    async def _draw(self, following: "asyncio.Future[list[None]]") -> None:
        """Redraw the table until `following` ends.

        It asks the broker something each round, so that a dead one cannot pass for a quiet market.
        """
        async with open_reader(self._cluster, self._cluster.topics.decisions) as probe:
            with Live(console=out, auto_refresh=False) as live:
                request, answered_at = asyncio.ensure_future(probe.ends()), time.monotonic()
                try:
                    while not (await asyncio.wait([following], timeout=0.25))[0]:
                        if request.done():
                            answered_at = answered_at if request.exception() else time.monotonic()
                            request = asyncio.ensure_future(probe.ends())
                        broker_silent = time.monotonic() - answered_at > 3
                        live.update(
                            self._table(max(1, out.height - 6), broker_silent), refresh=True
                        )
                finally:
                    request.cancel()

    def _table(self, rows: int, broker_silent: bool = False) -> RenderableType:
        shown = table("Root", "Price", "State", "Terms", "Time", "Legs", right=["Price"])
        for column in shown.columns[:5]:
            column.no_wrap = True
        today = format_time(int(time.time() * 1000))[:11]
        # Roots that have ended, or left OCC's report, must not push the others off the screen.
        in_order = sorted(self.latest.items(), key=lambda pair: (bool(_is_gone(pair[1])), pair[0]))
        for _, value in in_order[:rows]:
            price = Price.decode(value)
            terms = "" if price.state == "retired" else price.terms
            shown.add_row(
                Text(price.root, style="bold"),
                format_price(price),
                styled(price.state),
                Text("indicative", style="cyan") if price.terms == "anticipated" else terms,
                format_time(price.ts).removeprefix(today),
                "; ".join(filter(None, (format_legs(price), remarks(price)))),
            )
        missing = sorted(set(self._roots or ()) - {root for _, root in self.latest})
        notes = (
            (broker_silent, "KAFKA IS NOT ANSWERING. These prices may be out of date.", "bold red"),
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

"""The prices at which the running system values positions: the latest, or a day's closes."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable, Mapping, Sequence
from datetime import date
from functools import lru_cache

from underlier.agents.pricer.last_quotes import last_quotes
from underlier.book.archive import Archive
from underlier.closes.record import Close
from underlier.closes.roots import restore_legs
from underlier.closes.stocks import LAST_MINUTES_MS, StockCloses, hours_of
from underlier.contracts.desk.expiry import has_closed
from underlier.contracts.marks import Figure, Marks
from underlier.contracts.position import Position
from underlier.contracts.row import PositionFile
from underlier.kafka.closes import has_closes, standing_closes
from underlier.kafka.cluster import Cluster
from underlier.model.quote import Tick
from underlier.model.times import day_of, day_start
from underlier.quote_topics.reading import open_quotes
from underlier.sources.aliases import spelling_for

# `value_file`, given all but its marks.
ValueOn = Callable[[Marks], tuple[Iterable[Position], object]]
_ROWS_AT_ONCE = 500


async def live_marks(
    cluster: Cluster,
    book: Archive,
    positions: PositionFile,
    given: Mapping[str, Figure],
    now: int,
    day: date,
    *,
    close: bool,
    latest: Callable[[Cluster], Awaitable[list[Tick]]] = last_quotes,
    value: ValueOn | None = None,
) -> Marks:
    """The closes of `day`, or else the `latest` quotes if that day is today.

    With `value`, which values the positions, the day's last minutes are tried first. Its earlier
    quotes are then read only if some position still lacks a close.
    """
    hours = hours_of(day)
    if close:
        published = await _published_on(cluster, day)
        if value and hours:
            closes = await stock_closes(cluster, hours.bell - LAST_MINUTES_MS, published)
            if not await _lacks_close(value(Marks.of_closes(given, closes, day))[0], published):
                return Marks.of_closes(given, closes, day)
        return Marks.of_closes(given, await stock_closes(cluster, day_start(day), published), day)
    if day != day_of(now):
        return Marks(given)
    marks = Marks(given, await latest(cluster), cluster.settings.rules, now)
    if hours and has_closed(day, now) and _may_expire(book, positions, now):
        published = await _published_on(cluster, day)
        closes = await stock_closes(cluster, hours.bell - LAST_MINUTES_MS, published)
        marks.at_close = Marks.of_closes(given, closes, day)
    return marks


async def stock_closes(
    cluster: Cluster, since: int, published: Iterable[Close] = ()
) -> StockCloses:
    """Every stock's closes, from the `published` and the quote records stamped `since` on."""
    closes, spell = StockCloses(), lru_cache(maxsize=2**17)(spelling_for(cluster.settings))
    # First, so that a later trade is seen to reuse the id of a published one.
    for close in published:
        restore_legs(closes, close)
    async with open_quotes(cluster) as quotes:
        await quotes.reader.seek_to_time(since, quotes.reader.partitions)
        async for records in quotes.reader.to_end():
            closes.take(t.with_symbol(spell(t.symbol)) for t in await quotes.ticks(records))
    return closes


async def _published_on(cluster: Cluster, day: date) -> list[Close]:
    """The closes topic has only the legs of adjusted roots, but it has them for ever."""
    if not await has_closes(cluster):
        return []
    wanted = str(day)
    return await standing_closes(cluster, lambda _, published: published == wanted)


async def _lacks_close(valued: Iterable[Position], published: Sequence[Close]) -> bool:
    """Whether some position waits for a stock, other than one that is known not to have traded."""
    not_traded = {leg for close in published for leg in close.not_traded}
    for count, position in enumerate(valued, 1):
        if not not_traded.issuperset(position.waiting):
            return True
        if count % _ROWS_AT_ONCE == 0:
            await asyncio.sleep(0)
    return False


def _may_expire(book: Archive, positions: PositionFile, now: int) -> bool:
    """Whether any of the contracts expires today, as listed or because OCC brought it forward."""
    today, contracts = day_of(now), [row.contract for row in positions.rows if row.contract]
    return any(contract.expiration == today for contract in contracts) or any(
        book.expiry(root, now) == today for root in {contract.root for contract in contracts}
    )

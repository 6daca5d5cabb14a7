"""The prices at which the running system values positions: the latest, or a day's closes."""

from collections.abc import Awaitable, Callable, Mapping
from datetime import date

from underlier.agents.pricer.last_quotes import last_quotes
from underlier.book.archive import Archive
from underlier.closes.roots import restore_legs
from underlier.closes.stocks import LAST_MINUTES_MS, StockCloses, hours_of
from underlier.contracts.desk.expiry import has_closed
from underlier.contracts.marks import Figure, Marks
from underlier.contracts.row import PositionFile
from underlier.kafka.closes import has_closes, standing_closes
from underlier.kafka.cluster import Cluster
from underlier.model.quote import Tick
from underlier.model.times import day_of, day_start
from underlier.quote_topics.reading import open_quotes
from underlier.sources.aliases import spelling_for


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
) -> Marks:
    """The closes of `day`, or else the `latest` quotes if that day is today."""
    if close:
        return Marks.of_closes(given, await _closes_on(cluster, day, day_start(day)), day)
    if day != day_of(now):
        return Marks(given)
    marks = Marks(given, await latest(cluster), cluster.settings.rules, now)
    if (hours := hours_of(day)) and has_closed(day, now) and _may_expire(book, positions, now):
        closes = await _closes_on(cluster, day, hours.bell - LAST_MINUTES_MS)
        marks.at_close = Marks.of_closes(given, closes, day)
    return marks


async def stock_closes(cluster: Cluster, since: int) -> StockCloses:
    """Every stock's closes, from the records of the quote topics that are stamped `since` on."""
    closes, spell = StockCloses(), spelling_for(cluster.settings)
    async with open_quotes(cluster) as quotes:
        await quotes.reader.seek_to_time(since, quotes.reader.partitions)
        async for records in quotes.reader.to_end():
            closes.take(t.with_symbol(spell(t.symbol)) for t in await quotes.ticks(records))
    return closes


async def _closes_on(cluster: Cluster, day: date, since: int) -> StockCloses:
    """The closes topic has only the legs of adjusted roots, but it has them for ever."""
    closes, wanted = await stock_closes(cluster, since), str(day)
    if await has_closes(cluster):
        for close in await standing_closes(cluster, lambda _, published: published == wanted):
            restore_legs(closes, close)
    return closes


def _may_expire(book: Archive, positions: PositionFile, now: int) -> bool:
    """Whether any of the contracts expires today, as listed or because OCC brought it forward."""
    today, contracts = day_of(now), [row.contract for row in positions.rows if row.contract]
    return any(contract.expiration == today for contract in contracts) or any(
        book.expiry(root, now) == today for root in {contract.root for contract in contracts}
    )

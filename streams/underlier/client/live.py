"""The functions that need a broker."""

import asyncio
from collections.abc import AsyncGenerator, Generator, Iterable
from contextlib import closing

from underlier.client.arguments import Day, Quotes, Source, as_quotes
from underlier.client.book import Book, Columns
from underlier.client.inputs import Positions, files_of_memo, one_or_many
from underlier.client.records import Price, UnderlierError, Valuation
from underlier.sources.quotes.options import DateOrder, DecimalMark


def watch(
    *roots: str, indicative: bool = False, broker: str | None = None
) -> Generator[Price, None, None]:
    """Each root's latest price and then every new one, with no asyncio. No roots means all.

    It works in a notebook too. Leaving the loop closes the connection. `broker` is HOST:PORT; the
    default is UNDERLIER_BROKER, or else the `underlier up` that runs on this machine.

    >>> for price in underlier.watch("WYND1"):
    ...     print(price.state, price.price)
    ...     break
    live 110.11
    """
    from underlier.client.running import LoopThread, PriceQueue, connect, queue_prices

    wanted, queue = _wanted(roots, "watch"), PriceQueue(1)
    cluster = connect(broker)
    with closing(LoopThread()) as thread:
        thread.start(queue_prices(cluster, wanted, indicative, queue))
        while not isinstance(batch := thread.wait_for(queue.get()), Exception):
            yield from (Price.decode(raw) for _, raw in batch)
    raise batch


async def subscribe(
    *roots: str, indicative: bool = False, broker: str | None = None
) -> AsyncGenerator[Price]:
    """As `watch`, for a program that uses asyncio.

    >>> async def main():
    ...     async for price in underlier.subscribe("WYND1"):
    ...         return price.price
    >>> asyncio.run(main())
    Decimal('110.11')
    """
    from underlier.client.running import PriceQueue, connect, queue_prices

    wanted, queue = _wanted(roots, "subscribe"), PriceQueue(1)
    # A task owns the connection. After a caller's bare `break`, asyncio.run closes all open
    # generators at once, which breaks nested ones. It cancels tasks first, which unwind in order.
    reader = asyncio.create_task(queue_prices(connect(broker), wanted, indicative, queue))
    try:
        while not isinstance(batch := await queue.get(), Exception):
            for _, raw in batch:
                yield Price.decode(raw)
    finally:
        reader.cancel()
        await asyncio.wait([reader])
    raise batch


async def value_live(
    positions: Positions,
    quotes: Quotes | None = None,
    *,
    held_on: Day | None = None,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
    broker: str | None = None,
    columns: Columns = None,
    sheet: str | None = None,
    close: bool = False,
    expiring: bool = False,
    carry_stock: bool = False,
) -> Valuation:
    r"""As `value`, on the running book and feed. The positions are not sent anywhere.

    >>> valued = asyncio.run(underlier.value_live(b"Symbol,Quantity\nWH,10\n", {"WH": 61.4}))
    >>> valued.totals.market_value
    Decimal('614')
    """
    book = await asyncio.to_thread(Book.live, broker)
    return await asyncio.to_thread(
        book.value,
        positions,
        as_quotes(quotes),
        held_on=held_on,
        date_order=date_order,
        decimal=decimal,
        columns=columns,
        sheet=sheet,
        close=close,
        expiring=expiring,
        carry_stock=carry_stock,
    )


async def send_memos(memos: Source | Iterable[Source], *, broker: str | None = None) -> int:
    """Put memos on the memos topic. Returns how many, once the broker has them all.

    >>> asyncio.run(underlier.send_memos("memos/"))
    5
    """
    from underlier.client.running import connect, kafka_errors
    from underlier.sending import open_memo_sender

    refusals: list[str] = []
    with kafka_errors():
        async with open_memo_sender(connect(broker), refusals.append) as sender:
            for source in one_or_many(memos):
                for file in files_of_memo(source):
                    await sender.send(file)
    if refusals:
        raise UnderlierError(f"{'; '.join(refusals)} ({sender.count} sent)")
    return sender.count


def _wanted(roots: tuple[str, ...], function: str) -> set[str] | None:
    if not all(isinstance(root, str) for root in roots):
        raise UnderlierError(f"give each root as an argument of its own: {function}(*roots)")
    return {root.upper() for root in roots} or None

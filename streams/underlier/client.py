"""The public Python API. Import it from `underlier`, which loads this on first use."""

import asyncio
import warnings
from collections.abc import AsyncGenerator, Iterable, Iterator, Mapping
from contextlib import aclosing
from datetime import date, datetime
from decimal import Decimal
from itertools import islice
from os import PathLike
from pathlib import Path

from aiokafka.errors import KafkaError
from pydantic import ValidationError

from underlier.agents.pricer.last_quotes import last_quotes
from underlier.book.archive import Archive
from underlier.brokers.running import find_broker
from underlier.contracts.explain import explain_contract
from underlier.contracts.explanation import Explanation as Explanation
from underlier.contracts.marks import Marks
from underlier.contracts.position import Position as Position
from underlier.contracts.row import PositionFile
from underlier.contracts.totals import Valuation as Valuation
from underlier.contracts.valuation import value_file
from underlier.kafka.cluster import Cluster
from underlier.kafka.facts import load_archive
from underlier.kafka.prices import follow_prices
from underlier.model.adjustment import Adjustment as Adjustment
from underlier.model.errors import UnderlierError as UnderlierError
from underlier.model.errors import describe
from underlier.model.memo import Reading as Reading
from underlier.model.price import Price as Price
from underlier.model.times import NEW_YORK, millis
from underlier.pricing.oneshot import price_once
from underlier.pricing.rules import Rules
from underlier.replay import replay
from underlier.replay.summary import unread_memos
from underlier.sending import open_memo_sender
from underlier.settings import Settings
from underlier.sources.isolated import parse_isolated
from underlier.sources.memo_files import MemoFile, memo_files
from underlier.sources.positions.quotes import marks_from_files
from underlier.sources.positions.reader import load, read_positions
from underlier.sources.quotes.options import DateOrder, DecimalMark, QuoteOptions, QuotePath
from underlier.sources.quotes.skips import Skips

# Bytes are a memo itself. A string is always a path, so that neither is taken for the other.
Source = bytes | str | PathLike[str]
Memos = Source | Reading | Iterable[Source | Reading]
Quotes = Mapping[str, str | int | Decimal]

replay_prices = replay


def parse(memo: Source) -> Reading:
    """Read one memo, from a path or from its bytes. Check the reading's `outcome`."""
    file, *more = islice(_memo_files(memo), 2)
    if more:
        raise UnderlierError(f"{memo!s} holds several memos, and parse reads one")
    return parse_isolated(file.data, file.source)


def price(root: str, memos: Memos, quotes: Quotes, *, as_of: date | None = None) -> Price:
    """One price, on the newest terms unless dated. With a leg missing, its `price` is None."""
    return price_once(_book_from(memos), root.upper(), _refuse_floats(quotes), _checked_day(as_of))


def explain(
    contract: str,
    memos: Memos,
    quotes: Quotes | None = None,
    *,
    as_of: date | None = None,
    held_on: date | None = None,
    premium: str | int | Decimal | None = None,
) -> Explanation:
    """What an option contract delivers and is worth, and what an old one became."""
    return explain_contract(
        _book_from(memos),
        contract,
        _refuse_floats(quotes or {}),
        today=datetime.now(NEW_YORK).date(),
        as_of=_checked_day(as_of),
        held_on=_checked_day(held_on),
        premium=premium,
    )


def value(
    positions: Source,
    memos: Memos,
    quotes: Quotes | None = None,
    *,
    quote_files: Iterable[str | PathLike[str]] = (),
    as_of: date | None = None,
    held_on: date | None = None,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
) -> Valuation:
    """Value a file of positions, from its path or its bytes. A bad row has a `problem`."""
    rows, given = _read_positions(positions, date_order, decimal), _refuse_floats(quotes or {})
    book = _book_from(memos)
    files = [quote_files] if isinstance(quote_files, str | PathLike) else quote_files
    if paths := [QuotePath.of(file if isinstance(file, str) else Path(file)) for file in files]:
        day, skips = _checked_day(as_of) or datetime.now(NEW_YORK).date(), Skips()
        options = QuoteOptions(date_order=date_order, decimal=decimal)
        marks = marks_from_files(book, given, paths, options, Rules(), skips, day)
        if skips.counts or skips.warnings:
            warnings.warn("\n".join(skips.lines()), stacklevel=2)
    else:
        marks = Marks(given)
    return _valuation(book, rows, marks, as_of, held_on)


async def value_live(
    positions: Source,
    quotes: Quotes | None = None,
    *,
    held_on: date | None = None,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
    broker: str | None = None,
) -> Valuation:
    """As `value`, on the running book and feed. The positions are not sent anywhere."""
    rows = await asyncio.to_thread(_read_positions, positions, date_order, decimal)
    cluster = _cluster(broker)
    try:
        book, ticks = await load_archive(cluster), await last_quotes(cluster)
    except KafkaError as error:
        raise UnderlierError(f"Kafka: {error}") from error
    now = millis(datetime.now(NEW_YORK))
    marks = Marks(_refuse_floats(quotes or {}), ticks, cluster.settings.rules, now)
    return await asyncio.to_thread(_valuation, book, rows, marks, None, held_on)


async def send_memos(memos: Source | Iterable[Source], *, broker: str | None = None) -> int:
    """Put memos on the memos topic. Returns how many, once the broker has them all."""
    refusals: list[str] = []
    try:
        async with open_memo_sender(_cluster(broker), refusals.append) as sender:
            for source in [memos] if isinstance(memos, bytes | str | PathLike) else memos:
                for file in _memo_files(source):
                    await sender.send(file)
    except KafkaError as error:
        raise UnderlierError(f"Kafka: {error}") from error
    if refusals:
        raise UnderlierError(f"{'; '.join(refusals)} ({sender.count} sent)")
    return sender.count


async def subscribe(
    *roots: str, indicative: bool = False, broker: str | None = None
) -> AsyncGenerator[Price]:
    """Each root's latest price and then every new one, with no repeats. No roots means all."""
    if not all(isinstance(root, str) for root in roots):
        raise UnderlierError("give each root as an argument of its own: subscribe(*roots)")
    wanted = {root.upper() for root in roots} or None
    batches = follow_prices(_cluster(broker), roots=wanted, indicative=indicative)
    queue: asyncio.Queue[list[tuple[str, bytes]] | Exception] = asyncio.Queue(1)

    async def read() -> None:
        try:
            async with aclosing(batches):
                async for batch in batches:
                    await queue.put(batch)
        except Exception as error:
            await queue.put(error)

    # A task owns the connection. After a caller's bare `break`, asyncio.run closes all open
    # generators at once, which breaks nested ones. It cancels tasks first, which unwind in order.
    reader = asyncio.create_task(read())
    try:
        while not isinstance(batch := await queue.get(), Exception):
            for _, raw in batch:
                yield Price.decode(raw)
    finally:
        reader.cancel()
        await asyncio.wait([reader])
    raise UnderlierError(f"Kafka: {batch}") if isinstance(batch, KafkaError) else batch


def _read_positions(
    source: Source, order: DateOrder | None, decimal: DecimalMark | None
) -> PositionFile:
    if isinstance(source, bytes):
        return read_positions(source, "the file", order, decimal)
    if isinstance(source, str) and ("\n" in source or len(source) > 1000):
        raise UnderlierError("a string is taken as a path: give a file's text as text.encode()")
    try:
        return read_positions(*load(Path(source)), order, decimal)
    except OSError as error:
        raise UnderlierError(f"{error.filename or source!s:.200}: {error.strerror}") from None


def _valuation(
    book: Archive, rows: PositionFile, marks: Marks, as_of: date | None, held_on: date | None
) -> Valuation:
    today = datetime.now(NEW_YORK).date()
    positions, tally = value_file(
        book, rows, marks, today=today, as_of=_checked_day(as_of), held_on=_checked_day(held_on)
    )
    return Valuation.model_construct(positions=tuple(positions), totals=tally.totals())


def _memo_files(source: Source) -> Iterator[MemoFile]:
    if isinstance(source, bytes):
        yield MemoFile("bytes", source)
        return
    if isinstance(source, str) and ("\n" in source or len(source) > 1000):
        raise UnderlierError("a string is taken as a path: give a memo's text as text.encode()")
    try:
        yield from memo_files([Path(source)])
    except OSError as error:
        raise UnderlierError(f"{error.filename or source!s:.200}: {error.strerror}") from None


def _book_from(memos: Memos) -> Archive:
    book = Archive()
    for memo in [memos] if isinstance(memos, bytes | str | PathLike | Reading) else memos:
        if isinstance(memo, Reading):
            book.file(memo)
        else:
            for file in _memo_files(memo):
                book.file(parse_isolated(file.data, file.source))
    # The memo that could not be read may be the one that changes the answer.
    if unread := "\n".join(unread_memos(book)):
        warnings.warn(unread, stacklevel=3)
    return book


def _refuse_floats(quotes: Quotes) -> Quotes:
    for symbol, figure in quotes.items():
        if isinstance(figure, float):
            raise UnderlierError(f"{symbol}: a float is inexact, so give '{figure}' or a Decimal")
    return quotes


def _checked_day(day: date | None) -> date | None:
    # A datetime is a date too, but its day in New York may not be the day that it shows.
    if day is not None and (isinstance(day, datetime) or not isinstance(day, date)):
        raise UnderlierError(f"{day!r} is not a day: give a datetime.date")
    return day


def _cluster(broker: str | None) -> Cluster:
    try:
        settings = Settings(broker=broker) if broker else Settings()
    except ValidationError as error:
        raise UnderlierError(f"setting {describe(error)}") from None
    return Cluster(find_broker(settings), settings)

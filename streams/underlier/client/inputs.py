"""Memos, positions and quotes from a program: as paths, as bytes or as tables."""

import io
import re
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from underlier.book.archive import Archive
from underlier.client.arguments import (
    AnyPath,
    Source,
    as_path,
    as_quotes,
    as_symbol,
    is_price_list,
    listed_prices,
    warn,
)
from underlier.client.frames import Frame, library_of, table_of_holdings, to_arrow
from underlier.contracts.row import PositionFile
from underlier.model.errors import UnderlierError
from underlier.model.memo import Reading
from underlier.replay.summary import describe_non_memos, unread_memos
from underlier.sources.isolated import parse_isolated
from underlier.sources.memo_files import MemoFile, memo_files
from underlier.sources.positions.reader import load, read_positions
from underlier.sources.quotes.options import QuotePath
from underlier.sources.quotes.skips import Skips

if TYPE_CHECKING:
    import pyarrow as pa

Memos = Source | Reading | Iterable[Source | Reading]
Positions = Source | Frame
# Files or tables of quotes. A mapping names the symbol of each.
QuoteHistory = AnyPath | Frame | Iterable[AnyPath | Frame] | Mapping[str, AnyPath | Frame]


def one_or_many(value: Any) -> list[Any]:
    """The items of a collection, or else the value alone."""
    single = isinstance(value, bytes | str | PathLike | Reading) or library_of(value)
    return [value] if single or not isinstance(value, Iterable) else list(value)


def files_of_memo(
    source: Source, passed_over: Callable[[str], object] = lambda name: None
) -> Iterator[MemoFile]:
    if isinstance(source, bytes):
        yield MemoFile("bytes", source)
    else:
        with as_path(source, "a memo") as path:
            yield from memo_files([path], passed_over)


def archive_of(memos: Memos | Archive, *, name_other_files: bool = False) -> Archive:
    """The book of these memos. It warns of those not read, one of which may change an answer."""
    if isinstance(memos, Archive):
        return memos
    book = Archive()
    others: list[str] = []
    for memo in one_or_many(memos):
        if isinstance(memo, Reading):
            book.file(memo)
        else:
            for file in files_of_memo(memo, others.append):
                book.file(parse_isolated(file.data, file.source))
    warn([*unread_memos(book), *describe_non_memos(others if name_other_files else [])])
    return book


def positions_of(source: Positions, **how: Any) -> PositionFile:
    """The rows of a file or a table. `how` is for `read_positions`."""
    if isinstance(source, Mapping | list):
        source = table_of_holdings(source)
    if library_of(source):
        return read_positions(_as_parquet(to_arrow(source)), "the table", **how)
    if isinstance(source, bytes):
        return read_positions(source, "the file", **how)
    with as_path(source, "positions") as path:
        return read_positions(*load(path), **how)


class QuoteSource(NamedTuple):
    """A table or a path of quotes, and the symbol that the user gave for it, if any."""

    source: Any
    symbol: str | None = None


def quote_sources(quotes: QuoteHistory) -> list[QuoteSource]:
    if isinstance(quotes, Mapping):
        return [QuoteSource(source, as_symbol(symbol)) for symbol, source in quotes.items()]
    return [q if isinstance(q, QuoteSource) else QuoteSource(q) for q in one_or_many(quotes)]


def prices_and_history(quotes: Any) -> tuple[dict[str, str], list[QuoteSource]]:
    """Quotes in any form, parted into one price for some symbols, and tables and files."""
    if isinstance(quotes, Mapping):
        history = {symbol: value for symbol, value in quotes.items() if _is_history(value)}
        prices = {symbol: value for symbol, value in quotes.items() if symbol not in history}
        return as_quotes(prices), quote_sources(history)
    if listed := listed_prices(quotes):
        return as_quotes(listed), []
    if quotes is None or (is_price_list(quotes) and quotes.index.inferred_type == "string"):
        return as_quotes(quotes), []
    return {}, quote_sources(quotes)


@contextmanager
def quote_files_of(sources: Iterable[QuoteSource]) -> Iterator[tuple[list[QuotePath], Skips]]:
    """The quotes as files, and where to note the rows not used, which then give a warning.

    A table is written to a temporary Parquet file, so that it gets every check that a file does.
    """
    skips, paths = Skips(), []
    with tempfile.TemporaryDirectory(prefix="underlier-") as folder:

        def without_folder(text: str) -> str:
            text = re.sub(re.escape(folder) + r"[/\\](table \d+)\.parquet", r"\1", text)
            return re.sub(r"SYM=table \d+", "{'SYM': table}", text)

        for number, (source, symbol) in enumerate(sources, 1):
            if library_of(source):
                path = Path(folder, f"table {number}.parquet")
                path.write_bytes(_as_parquet(to_arrow(_one_row_a_quote(source, symbol))))
                paths.append(QuotePath(path, symbol))
            else:
                with as_path(source, "quotes") as path:
                    named = isinstance(source, str) and symbol is None
                    paths.append(QuotePath.of(source) if named else QuotePath(path, symbol))
        try:
            yield paths, skips
        except UnderlierError as error:
            if folder not in str(error):
                raise
            raise UnderlierError(without_folder(str(error))) from None
        finally:
            warn(map(without_folder, skips.lines() if skips.counts or skips.warnings else ()))


def _is_history(value: object) -> bool:
    """Whether a symbol's value is a table or a file, and not its price."""
    if isinstance(value, str):
        return bool(re.search(r"[/\\]|\.[A-Za-z]", value))
    return isinstance(value, PathLike) or bool(library_of(value))


def _one_row_a_quote(frame: Frame, symbol: str | None) -> Frame:
    """A pandas Series of one stock's closes, or yfinance's two rows of titles, as a plain table."""
    if library_of(frame) != "pandas":
        return frame
    if frame.ndim == 1:
        return frame.to_frame("close" if symbol or frame.index.nlevels > 1 else frame.name)
    if frame.columns.nlevels == 2:
        titles = {str(title).lower() for title in frame.columns.get_level_values(0)}
        stacked = frame.stack(int("close" in titles), future_stack=True).dropna(how="all")
        return stacked.rename_axis([*frame.index.names, "symbol"])
    return frame


def _as_parquet(table: "pa.Table") -> bytes:
    import pyarrow as pa
    import pyarrow.parquet

    file = io.BytesIO()
    try:
        pyarrow.parquet.write_table(table, file)
    except pa.ArrowException as error:
        raise UnderlierError(f"the table cannot be read: {error}") from None
    return file.getvalue()

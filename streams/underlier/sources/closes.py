"""Stocks' closes from files of quotes. Arrow cuts each day down to the few rows that matter."""

from collections.abc import Callable, Iterable, Iterator
from itertools import groupby

import pyarrow as pa
import pyarrow.compute as pc

from underlier.closes.stocks import LAST_MINUTES_MS, StockCloses, hours_of
from underlier.model.times import DAY, NEVER, day_end, day_of
from underlier.pricing.symbol_quotes import KEPT_TRADES
from underlier.sources.quotes.history import History
from underlier.sources.quotes.options import QuotePath
from underlier.sources.quotes.reader import QuoteReader
from underlier.sources.quotes.schema import joined, ticks_of

_ROWS_AT_ONCE = 2**18
# Trades this far outside the days asked for can still end a halt, or be what a cancel means.
_MARGIN_MS = 10 * DAY


def read_stock_closes(
    reader: QuoteReader,
    paths: Iterable[QuotePath],
    wanted: Callable[[str], bool] = lambda symbol: True,
    progress: Callable[[int], object] = lambda count: None,
    *,
    start: int = 0,
    end: int = NEVER,
) -> StockCloses:
    """The closes of the `wanted` stocks. Ask it only about the days from `start` to `end`."""
    closes = StockCloses()
    with _TradeHistory(closes, wanted, start - _MARGIN_MS, end + _MARGIN_MS) as history:
        history.read(reader, paths, progress)
        take_quotes(closes, history.tables())
    return closes


def take_quotes(closes: StockCloses, batches: Iterable[pa.RecordBatch]) -> None:
    """Give `closes` what it needs of these batches of quotes, which are in time order."""
    recent_ids, had_ids = pa.array([], pa.string()), False
    for day, parts in groupby(_split_by_day(batches), lambda part: day_of(part["ts"][0].as_py())):
        if had_ids:
            recent_ids = pa.array(map(" ".join, closes.recent_ids()), pa.string())
        hours = hours_of(day)
        session = (hours.open, hours.cutoff, hours.daily_bar) if hours else (0, 0, 0)
        kept: list[pa.Table] = []
        rows = 0
        for part in parts:
            kept.append(pa.Table.from_batches([part]))
            rows += len(part)
            if rows >= _ROWS_AT_ONCE:
                kept, rows = [_needed(joined(kept), *session, recent_ids)], 0
        closes.note_time(part["ts"][-1].as_py())
        table = _needed(joined(kept), *session, recent_ids)
        had_ids = had_ids or "id" in table.column_names
        if hours and hours.bell != hours.daily_bar:
            # Here a daily bar is known for one, so it outranks that day's trades as on any other.
            times = pc.if_else(table["close"], hours.bell, table["ts"])
            table = table.set_column(1, "ts", times)
        closes.take(ticks_of(table))


class _TradeHistory(History):
    """A History that sorts no bids and asks. It only tells `closes` when there were quotes."""

    def __init__(
        self, closes: StockCloses, wanted: Callable[[str], bool], start: int, end: int
    ) -> None:
        super().__init__(end, wanted)
        self._closes, self._start = closes, start

    def add(self, table: pa.Table) -> None:
        periods = pc.divide(table["ts"], LAST_MINUTES_MS)
        for period in periods.unique().to_pylist():
            self._closes.note_time(period * LAST_MINUTES_MS)
        for period in periods.filter(_has_any(table, "condition")).unique().to_pylist():
            self._closes.note_condition(period * LAST_MINUTES_MS)
        trades = pc.and_(table["last"].is_valid(), pc.greater_equal(table["ts"], self._start))
        super().add(table.filter(pc.or_(trades, _has_any(table, "cancels", "halted"))))


def _split_by_day(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        while len(batch):
            times = batch["ts"]
            end = day_end(day_of(times[0].as_py()))
            count = len(batch) if times[-1].as_py() <= end else pc.less_equal(times, end).true_count
            yield batch.slice(0, count)
            batch = batch.slice(count)


def _needed(
    table: pa.Table, start: int, cutoff: int, daily_bar: int, recent_ids: pa.Array
) -> pa.Table:
    """Of one day's rows: each stock's last trades, and every row that could overrule one."""
    table = table.combine_chunks()
    times, has_ids = table["ts"], "id" in table.column_names
    in_session = pc.and_(pc.greater_equal(times, start), pc.less_equal(times, cutoff))
    trades = pc.and_(in_session, table["last"].is_valid())
    trades = pc.and_not(trades, _has_any(table, "cancels", "condition"))
    others = pc.or_(_has_any(table, "cancels", "halted"), pc.equal(times, daily_bar))
    if has_ids and len(recent_ids):
        keys = pc.binary_join_element_wise(table["symbol"], table["id"], " ")
        others = pc.or_(others, pc.is_in(keys, recent_ids))
    rows = pc.indices_nonzero(trades.combine_chunks())
    symbols = table["symbol"].combine_chunks().take(rows).dictionary_encode().indices
    # The sort is stable, so a row is among its stock's last if the one that far on is another's.
    by_symbol = pc.sort_indices(symbols)
    symbols, rows = symbols.take(by_symbol), rows.take(by_symbol)
    # With room for repeats, which count once.
    depth = min(len(rows), 2 * KEPT_TRADES)
    is_last = pc.not_equal(symbols[: len(rows) - depth], symbols[depth:])
    rows = rows.filter(pa.concat_arrays([is_last, pa.repeat(True, depth)]))
    needed = pa.concat_arrays([rows, pc.indices_nonzero(others.combine_chunks())]).unique()
    return table.take(needed.sort())


def _has_any(table: pa.Table, *columns: str) -> pa.ChunkedArray:
    """Which rows have a value in one of these columns, any of which the table may lack."""
    rows = table["ts"].is_null()
    for name in set(columns).intersection(table.column_names):
        rows = pc.or_(rows, table[name].is_valid())
    return rows

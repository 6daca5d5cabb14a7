"""Sorts any number of quotes by time, with a merge sort through a temporary file."""

import tempfile
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from typing import Self

import pyarrow as pa
import pyarrow.compute as pc

from underlier.model.errors import BadRecord, UnderlierError
from underlier.model.quote import Tick
from underlier.model.times import NEVER, in_new_york
from underlier.sources.quotes.batch import all_of
from underlier.sources.quotes.options import QuotePath
from underlier.sources.quotes.reader import QuoteReader
from underlier.sources.quotes.schema import joined, ticks_of

# Merging holds about one block of each run that overlaps the others in time.
RUN_ROWS = 2**17
BLOCK_ROWS = 2**11
_ROWS_AT_ONCE = 2**12
_BY_TIME = [("ts", "ascending"), ("order", "ascending")]


class History:
    """Quotes sorted by time. `add` or `read` everything, then call `tables` or `ticks` once.

    Quotes after `until` are left out. `count` is of all the rest; `kept`, of those whose symbol is
    `wanted`, which alone are stored; and `used`, of those given back so far, which excludes
    restated, repeated and conflicting closes.
    """

    def __init__(
        self, until: int = NEVER, wanted: Callable[[str], bool] = lambda symbol: True
    ) -> None:
        self.count = self.kept = self.used = 0
        self.first, self.last = NEVER, -1
        self.symbols: set[str] = set()
        self._until = until
        self._is_wanted = wanted
        # Every symbol so far, and whether each is wanted.
        self._seen, self._wanted = pa.array([], pa.string()), pa.array([], pa.bool_())
        self._run: list[pa.Table] = []
        self._run_rows = 0
        self._blocks: list[tuple[int, int, int, pa.Schema]] = []
        self._file = tempfile.TemporaryFile(prefix="underlier-")  # noqa: SIM115
        self._reader: QuoteReader | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def read(
        self,
        reader: QuoteReader,
        paths: Iterable[QuotePath],
        progress: Callable[[int], object] = lambda count: None,
    ) -> None:
        self._reader = reader
        usable, added, waiting = 0, 0, []
        for table in reader.read(paths):
            waiting.append(table)
            usable += len(table)
            progress(usable)
            # Adding costs something for each symbol, so small tables are joined first.
            if usable - added >= RUN_ROWS // 2:
                self.add(joined(waiting))
                added, waiting = usable, []
        if not usable:
            raise reader.no_quotes_error()
        if waiting:
            self.add(joined(waiting))

    def add(self, table: pa.Table) -> None:
        if self._until != NEVER:
            table = table.filter(pc.less_equal(table["ts"], self._until))
        if not len(table):
            return
        span = pc.min_max(table["ts"]).as_py()
        self.first, self.last = min(self.first, span["min"]), max(self.last, span["max"])
        self.count += len(table)
        if not all_of(wanted := self._are_wanted(table["symbol"])):
            table = table.filter(wanted)
        if not len(table):
            return
        self.kept += len(table)
        self._run.append(table)
        self._run_rows += len(table)
        if self._run_rows >= RUN_ROWS:
            self._spill()

    def ticks(self) -> Iterator[list[Tick]]:
        return map(ticks_of, self.tables())

    def tables(self) -> Iterator[pa.RecordBatch]:
        """The quotes in batches.

        In time order, and never empty. No timestamp is split between two batches.
        """
        for table in self._merged():
            table = self._reader.without_restated(table) if self._reader else table
            if self._reader and pc.any(table["close"]).as_py():
                table = _one_close_a_day(table, self._reader)
            if not len(table):
                continue
            self.used += len(table)
            (batch,) = table.combine_chunks().to_batches()
            times, at = batch["ts"], 0
            while at < len(times):
                last = min(at + _ROWS_AT_ONCE, len(times)) - 1
                end = bisect_right(times, times[last].as_py(), last, key=lambda ts: ts.as_py())
                yield batch.slice(at, end - at)
                at = end

    def _are_wanted(self, symbols: pa.ChunkedArray) -> pa.ChunkedArray:
        places = pc.index_in(symbols, self._seen)
        if places.null_count:
            new = symbols.filter(places.is_null()).unique()
            self.symbols.update(names := new.to_pylist())
            wanted = pa.array(map(self._is_wanted, names), pa.bool_())
            self._seen = pa.concat_arrays([self._seen, new])
            self._wanted = pa.concat_arrays([self._wanted, wanted])
            places = pc.index_in(symbols, self._seen)
        return pc.take(self._wanted, places)

    def _spill(self) -> None:
        """Sorts the quotes in memory, and appends them to the file as one run of blocks."""
        run = _in_order(joined(self._run)).combine_chunks()
        self._run, self._run_rows = [], 0
        try:
            for block in run.to_batches(BLOCK_ROWS):
                packed = block.serialize()
                start = block["ts"][0].as_py()
                self._blocks.append((start, self._file.tell(), packed.size, run.schema))
                self._file.write(packed)
            self._file.flush()
        except OSError as error:
            raise UnderlierError(
                f"cannot sort the quotes in {tempfile.gettempdir()}: {error.strerror}. "
                "Set TMPDIR to a folder with room"
            ) from None

    def _merged(self) -> Iterator[pa.Table]:
        """Sorted tables. No timestamp is split between two of them."""
        if self._run and not self._blocks:
            yield _in_order(joined(self._run))
        elif self._run:
            self._spill()
        blocks = sorted(self._blocks)
        pending, rows, enough = [], 0, RUN_ROWS // 4
        for index, (_, offset, size, schema) in enumerate(blocks, 1):
            self._file.seek(offset)
            block = pa.ipc.read_record_batch(pa.py_buffer(self._file.read(size)), schema)
            pending.append(pa.Table.from_batches([block]))
            rows += len(pending[-1])
            if rows < enough and index < len(blocks):
                continue
            # Whatever is still in the file starts no earlier than the next block does.
            horizon = blocks[index][0] if index < len(blocks) else NEVER
            table = _in_order(joined(pending))
            ready = pc.sum(pc.less(table["ts"], horizon)).as_py()
            pending, rows = [table.slice(ready)], len(table) - ready
            enough = rows + max(RUN_ROWS // 4, rows // 4)
            yield table.slice(0, ready)


def _in_order(table: pa.Table) -> pa.Table:
    """The table sorted by time. Most are already, and checking is far cheaper than sorting."""
    ts, order = table["ts"], table["order"]
    tied = pc.and_(pc.equal(ts[:-1], ts[1:]), pc.less_equal(order[:-1], order[1:]))
    return table if all_of(pc.or_(pc.less(ts[:-1], ts[1:]), tied)) else table.sort_by(_BY_TIME)


def _one_close_a_day(table: pa.Table, reader: QuoteReader) -> pa.Table:
    """The table with at most one close for each symbol and day.

    A repeated close counts once. Where closes disagree, one is wrong, so none is used.
    """
    closes = table.filter(pc.and_(table["close"], table["last"].is_valid()))
    days = closes.group_by(["symbol", "ts"], use_threads=False).aggregate(
        [("last", "list"), ("order", "list"), ("order", "count")]
    )
    dropped = []
    for day in days.filter(pc.greater(days["order_count"], 1)).to_pylist():
        prices, orders = day["last_list"], day["order_list"]
        if len(set(map(Decimal, prices))) == 1:
            dropped += orders[1:]
            for _ in orders[1:]:
                reader.skips.pass_over("repeated closes")
            continue
        dropped += orders
        conflict = " but ".join(
            f"{price} in {reader.file_of(order)}"
            for price, order in list(dict(zip(prices, orders, strict=True)).items())[:3]
        )
        where = f"{day['symbol']} on {in_new_york(day['ts']):%Y-%m-%d}"
        reader.skips.add(
            where, BadRecord("closes-differ", f"{conflict}, so it has no close that day")
        )
    return table.filter(pc.invert(pc.is_in(table["order"], pa.array(dropped, pa.int64()))))

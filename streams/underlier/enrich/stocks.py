"""Stocks' prices, looked up for many rows at once: at a time of day, or at a day's close."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal, localcontext
from functools import cached_property
from itertools import chain
from typing import NamedTuple, Self

import pyarrow as pa
import pyarrow.compute as pc

from underlier.closes.stocks import StockCloses, hours_of
from underlier.enrich.cells import Coded
from underlier.model.quote import MIN_TS, make_tick
from underlier.model.record import EXACT
from underlier.model.symbols import canonical
from underlier.model.times import day_end, day_start
from underlier.pricing.marks import mark_state_of
from underlier.pricing.rules import Rules
from underlier.pricing.symbol_quotes import SymbolQuotes, eligible
from underlier.sources.closes import take_quotes
from underlier.sources.quotes.history import History
from underlier.sources.quotes.schema import SCHEMA, ticks_of
from underlier.tabular.parquet import decimal_array_from_text
from underlier.tabular.rows import DECIMAL_PLACES

# A price from `ts` on, or none if it is null. It rests on a quote from `quoted`.
_PRICES = pa.schema(
    [
        ("symbol", pa.string()),
        ("ts", pa.int64()),
        ("price", pa.string()),
        ("quoted", pa.int64()),
        ("halted", pa.bool_()),
    ]
)


class StockMarks(NamedTuple):
    """What a look-up found. `price` and `number` are the same figure, exact and as a double.

    `intraday` says that the row's own time was used, not the close. `gap` is the milliseconds of
    trading between the price and the row's time.
    """

    price: pa.Array
    number: pa.Array
    intraday: pa.Array
    gap: pa.Array
    halted: pa.Array


class _Series:
    """Each symbol's prices, in time order and side by side in a few arrays."""

    def __init__(self, tables: Iterable[pa.Table]) -> None:
        """`tables` have the columns of _PRICES. Each symbol's rows are in time order."""
        compact = map(_compact, chain([_PRICES.empty_table()], tables))
        table = pa.concat_tables(compact).unify_dictionaries()
        symbols = table["symbol"].combine_chunks()
        order = pc.sort_indices(symbols.indices)
        runs = pc.run_end_encode(symbols.indices.take(order))
        ends = runs.run_ends.to_pylist()
        names = symbols.dictionary.take(runs.values).to_pylist()
        self.spans = dict(zip(names, zip([0, *ends], ends, strict=False), strict=False))
        self.ts, prices, self.quoted, self.halted = (
            table[name].combine_chunks().take(order) for name in _PRICES.names[1:]
        )
        self.codes = prices.indices
        self.prices = decimal_array_from_text(prices.dictionary, DECIMAL_PLACES)
        self.numbers = prices.dictionary.cast(pa.float64())

    def latest(self, symbols: Coded, since: pa.Array, until: pa.Array) -> pa.Array:
        """The place of each symbol's last entry from `since` to `until`, or a null.

        It is a binary search, of all rows in step.
        """
        spans = symbols.map(lambda symbol: self.spans.get(symbol, (0, 0)))
        longest = max((end - start for start, end in spans.values), default=0)
        if not longest:
            return pa.nulls(len(until), pa.int64())
        before = spans.column(pa.int64(), lambda span: span[0] - 1)
        last = spans.column(pa.int64(), lambda span: max(span[1] - 1, 0))
        place = before
        for bit in reversed(range(longest.bit_length())):
            probe = pc.min_element_wise(pc.add(place, 1 << bit), last)
            place = pc.if_else(pc.less_equal(self.ts.take(probe), until), probe, place)
        known = spans.column(pa.bool_(), lambda span: span[1] > 0)
        place = pc.if_else(pc.and_(known, pc.greater(place, before)), place, None)
        return pc.if_else(pc.greater_equal(self.ts.take(place), since), place, None)

    def price_at(self, places: pa.Array) -> tuple[pa.Array, pa.Array]:
        codes = self.codes.take(places)
        return self.prices.take(codes), self.numbers.take(codes)


class StockPrices:
    """The prices that quotes give. `batches` are tables of quotes, as a History gives them.

    `given` prices are closes of `given_day`, which outrank the quotes. Set it before any look-up.
    """

    def __init__(
        self,
        batches: Iterable[pa.RecordBatch] = (),
        rules: Rules | None = None,
        given: Mapping[str, str | int | Decimal] | None = None,
    ) -> None:
        self.rules = rules or Rules()
        self.given = {canonical(s): make_tick(s, MIN_TS, p).last for s, p in (given or {}).items()}
        self.given_day: date | None = None
        self._bars: list[pa.Table] = []
        self._history = History()
        self._only_trades = self.rules.mark != "mid"
        for batch in batches:
            table = pa.Table.from_batches([batch])
            plain = batch.num_columns == len(SCHEMA) and not batch["last"].null_count
            if plain and not batch["close"].false_count:
                self._bars.append(table)
            else:
                self._only_trades &= plain and batch["bid"].null_count == len(batch)
                self._history.add(table)
        self._has_ticks = self._history.count > 0
        while self._has_ticks and self._bars:
            self._history.add(self._bars.pop())
        self.symbols = {*self.given, *self._history.symbols}
        for table in self._bars:
            self.symbols.update(table["symbol"].unique().to_pylist())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._history.__exit__()

    def look_up(self, symbols: Coded, day: Coded, ts: pa.Array) -> StockMarks:
        """Each symbol's price at `ts` if it has quotes in that day's session, else at its close.

        No quote from after `ts` or from an earlier day is used.
        """
        start, bell = day.column(pa.int64(), day_start), day.column(pa.int64(), _bell)
        closes = self._closes
        places = closes.latest(symbols, start, day.column(pa.int64(), day_end))
        gap = pc.max_element_wise(pc.subtract(bell, ts), 0)
        never = pa.repeat(False, len(ts))
        at_close = StockMarks(*closes.price_at(places), never, gap, closes.halted.take(places))
        if not self._has_ticks or ts.null_count == len(ts):
            return at_close
        symbols = symbols.map(lambda symbol: None if symbol in self.given else symbol)
        marks = self._marks
        intraday = marks.latest(symbols, start, pc.subtract(bell, 1)).is_valid()
        intraday = pc.and_(intraday, ts.is_valid())
        places = marks.latest(symbols, start, ts)
        places = pc.if_else(pc.greater_equal(marks.quoted.take(places), start), places, None)
        gap = pc.subtract(pc.min_element_wise(ts, bell), marks.quoted.take(places))
        gap = pc.max_element_wise(gap, 0)
        at_time = StockMarks(*marks.price_at(places), intraday, gap, marks.halted.take(places))
        pairs = zip(at_time, at_close, strict=True)
        return StockMarks._make(pc.if_else(intraday, own, close) for own, close in pairs)

    @cached_property
    def _closes(self) -> _Series:
        tables = self._closes_of_ticks() if self._has_ticks else map(_of_trades, self._bars)
        if not self.given or self.given_day is None:
            return _Series(tables)
        end = day_end(self.given_day)
        given = _table([(symbol, end, price, end, False) for symbol, price in self.given.items()])
        return _Series([pa.concat_tables([*tables, given]).sort_by("ts")])

    def _closes_of_ticks(self) -> Iterator[pa.Table]:
        closes = StockCloses()
        take_quotes(closes, self._history.tables())
        symbols = closes.symbols()
        for day in closes.days():
            ts, traded = _bell(day), ((symbol, closes.close(symbol, day)) for symbol in symbols)
            if not closes.has_gap(day):
                yield _table(
                    [(s, ts, f"{c.price:f}", ts, closes.is_halted(s, day)) for s, c in traded if c]
                )

    @cached_property
    def _marks(self) -> _Series:
        batches = self._history.tables()
        return _Series(map(_of_trades, batches) if self._only_trades else self._marked(batches))

    def _marked(self, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.Table]:
        """Each symbol's mark after each of its quotes, by the pricer's own rules."""
        by_symbol: dict[str, SymbolQuotes] = defaultdict(SymbolQuotes)
        rules, passed_over = self.rules, Counter[str]()
        for batch in batches:
            rows = []
            with localcontext(EXACT):
                for quote in ticks_of(batch):
                    tick = eligible(quote, rules, passed_over)
                    if tick and (quotes := by_symbol[tick.symbol]).take(tick):
                        _, quoted, price, halted, *_ = mark_state_of(quotes, rules)
                        rows.append((tick.symbol, tick.ts, price or None, quoted, halted))
            yield _table(rows)


def _bell(day: date) -> int:
    """When the day's session ends. A day that has none has no time before that."""
    hours = hours_of(day)
    return hours.bell if hours else day_start(day)


def _of_trades(quotes: pa.Table | pa.RecordBatch) -> pa.Table:
    ts, never = quotes["ts"], pa.repeat(False, len(quotes))
    return pa.table([quotes["symbol"], ts, quotes["last"], ts, never], schema=_PRICES)


def _table(rows: Sequence[tuple[object, ...]]) -> pa.Table:
    return (
        pa.table(list(zip(*rows, strict=True)), schema=_PRICES) if rows else _PRICES.empty_table()
    )


def _compact(table: pa.Table) -> pa.Table:
    for name in ("symbol", "price"):
        coded = table[name].combine_chunks().dictionary_encode()
        table = table.set_column(_PRICES.names.index(name), name, coded)
    return table

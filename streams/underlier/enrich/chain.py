"""Adds the `underlier_` columns to a chain, a batch at a time."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, tzinfo
from functools import reduce
from itertools import chain
from operator import attrgetter
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from underlier.book.archive import Archive
from underlier.enrich import checks
from underlier.enrich.cells import Coded, combine, first_of, message
from underlier.enrich.contracts import read_contracts
from underlier.enrich.greeks import greeks_of
from underlier.enrich.layouts import Layout, NamedColumns, find_layout
from underlier.enrich.moments import MomentReader, Moments
from underlier.enrich.rows import DECIMAL, PricedRows
from underlier.enrich.stocks import StockPrices
from underlier.enrich.successors import Successors
from underlier.enrich.summary import Summary
from underlier.enrich.terms import RootTerms, TermsByDay
from underlier.enrich.underlyings import price_underlyings
from underlier.model.errors import UnderlierError
from underlier.sources.quotes.options import DateOrder, DecimalMark
from underlier.volatility import Model, Rates

PREFIX = "underlier_"
BATCH_ROWS = 2**16
# The columns of which a row with a call and a put has one. Of each other it has two.
_SHARED = ("price", "multiplier", "terms", "priced_at")
_is_greek = re.compile(rf"{PREFIX}(call_|put_)?(iv|delta|leg_deltas|iv_problem)").fullmatch
# Doubts on a row's price, beside those on its terms. Each is a bit of the row's flags.
_FLAGS = (
    "halted: trading in a leg was halted",
    "stale-quote: a leg's last quote is old",
    checks.ASK_BELOW_INTRINSIC,
    checks.OUTSIDE_PARITY,
)
# Rounding to ten places takes off the noise of a subtraction. Arrow's own leaves some of it.
_FLOAT_SCALE = 1e10


@dataclass(frozen=True)
class ChainOptions:
    """How to read a chain, and what to add. `all_rows` gives ordinary rows what adjusted get."""

    as_of: date | None = None
    columns: NamedColumns = None
    rates: Rates | None = None
    all_rows: bool = False
    floats: bool = False
    timezone: tzinfo | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None


class _Draft(NamedTuple):
    """A batch that waits for the next one, in which its calls' puts may be."""

    batch: pa.RecordBatch
    sides: list[PricedRows]
    parity: list[checks.ParityTerms]


class Enricher:
    """Enriches chains from one book and one set of quotes, and keeps a `summary` of them all."""

    def __init__(self, book: Archive, stocks: StockPrices, options: ChainOptions) -> None:
        self.summary = Summary()
        self.options = options
        self._stocks = stocks
        self._terms = TermsByDay(book, stocks.symbols)
        self._successors = Successors(self._terms.cached)
        self._model = options.rates and Model(options.rates)

    def table(self, table: pa.Table) -> pa.Table:
        """The table with the added columns."""
        return pa.Table.from_batches(list(self.batches(table.schema, table.to_batches(BATCH_ROWS))))

    def batches(
        self, schema: pa.Schema, batches: Iterable[pa.RecordBatch], dated: date | None = None
    ) -> Iterator[pa.RecordBatch]:
        """One chain's batches with the added columns: at least one, even if it has no rows.

        `dated` is the day that the file gives above its header.
        """
        options, whole = self.options, _in_full_batches(schema, batches)
        first = next(whole)
        layout = find_layout(first, options.columns, options.decimal, options.date_order)
        self.summary.note_layout(layout, first.schema.names)
        reader = MomentReader(layout, options.as_of or dated, options.timezone)
        drafts = (self._draft(layout, reader, batch) for batch in chain([first], whole))
        before: list[checks.ParityTerms] = []
        current = next(drafts)
        del first
        for following in drafts:
            yield self._finish(current, [*before, *current.parity, *following.parity])
            before, current = current.parity, following
        yield self._finish(current, [*before, *current.parity])

    def _draft(self, layout: Layout, reader: MomentReader, batch: pa.RecordBatch) -> _Draft:
        moments, rates = reader.read(batch), self.options.rates
        self._check_days(moments)
        sides = []
        for side in layout.sides:
            contracts = read_contracts(layout, batch, side)
            priced = price_underlyings(contracts.root, moments, self._terms, self._stocks, rates)
            if reader.assumed_zone and priced.marks.intraday.true_count:
                raise UnderlierError(
                    "the chain's times have no time zone, and the quotes are intraday: give "
                    "--timezone, such as America/New_York or UTC"
                )
            sides.append(PricedRows(layout, batch, side, contracts, moments, priced))
        chosen = [
            rows.terms.where(lambda t: self._is_chosen(t) and t.is_american) for rows in sides
        ]
        parity = [checks.ParityTerms(*pair, rates) for pair in zip(sides, chosen, strict=True)]
        return _Draft(batch, sides, parity)

    def _check_days(self, moments: Moments) -> None:
        as_of, stocks = self.options.as_of, self._stocks
        days = set(filter(None, moments.day.values))
        if as_of and days - {as_of}:
            self.summary.notes["Rows that have a date of their own keep it, whatever --as-of."] = (
                None
            )
        if stocks.given and days:
            stocks.given_day = as_of or stocks.given_day or min(days)
            if not as_of and days != {stocks.given_day}:
                raise UnderlierError(
                    "the chain has several days, and a given price is one day's: say which with "
                    "--as-of, or give each day's closes as --quotes"
                )

    def _is_chosen(self, terms: RootTerms) -> bool:
        """Whether rows on these terms get a volatility and the check of parity."""
        return self.options.all_rows or terms.is_adjusted

    def _finish(self, draft: _Draft, nearby: list[checks.ParityTerms]) -> pa.RecordBatch:
        sides, count = draft.sides, len(draft.batch)
        by_side = [self._columns(rows) for rows in sides]
        mismatch = None
        if len(sides) > 1:
            roots = [rows.contracts.root.column(pa.string()) for rows in sides]
            mismatch = message(pc.not_equal(*roots), "its call and its put have different roots")
        added: dict[str, pa.Array] = {}
        for name in by_side[0]:
            columns = [columns[name] for columns in by_side]
            if name not in _SHARED or len(sides) == 1:
                added |= {rows.side + name: c for rows, c in zip(sides, columns, strict=True)}
            else:
                shared = pc.coalesce(*columns)
                added[name] = (
                    shared if mismatch is None else pc.if_else(mismatch.is_null(), shared, None)
                )
            if name == "terms":
                added["doubts"] = self._doubts(draft, nearby)
                problem = first_of([mismatch, *(rows.problem for rows in sides)])
                added["problem"] = pa.nulls(count, pa.string()) if problem is None else problem
        self._count(sides[0], added)
        replaced = {PREFIX + name for name in added}
        kept = [
            (field, column)
            for field, column in zip(draft.batch.schema, draft.batch.columns, strict=True)
            # A chain that is enriched again loses the columns of the last time.
            if not (field.name in replaced or _is_greek(field.name))
        ]
        kept += [(pa.field(PREFIX + name, column.type), column) for name, column in added.items()]
        fields, columns = map(list, zip(*kept, strict=True))
        return pa.record_batch(columns, pa.schema(fields, draft.batch.schema.metadata))

    def _columns(self, rows: PricedRows) -> dict[str, pa.Array]:
        floats = self.options.floats

        def figures(coded: Coded, figure_of: Callable[[Any], Any]) -> pa.Array:
            figure = coded.map(lambda value: value and figure_of(value))
            return figure.column(pa.float64(), float) if floats else figure.column(DECIMAL)

        def unless(problem: pa.Array | None, column: pa.Array) -> pa.Array:
            return column if problem is None else pc.if_else(problem.is_null(), column, None)

        if floats:
            gain = pc.divide(pc.round(pc.multiply(rows.gain, _FLOAT_SCALE)), _FLOAT_SCALE)
            price, intrinsic = rows.price, pc.if_else(pc.greater(gain, 0), gain, 0.0)
        else:
            price, intrinsic = rows.exact_price, rows.exact_intrinsic()
        became = self._successors.of(rows)
        columns = {
            "contract": unless(rows.contracts.problem, rows.contracts.symbols()),
            "price": price,
            "multiplier": unless(rows.misread, figures(rows.terms, attrgetter("multiplier"))),
            "in_the_money": pc.greater(rows.gain, 0),
            "intrinsic": intrinsic,
            "terms": unless(rows.misread, rows.terms.column(pa.string(), attrgetter("status"))),
            "priced_at": rows.spread(pc.if_else(rows.underlyings.marks.intraday, "time", "close")),
            "became": became.column(pa.string(), attrgetter("symbol")),
            "became_contracts": figures(became, attrgetter("contracts")),
            "became_on": became.column(pa.date32(), attrgetter("on")),
        }
        if self._model:
            greeks = greeks_of(rows, rows.terms.where(self._is_chosen), self._model)
            for name in ("iv", "iv_problem"):
                self.summary.counts[name] += len(greeks[name]) - greeks[name].null_count
            columns |= greeks
        return columns

    def _doubts(self, draft: _Draft, nearby: list[checks.ParityTerms]) -> pa.Array:
        """The doubts on each row's terms, and then those that its quotes raise."""
        by_side = []
        for rows, parity in zip(draft.sides, draft.parity, strict=True):
            marks = rows.underlyings.marks
            stale = pc.and_(
                marks.intraday, pc.greater(marks.gap, self._stocks.rules.stale_after_ms)
            )
            own = (rows.spread(flag).fill_null(False) for flag in (marks.halted, stale))
            by_side.append((*own, checks.asks_below_intrinsic(rows), parity.outside(nearby)))
        terms = draft.sides[0].terms
        doubts = terms.map(attrgetter("doubts")).distinct()
        for words, *masks in zip(_FLAGS, *by_side, strict=True):
            if (mask := reduce(pc.or_, masks)).true_count:
                flagged = Coded(mask.cast(pa.int32()), [(), (words,)])
                doubts = combine(doubts, flagged).map(lambda pair: (*pair[0], *pair[1]))
        if any(doubts.values):
            for counted in pc.value_counts(doubts.codes).to_pylist():
                self.summary.note_doubts(doubts.values[counted["values"]], counted["counts"])
        return doubts.column(pa.string(), lambda words: "; ".join(words) or None)

    def _count(self, rows: PricedRows, added: Mapping[str, pa.Array]) -> None:
        counts, marks = self.summary.counts, rows.underlyings.marks
        priced, intraday = added["price"].is_valid(), rows.spread(marks.intraday)
        masks = {
            "intraday": intraday,
            "close": pc.invert(intraday.fill_null(False)),
            "close after row": rows.spread(pc.and_not(pc.greater(marks.gap, 0), marks.intraday)),
            "adjusted": rows.terms.where(attrgetter("is_adjusted")),
            "indicative": rows.terms.where(lambda root: root.status == "indicative"),
        }
        counts["rows"] += len(priced)
        counts.update({k: pc.and_(priced, m).true_count for k, m in masks.items() if m is not None})
        if added["problem"].null_count < len(priced):
            self.summary.note_problems(added["problem"])


def _in_full_batches(
    schema: pa.Schema, batches: Iterable[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    """The batches, with small ones joined, since each costs some Python. There is at least one."""
    waiting: list[pa.RecordBatch] = []
    rows, any_given = 0, False
    for batch in filter(len, batches):
        waiting.append(batch)
        rows += len(batch)
        if rows >= BATCH_ROWS // 2:
            yield _joined(waiting)
            waiting, rows, any_given = [], 0, True
    if waiting or not any_given:
        yield _joined(waiting) if waiting else pa.RecordBatch.from_pylist([], schema)


def _joined(batches: list[pa.RecordBatch]) -> pa.RecordBatch:
    if len(batches) == 1:
        return batches[0]
    return pa.Table.from_batches(batches).combine_chunks().to_batches()[0]

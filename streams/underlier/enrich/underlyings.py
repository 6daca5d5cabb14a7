"""The underlying's price for each distinct root and moment of a batch."""

from datetime import date
from decimal import Decimal
from itertools import islice
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from underlier.enrich.cells import Coded, combine, encode_pairs, first_of, message, scatter
from underlier.enrich.moments import Moments
from underlier.enrich.stocks import StockMarks, StockPrices
from underlier.enrich.terms import RootTerms, TermsByDay
from underlier.model.record import EXACT
from underlier.tabular.parquet import decimal_array
from underlier.tabular.rows import DECIMAL_PLACES
from underlier.volatility import Rates


class Underlyings(NamedTuple):
    """A row for each distinct root and moment. `codes` gives the batch's rows their places here.

    `dividend_yield` is of the stocks in a formula, and only for those with more than a stock.
    """

    codes: pa.Array
    terms: Coded
    day: Coded
    ts: pa.Array
    marks: StockMarks
    dividend_yield: pa.Array
    problem: pa.Array | None


def price_underlyings(
    roots: Coded, moments: Moments, book: TermsByDay, stocks: StockPrices, rates: Rates | None
) -> Underlyings:
    codes, root_codes, moment_codes = encode_pairs(roots.codes, moments.codes, len(moments.ts))
    roots, day = Coded(root_codes.cast(pa.int32()), roots.values), moments.day.take(moment_codes)
    ts = moments.ts.take(moment_codes)
    terms = roots.map(book.constant)
    if (changing := terms.missing()) is not None:
        dated = combine(roots.filter(changing), day.filter(changing))
        terms = terms.map(lambda constant: constant or RootTerms(""))
        terms = terms.replace(changing, dated.map(lambda pair: book.on(*pair)).distinct())

    symbols = terms.map(lambda root: root.stock)
    marks = stocks.look_up(symbols, day, ts)
    problems = [terms.column(pa.string(), lambda root: root.problem)]
    yields = pa.nulls(len(ts), pa.float64())
    if (baskets := terms.where(lambda root: root.status and not root.stock)) is not None:
        *priced, basket_yields, why = _price_baskets(
            terms.filter(baskets).rows(), day.filter(baskets), ts.filter(baskets), stocks, rates
        )
        pairs = zip(marks, priced, strict=True)
        marks = StockMarks._make(pc.replace_with_mask(old, baskets, new) for old, new in pairs)
        yields = scatter(baskets, basket_yields)
        problems.append(scatter(baskets, why))
    if marks.number.null_count:
        missing = marks.number.is_null()
        problems.append(
            message(
                missing,
                pc.if_else(marks.intraday, "no quote yet for ", "no close for "),
                symbols.column(pa.string()),
                " on ",
                day.column(pa.string(), date.isoformat),
                terms.column(pa.string(), lambda root: root.hint),
            )
        )
    return Underlyings(codes, terms, day, ts, marks, yields, first_of(problems))


def _price_baskets(
    terms: list[RootTerms], day: Coded, ts: pa.Array, stocks: StockPrices, rates: Rates | None
) -> tuple[pa.Array, ...]:
    """The columns of StockMarks for these formulas, and then their yields and their problems."""
    owners = pa.array([row for row, root in enumerate(terms) for _ in root.legs], pa.int32())
    symbols = pa.array([symbol for root in terms for symbol, _ in root.legs], pa.string())
    found = stocks.look_up(Coded.of(symbols), day.take(owners), ts.take(owners))
    prices = Coded.of(found.price).rows()
    legs = zip(prices, *(column.to_pylist() for column in found[2:]), strict=True)
    rows = []
    for root, on in zip(terms, day.rows(), strict=True):
        total: Decimal | None = root.cash
        values, missing, at_close = {}, [], []
        intraday, gap, halted = False, 0, False
        own = zip(root.legs, islice(legs, len(root.legs)), strict=True)
        for (symbol, weight), (price, leg_intraday, leg_gap, leg_halted) in own:
            if price is None:
                missing.append(symbol)
            elif total is not None:
                total = EXACT.fma(weight, price, total)
                if rates:
                    values[symbol] = float(weight * price)
            if not leg_intraday:
                at_close.append(symbol)
            intraday, gap, halted = (
                intraday or leg_intraday,
                max(gap, leg_gap),
                halted or leg_halted,
            )
        problem = None
        if intraday and at_close:
            problem = f"no intraday quotes for {', '.join(at_close)} on {on}, as other legs have"
        elif missing:
            problem = f"no {'quote yet' if intraday else 'close'} for {', '.join(missing)} on {on}"
        total = None if problem else total
        number = None if total is None else float(total)
        dividend_yield = rates and rates.yield_of(values)
        rows.append((total, number, intraday, gap, bool(halted), dividend_yield, problem))
    totals, *others = zip(*rows, strict=True)
    kinds = (pa.float64(), pa.bool_(), pa.int64(), pa.bool_(), pa.float64(), pa.string())
    return decimal_array(totals, DECIMAL_PLACES), *map(pa.array, others, kinds)

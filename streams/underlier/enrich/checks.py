"""The market's checks on our terms: no ask under intrinsic value, and put-call parity.

An option's quote and its stocks' prices are never of quite the same instant, so each check allows
for how far the underlying could have moved between them.
"""

from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc

from underlier.enrich.cells import as_text, scatter
from underlier.enrich.rows import PricedRows
from underlier.volatility import Rates

ASK_BELOW_INTRINSIC = "ask-below-intrinsic: the ask is less than exercise would gain at this price"
OUTSIDE_PARITY = "outside-parity: the call's and the put's quotes do not allow this price"

# The allowance: a cent, a share of the price, and a share more for a whole session between them.
_CENT, _AT_ONCE, _IN_A_SESSION = 0.01, 0.002, 0.03
_SESSION_MS = 23_400_000
_MINUTE_MS = 60_000
# The most that is allowed for where the user has given no rate, or no dividend yield.
_HIGH_RATE, _HIGH_YIELD = 0.06, 0.04


def asks_below_intrinsic(rows: PricedRows) -> pa.Array:
    below = pc.less(pc.add(rows.ask, rows.spread(_allowances(rows))), rows.gain)
    # A European option can be worth less than its exercise would be.
    if (european := rows.terms.where(lambda root: not root.is_american)) is not None:
        below = pc.and_not(below, european)
    return below.fill_null(False)


class ParityTerms:
    """The chosen rows' parts in the parity of American options, with C and P at bid or ask:

        C - P + K x exp(-rT)  <=  S  <=  C - P + K + dividends

    A call and a put break the first where their `low` sum to more than 0, and the second where
    their `high` sum to less. They are partners if their `key` is the same.
    """

    def __init__(self, rows: PricedRows, chosen: pa.Array | None, rates: Rates | None) -> None:
        self.rows = len(rows.strike)
        self.table: pa.Table | None = None
        if chosen is None:
            return
        self.chosen = pc.and_(chosen, pc.and_(rows.bid.is_valid(), rows.price.is_valid()))
        if not self.chosen.true_count:
            return
        picked = pc.indices_nonzero(self.chosen)
        places, underlyings = rows.underlyings.codes.take(picked), rows.underlyings
        bid, ask, price, strike, is_call, expiration = (
            column.take(picked)
            for column in (
                rows.bid,
                rows.ask,
                rows.price,
                rows.strike,
                rows.is_call,
                rows.expiration,
            )
        )
        day = rows.day.take(picked).column(pa.date32())
        years = pc.divide(pc.days_between(day, expiration), 365.0)
        rate = max(rates.rate, 0) if rates else _HIGH_RATE
        dividend_yield = max(_HIGH_YIELD, *(rates.yields.values() if rates else ()), 0)
        discounted = pc.multiply(strike, pc.exp(pc.multiply(years, -rate)))
        dividends = pc.multiply(price, pc.multiply(years, dividend_yield))
        allowance = pc.divide(_allowances(rows).take(places), 2)
        call_low = pc.subtract(pc.add(bid, discounted), price)
        call_high = pc.subtract(pc.add(pc.add(ask, strike), dividends), price)
        minute = pc.divide(underlyings.ts, _MINUTE_MS).take(places)
        parts = (
            rows.contracts.root.take(picked).column(pa.string()),
            *(column.view(pa.int32()) for column in (day, expiration)),
            strike,
            pc.if_else(underlyings.marks.intraday.take(places), minute, 0),
        )
        self.table = pa.table(
            {
                "key": pc.binary_join_element_wise(*map(as_text, parts), " "),
                "is_call": is_call,
                "low": pc.subtract(pc.if_else(is_call, call_low, pc.negate(ask)), allowance),
                "high": pc.add(pc.if_else(is_call, call_high, pc.negate(bid)), allowance),
            }
        )

    def outside(self, nearby: Sequence["ParityTerms"]) -> pa.Array:
        """Which rows break parity with a partner among `nearby`.

        Where a contract has several quotes at one price of its underlying, the kindest counts.
        """
        if self.table is None:
            return pa.repeat(False, self.rows)
        own = self.table
        others = pa.concat_tables(terms.table for terms in nearby if terms.table is not None)
        others = others.group_by(["key", "is_call"], use_threads=False).aggregate(
            [("low", "min"), ("high", "max")]
        )

        def keys(table: pa.Table, is_call: pa.ChunkedArray) -> pa.Array:
            rights = pc.if_else(is_call, "C", "P")
            return pc.binary_join_element_wise(table["key"], rights, "").combine_chunks()

        partners = others.take(
            pc.index_in(keys(own, pc.invert(own["is_call"])), keys(others, others["is_call"]))
        )
        broken = pc.or_(
            pc.greater(pc.add(own["low"], partners["low_min"]), 0),
            pc.less(pc.add(own["high"], partners["high_max"]), 0),
        )
        return scatter(self.chosen, broken.combine_chunks()).fill_null(False)


def _allowances(rows: PricedRows) -> pa.Array:
    """For each distinct underlying of the rows, how far it may have moved."""
    marks = rows.underlyings.marks
    sessions = pc.divide(marks.gap.cast(pa.float64()), _SESSION_MS)
    share = pc.add(pc.multiply(pc.sqrt(sessions), _IN_A_SESSION), _AT_ONCE)
    return pc.add(pc.multiply(marks.number, share), _CENT)

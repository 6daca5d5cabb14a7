"""A batch's contracts, each beside its underlying: what the added columns are made from."""

from decimal import Decimal
from functools import cached_property

import pyarrow as pa
import pyarrow.compute as pc

from underlier.enrich.cells import Coded, first_of, message
from underlier.enrich.contracts import Contracts
from underlier.enrich.layouts import Layout
from underlier.enrich.moments import Moments
from underlier.enrich.underlyings import Underlyings
from underlier.tabular.parquet import decimal_type
from underlier.tabular.rows import DECIMAL_PLACES

DECIMAL = decimal_type(DECIMAL_PLACES)
# With a digit to spare, so that the difference of two is a DECIMAL.
_OPERAND = pa.decimal128(DECIMAL.precision - 1, DECIMAL_PLACES)
_NOT_SET = ("", "0", "0.0", "false", "n", "no", "none", "nan")
# No option is listed this far from its stock, but a strike in thousandths is.
_FARTHEST_STRIKE, _LEAST_THOUSANDTHS = 100, 500


class PricedRows:
    """One contract for each row of a batch. A row that holds a call and a put is in two of these.

    A row with a `problem` has no price, nor anything that is made from it.
    """

    def __init__(
        self,
        layout: Layout,
        batch: pa.RecordBatch,
        side: str,
        contracts: Contracts,
        moments: Moments,
        underlyings: Underlyings,
    ) -> None:
        self.side, self.contracts, self.underlyings = side, contracts, underlyings
        self._layout, self._batch = layout, batch
        codes = underlyings.codes
        self.terms, self.day = underlyings.terms.take(codes), underlyings.day.take(codes)
        self.strike = contracts.strike.column(pa.float64(), float)
        self.is_call = contracts.right.column(pa.bool_(), "call".__eq__)
        self.expiration = contracts.expiration.column(pa.date32())
        expired = pc.less(self.expiration, self.day.column(pa.date32()))
        # After any of these, even the terms are not the row's.
        self.misread = first_of(
            [
                contracts.problem,
                moments.problem,
                message(expired, "it expired on ", self.expiration),
                self._wrongly_ordinary(),
            ]
        )
        self.price = underlyings.marks.number.take(codes)
        unpriced = None if underlyings.problem is None else underlyings.problem.take(codes)
        self.problem = first_of([self.misread, unpriced, self._unlikely_strike()])
        self._places = codes
        if self.problem is not None:
            self._places = pc.if_else(self.problem.is_null(), codes, None)
            self.price = self.spread(underlyings.marks.number)

    def spread(self, column: pa.Array) -> pa.Array:
        """A column of the underlyings, for each row that is priced."""
        return column.take(self._places)

    @cached_property
    def gain(self) -> pa.Array:
        """What exercise would gain or lose, for one unit of the underlying."""
        above = pc.subtract(self.price, self.strike)
        return pc.if_else(self.is_call, above, pc.negate(above))

    @cached_property
    def exact_price(self) -> pa.Array:
        return self.spread(self.underlyings.marks.price)

    def exact_intrinsic(self) -> pa.Array:
        strike = self.contracts.strike.column(_OPERAND)
        above = pc.abs(pc.subtract(self.exact_price.view(_OPERAND), strike))
        return pc.if_else(pc.greater(self.gain, 0), above, pa.scalar(Decimal(0), DECIMAL))

    @cached_property
    def ask(self) -> pa.Array:
        """Vendors write zero, -1 or -999 for no ask."""
        ask = self.figures("ask")
        return pc.if_else(pc.greater(ask, 0), ask, None)

    @cached_property
    def bid(self) -> pa.Array:
        """Null unless the row has an ask too, and no lower."""
        bid = self.figures("bid")
        return pc.if_else(
            pc.and_(pc.greater_equal(bid, 0), pc.less_equal(bid, self.ask)), bid, None
        )

    def figures(self, part: str) -> pa.Array:
        numbers = self._layout.numbers(self._batch, self.side + part)
        return pa.nulls(len(self._batch), pa.float64()) if numbers is None else numbers

    def _wrongly_ordinary(self) -> pa.Array | None:
        """A problem for each row that the file shows as adjusted, under an ordinary root."""
        flags = self._layout.cells(self._batch, "adjusted")
        sizes = self._layout.numbers(self._batch, "multiplier")
        if flags is None and sizes is None:
            return None
        usual = self.terms.column(
            pa.float64(), lambda root: float(root.multiplier) if root.status == "ordinary" else None
        )
        problems = []
        advice = ", but ", self.contracts.root.column(pa.string()), " is an ordinary root"
        if sizes is not None:
            differs = pc.and_(pc.greater(sizes, 0), pc.not_equal(sizes, usual))
            problems.append(message(differs, "the file gives it a size of ", sizes, *advice))
        if flags is not None:
            marked = Coded.of(flags).where(lambda cell: str(cell).strip().lower() not in _NOT_SET)
            marked = None if marked is None else pc.and_(marked, usual.is_valid())
            problems.append(message(marked, "the file calls it non-standard", *advice))
        return first_of(problems)

    def _unlikely_strike(self) -> pa.Array | None:
        """Where no symbol vouches for the strike, a problem for each that is in thousandths."""
        if self._layout.thousandths or f"{self.side}contract" in self._layout.columns:
            return None
        least = pc.max_element_wise(pc.multiply(self.price, _FARTHEST_STRIKE), _LEAST_THOUSANDTHS)
        return message(
            pc.and_(self.price.is_valid(), pc.greater_equal(self.strike, least)),
            "its strike of ",
            self.strike,
            f" is over {_FARTHEST_STRIKE} times its underlying: if it is in thousandths, give "
            "--columns strike_thousandths=COLUMN",
        )

"""What each contract later became, so that a backtest can hold it through an adjustment."""

from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from underlier.contracts.cached_book import CachedBook
from underlier.contracts.holding import apply_adjustments
from underlier.enrich.cells import Coded, combine
from underlier.enrich.rows import PricedRows
from underlier.enrich.terms import RootTerms
from underlier.model.errors import UnderlierError
from underlier.model.osi import Contract, Right


class Successor(NamedTuple):
    """The symbol that a contract had when it expired, how many of those it became, and when."""

    symbol: str
    contracts: Decimal
    on: date | None


class Successors:
    def __init__(self, book: CachedBook) -> None:
        self._book = book
        self._find = lru_cache(maxsize=2**16)(self._successor)

    def of(self, rows: PricedRows) -> Coded:
        """Each row's Successor, or None if its contract stayed as it was."""
        unchanged = Coded.constant(None, len(rows.strike))
        first_change = rows.terms.column(
            pa.date32(), lambda root: root.later[0].effective_date if root.later else None
        )
        changing = pc.less_equal(first_change, rows.expiration).fill_null(False)
        if rows.misread is not None:
            changing = pc.and_(changing, rows.misread.is_null())
        if not changing.true_count:
            return unchanged
        parts = (part.filter(changing) for part in (rows.terms, *rows.contracts[1:4]))
        return unchanged.replace(changing, combine(*parts).map(lambda key: self._find(*key)))

    def _successor(
        self, terms: RootTerms, expiration: date, right: Right, strike: Decimal
    ) -> Successor | None:
        given = Contract(terms.root, expiration, right, strike)
        steps = [step for step in terms.later if (step.effective_date or date.max) <= expiration]
        try:
            holding = apply_adjustments(self._book, given, steps)
        except UnderlierError:
            return None
        if holding is None or holding.changed_on is None:
            return None
        return Successor(holding.contract.symbol, holding.contracts, holding.changed_on)

"""Implied volatility and deltas for the chosen rows of a batch. QuantLib runs once for each."""

import pyarrow as pa
import pyarrow.compute as pc

from underlier.contracts.premium.figures import exercise_of
from underlier.enrich.cells import scatter
from underlier.enrich.rows import PricedRows
from underlier.volatility import Model, Option, leg_deltas, years_until

GREEKS = {
    "iv": pa.float64(),
    "delta": pa.float64(),
    "leg_deltas": pa.map_(pa.string(), pa.float64()),
    "iv_problem": pa.string(),
}


def greeks_of(rows: PricedRows, chosen: pa.Array | None, model: Model) -> dict[str, pa.Array]:
    """The columns of GREEKS, at the midpoint of each row's bid and ask."""
    chosen = None if chosen is None else pc.and_(chosen, rows.price.is_valid())
    if chosen is None or not chosen.true_count:
        return {name: pa.nulls(len(rows.strike), kind) for name, kind in GREEKS.items()}
    midpoints = pc.divide(pc.add(rows.bid, rows.ask), 2)
    columns = (
        *(rows.is_call, rows.strike, rows.expiration, rows.price),
        pc.coalesce(midpoints, rows.figures("premium")),
        *map(rows.spread, (rows.underlyings.ts, rows.underlyings.dividend_yield)),
    )
    results = []
    for terms, day, is_call, strike, expiration, price, premium, ts, basket_yield in zip(
        rows.terms.filter(chosen).rows(),
        rows.day.filter(chosen).rows(),
        *(column.filter(chosen).to_pylist() for column in columns),
        strict=True,
    ):
        option = Option(
            "call" if is_call else "put",
            strike,
            price,
            float(terms.cash),
            years_until(min(expiration, terms.expiry or expiration), day, ts),
            model.rates.yield_of({terms.stock: price}) if terms.stock else basket_yield,
            exercise_of(terms.root),
        )
        volatility, delta, why_none = model.fit(option, premium)
        by_leg = None
        if delta is not None:
            by_leg = list(leg_deltas(delta, dict(terms.legs), float(terms.multiplier)).items())
        results.append((volatility, delta, by_leg, why_none))
    return {
        name: scatter(chosen, pa.array(cells, kind))
        for (name, kind), cells in zip(GREEKS.items(), zip(*results, strict=True), strict=True)
    }

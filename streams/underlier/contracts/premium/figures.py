"""The figures that `explain` and `value` take from a premium."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from underlier.contracts.appraisal import Appraisal
from underlier.contracts.figures import intrinsic, trim_zeros
from underlier.contracts.ordinary import settles_in_cash, underlying_of
from underlier.model.record import EXACT
from underlier.model.times import day_of
from underlier.volatility import Exercise, Model, Option, leg_deltas, years_until


class PremiumFigures(NamedTuple):
    """Fields of an Explanation, and of a Position."""

    time_value: Decimal | None = None
    iv: float | None = None
    delta: float | None = None
    leg_deltas: dict[str, float] | None = None
    iv_problem: str | None = None


def premium_figures(
    appraisal: Appraisal,
    premium: Decimal | None,
    contracts: Decimal,
    day: date,
    model: Model | None,
) -> PremiumFigures:
    """The figures of that many contracts on `day`. With no model there is only the time value."""
    holding, price = appraisal.holding, appraisal.underlying.price
    contract, terms = holding.contract, holding.terms
    if price.price is None or terms.formula is None:
        return PremiumFigures()
    time_value = None
    if premium is not None:
        cost = EXACT.multiply(premium, terms.multiplier)
        extra = EXACT.subtract(cost, intrinsic(holding, price.price) or 0)
        time_value = trim_zeros(EXACT.multiply(extra, contracts))
    if model is None:
        return PremiumFigures(time_value)
    weights, ts = terms.formula.legs, appraisal.underlying.ts
    values = {leg: float(weights.get(leg, 0) * mark) for leg, mark in price.legs.items()}
    option = Option(
        contract.right,
        float(contract.strike),
        float(price.price),
        float(terms.formula.cash),
        years_until(appraisal.expiration, day, ts if ts and day_of(ts) == day else None),
        model.rates.yield_of(values),
        exercise_of(contract.root),
    )
    iv, delta, why_none = model.fit(option, None if premium is None else float(premium))
    if appraisal.expired:
        why_none = f"it expired on {appraisal.expiration}: give an earlier day (--as-of)"
    units = float(terms.multiplier * contracts)
    by_leg = None if delta is None else leg_deltas(delta, weights, units)
    return PremiumFigures(time_value, iv, delta, by_leg, why_none)


def exercise_of(root: str) -> Exercise:
    """Index options are European, but for OEX's. So are flex roots that start with 2 or 4."""
    if underlying_of(root) in ("VIX", "VOLQ", "SPIKE"):
        return "on futures"
    is_european = root[0] in "24" if root[0].isdigit() else settles_in_cash(root) and root != "OEX"
    return "european" if is_european else "american"

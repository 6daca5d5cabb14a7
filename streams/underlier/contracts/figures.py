"""A contract's arithmetic, which is exact, and how money is written."""

from decimal import ROUND_HALF_UP, Decimal

from underlier.contracts.holding import Holding
from underlier.model.adjustment import Formula
from underlier.model.errors import UnderlierError
from underlier.model.record import EXACT

_ZERO = Decimal(0)
_FOUR_PLACES = Decimal("0.0001")


def intrinsic(holding: Holding, price: Decimal | None) -> Decimal | None:
    """The intrinsic value of one contract in dollars, at this price of its underlying."""
    if price is None:
        return None
    gain = EXACT.subtract(price, holding.contract.strike)
    if gain.is_signed() == (holding.contract.right == "call"):
        return _ZERO
    return trim_zeros(EXACT.multiply(gain.copy_abs(), holding.terms.multiplier))


def break_even(formula: Formula, strike: Decimal) -> Decimal | None:
    """The price of a formula's only leg that puts the underlying at the strike, if any does."""
    if len(formula.legs) != 1 or formula.cash >= strike:
        return None
    (weight,) = formula.legs.values()
    price = EXACT.divide(EXACT.subtract(strike, formula.cash), weight)
    return trim_zeros(price.quantize(_FOUR_PLACES, ROUND_HALF_UP, EXACT))


def trim_zeros(value: Decimal) -> Decimal:
    """The value without trailing zeros. One too large to be money is an error."""
    if value.adjusted() >= 18:
        raise UnderlierError(f"{value:.3e} is too large to be an amount of money")
    whole = value.to_integral_value()
    return (whole or _ZERO) if whole == value else value.normalize(EXACT)


def dollars(amount: Decimal) -> str:
    cents = amount.quantize(Decimal("0.01"), ROUND_HALF_UP, EXACT)
    return f"{'-' * (cents < 0)}${cents.copy_abs():,f}"

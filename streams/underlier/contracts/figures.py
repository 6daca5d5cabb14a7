"""A contract's arithmetic, which is exact, and how money is written."""

from decimal import ROUND_HALF_UP, Decimal

from underlier.contracts.holding import Holding
from underlier.model.adjustment import Formula
from underlier.model.errors import UnderlierError
from underlier.model.record import EXACT

_ZERO = Decimal(0)
_FOUR_PLACES = Decimal("0.0001")


def intrinsic(holding: Holding, price: Decimal | None) -> Decimal | None:
    """Of one contract."""
    if price is None:
        return None
    gain = EXACT.subtract(price, holding.contract.strike)
    if gain.is_signed() == (holding.contract.right == "call"):
        return _ZERO
    return tidy(EXACT.multiply(gain.copy_abs(), holding.terms.multiplier))


def break_even(formula: Formula, strike: Decimal) -> Decimal | None:
    if len(formula.legs) != 1 or formula.cash >= strike:
        return None
    (weight,) = formula.legs.values()
    price = EXACT.divide(EXACT.subtract(strike, formula.cash), weight)
    return tidy(price.quantize(_FOUR_PLACES, ROUND_HALF_UP, EXACT))


def tidy(value: Decimal) -> Decimal:
    if value.adjusted() >= 18:
        raise UnderlierError(f"{value:.3e} is too large to be an amount of money")
    whole = value.to_integral_value()
    return (whole or _ZERO) if whole == value else value.normalize(EXACT)


def dollars(amount: Decimal) -> str:
    cents = amount.quantize(Decimal("0.01"), ROUND_HALF_UP, EXACT)
    return f"{'-' * (cents < 0)}${cents.copy_abs():,f}"

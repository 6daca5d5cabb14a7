"""An option's implied volatility and deltas, from its premium. The model is QuantLib's.

Cash in a deliverable does not move, so it is taken off both the underlying and the strike: a 30
call on 0.165 VAC + 14.75 is a 15.25 call on 0.165 VAC. The volatility is then that of the shares.
"""

import math
from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import Any, Literal, NamedTuple, Self

from underlier.model.calendar import previous_business_day, session
from underlier.model.errors import UnderlierError
from underlier.model.osi import Right
from underlier.model.symbols import canonical
from underlier.model.times import DAY

Number = str | int | float | Decimal
# One yield for all stocks, or each stock's own. The command line gives a list of [SYM=]YIELD.
DividendYields = Number | Mapping[str, Number] | Iterable[str] | None
# An option on a volatility index is priced from futures, which we do not have.
Exercise = Literal["american", "european", "on futures"]

_YEAR_MS = 365 * DAY
_LOWEST, _HIGHEST = 0.001, 10.0
_BUMP = 1e-3
# Of a premium. Below this, floating point cannot tell it from intrinsic value.
_NO_TIME_VALUE = 1e-9
# Of the shares' value. A premium this little under intrinsic value is that of one to exercise now.
_AT_PARITY = 0.005


class Rates(NamedTuple):
    """The interest rate and dividend yields, as continuous fractions a year.

    The yield under "" is that of every stock that has none of its own.
    """

    rate: float
    yields: Mapping[str, float]

    @classmethod
    def of(cls, rate: Number | None, dividend_yield: DividendYields = None) -> Self | None:
        """The rates that a user gave, checked. None if there is no interest rate."""
        if isinstance(dividend_yield, Mapping):
            given = dict(dividend_yield)
        elif isinstance(dividend_yield, str) or not isinstance(dividend_yield, Iterable):
            given = {} if dividend_yield is None else _by_symbol([str(dividend_yield)])
        else:
            given = _by_symbol(dividend_yield)
        if rate is None:
            if given:
                raise UnderlierError("a dividend yield is used only with a rate (--rate)")
            return None
        yields = {canonical(s.strip()): _fraction("dividend yield", y, 0) for s, y in given.items()}
        rates = cls(_fraction("rate", rate, -0.05), yields)
        _quantlib()
        return rates

    def yield_of(self, values: Mapping[str, float]) -> float:
        """The yield of a basket, from the value of each stock in it."""
        usual, total = self.yields.get("", 0.0), sum(values.values())
        income = sum(value * self.yields.get(canonical(s), usual) for s, value in values.items())
        return income / total if total else 0.0


class Option(NamedTuple):
    """An option as the model takes it. Money is for one unit of the underlying, as premiums are."""

    right: Right
    strike: float
    underlying: float
    cash: float
    years: float
    dividend_yield: float = 0.0
    exercise: Exercise = "american"


class Fit(NamedTuple):
    """The volatility that gives a premium, and the delta there. `why_none` explains a missing one.

    Delta is the premium's change for a change of 1 in the underlying's price.
    """

    volatility: float | None = None
    delta: float | None = None
    why_none: str | None = None


class Model:
    """Black-Scholes-Merton with American exercise, by QuantLib's fixed-point engine.

    QuantLib counts whole days from a date that is global to the process. So each option is scaled
    to one year in the far future, and to a strike of 1: only rate x time, yield x time, variance x
    time and price / strike matter. That counts hours too, and disturbs no other user of QuantLib.
    """

    def __init__(self, rates: Rates) -> None:
        self.rates = rates
        self._ql = ql = _quantlib()
        self._spot, self._rate, self._yield, self._sigma = (ql.SimpleQuote(1) for _ in range(4))
        start, count = ql.Date(1, 1, 2150), ql.Actual365Fixed()

        def curve(quote: Any) -> Any:
            return ql.YieldTermStructureHandle(ql.FlatForward(start, ql.QuoteHandle(quote), count))

        sigma = ql.BlackConstantVol(start, ql.NullCalendar(), ql.QuoteHandle(self._sigma), count)
        process = ql.BlackScholesMertonProcess(
            ql.QuoteHandle(self._spot),
            curve(self._yield),
            curve(self._rate),
            ql.BlackVolTermStructureHandle(sigma),
        )
        american = ql.QdFpAmericanEngine(process, ql.QdFpAmericanEngine.fastScheme())
        self._options: dict[tuple[str, str], Any] = {}
        for right, kind in (("call", ql.Option.Call), ("put", ql.Option.Put)):
            for style, exercise, engine in (
                ("american", ql.AmericanExercise(start, start + 365), american),
                ("european", ql.EuropeanExercise(start + 365), ql.AnalyticEuropeanEngine(process)),
            ):
                option = ql.VanillaOption(ql.PlainVanillaPayoff(kind, 1), exercise)
                option.setPricingEngine(engine)
                self._options[right, style] = option

    def fit(self, option: Option, premium: float | None) -> Fit:
        spot, strike = option.underlying - option.cash, option.strike - option.cash
        if option.years <= 0:
            return Fit(why_none="no time is left before it expires")
        if option.exercise == "on futures":
            return Fit(why_none="it is priced from futures on its index, not from the index")
        if spot <= 0:
            return Fit(None, 0.0, "it delivers only cash")
        if strike <= 0:
            delta = float(option.right == "call")
            return Fit(None, delta, "the cash alone covers the strike, at any volatility")
        if premium is None or premium <= 0:
            return Fit(why_none="it has no premium")
        gain = spot - strike if option.right == "call" else strike - spot
        if option.exercise == "american" and premium <= gain + _NO_TIME_VALUE:
            at_parity = premium >= gain - _AT_PARITY * spot
            delta = 1.0 if option.right == "call" else -1.0
            why = f"its premium of {premium:g} is not above intrinsic value"
            return Fit(None, delta if at_parity else None, why)
        try:
            return self._solve(option, spot / strike, premium / strike)
        except RuntimeError as error:
            return Fit(why_none=f"QuantLib found none: {error}")

    def _solve(self, option: Option, spot: float, premium: float) -> Fit:
        priced, root_of_time = self._options[option.right, option.exercise], math.sqrt(option.years)
        self._spot.setValue(spot)
        self._rate.setValue(self.rates.rate * option.years)
        self._yield.setValue(option.dividend_yield * option.years)

        def excess(volatility: float) -> float:
            self._sigma.setValue(volatility * root_of_time)
            return float(priced.NPV()) - premium

        if excess(_LOWEST) >= 0:
            return Fit(why_none="its premium is below the model's value at no volatility")
        if excess(_HIGHEST) <= 0:
            return Fit(why_none=f"its premium needs a volatility over {_HIGHEST:.0%}")
        volatility = self._ql.Brent().solve(excess, 1e-7, 0.4, _LOWEST, _HIGHEST)
        bump = spot * _BUMP * min(1, 10 * volatility * root_of_time)
        self._spot.setValue(spot + bump)
        above = excess(volatility)
        self._spot.setValue(spot - bump)
        return Fit(round(volatility, 6), round((above - excess(volatility)) / (2 * bump), 6))


def years_until(expiration: date, day: date, ts: int | None) -> float:
    """The time to the option's last close, from `ts` on that day or else from the day's close."""
    close = _last_close(day)
    return (_last_close(expiration) - min(ts or close, close)) / _YEAR_MS


@lru_cache(maxsize=4096)
def _last_close(day: date) -> int:
    """The close of that day or, if the market is shut, of the trading day before it."""
    hours = session(day) or session(previous_business_day(day))
    assert hours is not None
    return hours[1]


def leg_deltas(delta: float, weights: Mapping[str, Decimal], units: float) -> dict[str, float]:
    """The shares of each leg that move as options on `units` of the underlying do."""
    return {leg: round(delta * float(weight) * units, 4) + 0.0 for leg, weight in weights.items()}


def _by_symbol(given: Iterable[str]) -> dict[str, Number]:
    return {symbol: figure for symbol, _, figure in (str(one).rpartition("=") for one in given)}


def _fraction(name: str, given: Number, lowest: float) -> float:
    text = str(given).strip()
    try:
        value = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        value = math.nan
    if not lowest <= value < 0.5:
        raise UnderlierError(
            f"the {name} {text:.40} is not a fraction a year from {lowest:g} to 0.5: "
            "write 2% as 0.02, or as 2%"
        )
    return value


def _quantlib() -> Any:
    try:
        import QuantLib
    except ImportError:
        raise UnderlierError(
            'volatility and deltas need QuantLib: pip install ".[quantlib]"'
        ) from None
    return QuantLib

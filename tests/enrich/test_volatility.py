"""Volatility and deltas, against figures that do not come from our model."""

import math
import sys
from statistics import NormalDist

import pytest

from tests.enrich.chains import CALL, DAY, column, enriched
from underlier.model.errors import UnderlierError
from underlier.volatility import Model, Option, Rates


def test_a_call_with_no_dividend_is_black_scholes():
    d1 = (math.log(100 / 95) + (0.03 + 0.3**2 / 2) * 0.25) / 0.15
    normal = NormalDist().cdf
    premium = 100 * normal(d1) - 95 * math.exp(-0.03 * 0.25) * normal(d1 - 0.15)
    fit = Model(Rates.of("3%")).fit(Option("call", 95, 100, 0, 0.25), premium)
    assert fit[:2] == pytest.approx((0.3, normal(d1)), abs=1e-5)


def test_a_put_is_american():
    # The usual test case: 4.4867 with early exercise, and 3.8443 without.
    model, put = Model(Rates.of(0.06)), Option("put", 40, 36, 0, 1)
    assert model.fit(put, 4.4867).volatility == pytest.approx(0.2, abs=2e-4)
    assert model.fit(put._replace(exercise="european"), 3.8443).volatility == pytest.approx(
        0.2, abs=2e-4
    )


def test_cash_comes_off_the_strike():
    # A 30 call on 0.165 VAC + 14.75 is 0.165 of a call on VAC struck at 15.25 / 0.165.
    chain = {"symbol": [CALL, "VAC181019C00092424"], "mid": [4.5, 4.5 / 0.165]}
    adjusted, ordinary = enriched(chain, as_of=DAY, rates=Rates.of(0.02), all_rows=True)
    assert adjusted["iv"] == pytest.approx(ordinary["iv"], abs=1e-4)
    assert adjusted["leg_deltas"] == [("VAC", pytest.approx(16.5 * ordinary["delta"], abs=1e-2))]


def test_a_dividend_yield_raises_a_calls_volatility_only_on_its_own_stock():
    def volatility(dividend_yield):
        rates = Rates.of(0.02, dividend_yield)
        return enriched({"symbol": [CALL], "mid": [4.5]}, as_of=DAY, rates=rates)[0]["iv"]

    assert volatility(None) == volatility({"WH": 0.05}) < volatility(0.05) == volatility(["VAC=5%"])


def test_where_no_volatility_fits_the_row_says_why():
    symbols = [CALL, CALL, CALL, "VAC1181019C00010000", "VAC1180904C00030000", "VAC181019C00120000"]
    chain = {"symbol": symbols, "bid": [4.0, 0, 40, 24, 4, 3], "ask": [4.2, 0, 41, 25, 5, 4]}
    rows = enriched(chain, as_of=DAY, rates=Rates.of(0.02))
    assert column(rows, "iv") == column(rows, "problem") == [None] * 6
    assert column(rows, "delta") == [None, None, None, 1, None, None]
    assert column(rows, "iv_problem") == [
        "its premium of 4.1 is not above intrinsic value",
        "it has no premium",
        "its premium needs a volatility over 1000%",
        "the cash alone covers the strike, at any volatility",
        "no time is left before it expires",
        None,
    ]


@pytest.mark.parametrize("given", [("5",), ("two",), ("nan",), (0.02, "-0.01"), (None, 0.01)])
def test_a_bad_rate_is_refused(given):
    with pytest.raises(UnderlierError, match=r"rate|yield"):
        Rates.of(*given)


def test_without_quantlib_the_message_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "QuantLib", None)
    with pytest.raises(UnderlierError, match=r'pip install "\.\[quantlib\]"'):
        Rates.of(0.02)

"""Vendors' layouts, and the types in which DataFrames hold them."""

from datetime import UTC, date, datetime
from decimal import Decimal

import pyarrow as pa
import pytest

from tests.builders import at
from tests.enrich.chains import CALL, DAY, column, enriched
from underlier.model.errors import UnderlierError

PRICE = Decimal("34.2662")
PARTS = {"root": "VAC1", "expiration": "2018-10-19", "right": "C", "strike": 30.0}
LAYOUTS = {
    "cboe intervals": {
        "underlying_symbol": "VAC", "quote_datetime": "2018-09-04 15:45:00", "root": "VAC1",
        "expiration": "2018-10-19", "strike": "30.000", "option_type": "c",
    },
    "optionmetrics, strikes divided": {
        "date": 20180904, "symbol": "VAC1 181019C30000", "exdate": 20181019, "cp_flag": "C",
        "strike_price": 30, "ticker": "VAC", "last_date": 20180831,
    },
    "thetadata quotes": PARTS | {"strike": 30000, "ms_of_day": 36000000, "date": 20180904},
    "thetadata, strikes divided": PARTS | {"ms_of_day": 36000000, "date": 20180904},
    "thetadata's third version": {
        "symbol": "VAC1", "expiration": "2018-10-19", "strike": "30.000", "right": "CALL",
        "created": "2018-09-04T17:16:06.287", "last_trade": "2018-08-31T15:00:00.000",
    },
    "massive bars": {"ticker": f"O:{CALL}", "close": 4.5, "window_start": at(DAY) * 10**6},
    "massive snapshot": {
        "day.last_updated": at("2018-08-31") * 10**6, "details.ticker": f"O:{CALL}",
        "details.strike_price": 30, "last_quote.last_updated": at(DAY, 15) * 10**6,
        "last_trade.sip_timestamp": at("2018-08-31", 11) * 10**6, "underlying_asset.ticker": "VAC",
    },
    "alpha vantage": {
        "contractID": CALL, "symbol": "VAC", "expiration": "2018-10-19", "strike": "30.00",
        "type": "call", "date": DAY,
    },
    "tradier": {
        "symbol": CALL, "type": "option", "trade_date": at("2018-08-31", 11),
        "bid_date": at(DAY, 15), "ask_date": at(DAY, 15), "option_type": "call",
    },
    "padded": {"symbol": "VAC1  181019C00030000", "date": "9/4/2018"},
    "typed by hand": {"Option": "vac1 10/19/2018 30 c", "Date": "Sep 4, 2018"},
    "pandas dates": PARTS | {"expiration": datetime(2018, 10, 19), "date": datetime(2018, 9, 4)},
    "midnight in UTC": PARTS | {"date": datetime(2018, 9, 4, tzinfo=UTC)},
    "evening in New York": PARTS | {"timestamp": "2018-09-05T01:00:00Z"},
    "decimals": PARTS | {"strike": Decimal("30.000"), "date": date(2018, 9, 4)},
    "decimal commas": PARTS | {"strike": "30,0", "bid": "4,40", "date": DAY},
}  # fmt: skip


@pytest.mark.parametrize("row", LAYOUTS.values(), ids=LAYOUTS)
def test_each_layout_gives_the_same_contract(row):
    (added,) = enriched([row])
    assert added["problem"] is None
    assert (added["contract"], added["price"], added["multiplier"]) == (CALL, PRICE, 100)
    assert (added["in_the_money"], added["intrinsic"]) == (True, Decimal("4.2662"))


@pytest.mark.parametrize("kind", [pa.large_string(), pa.string_view(), "categorical"], ids=str)
def test_text_of_any_arrow_type_is_read(kind):
    def cells(*texts):
        return (
            pa.array(texts).dictionary_encode() if kind == "categorical" else pa.array(texts, kind)
        )

    rows = enriched({"symbol": cells(CALL, None), "date": cells(DAY, DAY)})
    assert column(rows, "price") == [PRICE, None]


def test_a_last_trade_does_not_date_a_chain():
    row = {"contractSymbol": CALL, "lastTradeDate": "2018-08-31 19:59:00+00:00", "strike": 30.0}
    row |= {"contractSize": "REGULAR"}
    with pytest.raises(UnderlierError, match=r"no date.*--as-of"):
        enriched([row])
    assert column(enriched([row], as_of=DAY), "price") == [PRICE]


def test_as_of_outranks_an_old_quote_but_not_a_date():
    old = at("2018-08-31", 15)
    assert enriched([{"symbol": CALL, "quoteTimeInLong": old}], as_of=DAY)[0]["price"] == PRICE
    (row,) = enriched([{"symbol": CALL, "date": "2018-09-05"}], as_of=DAY)
    assert row["problem"] == "no close for VAC on 2018-09-05"


def test_any_other_layout_is_named_with_columns():
    row = {
        "Klasse": "VAC1",
        "Verfall": "19.10.2018",
        "Art": "Call",
        "K": "30000",
        "Tag": "4.9.2018",
    }
    with pytest.raises(UnderlierError, match=r"--columns root=COLUMN.*It has Klasse, Verfall"):
        enriched([row])
    named = "root=Klasse,expiration=2,right=art,date=Tag,"
    assert enriched([row], columns=named + "strike_thousandths=K")[0]["price"] == PRICE
    (unscaled,) = enriched([row], columns=named + "strike=K")
    assert unscaled["price"] is None and "thousandths" in unscaled["problem"]
    with pytest.raises(UnderlierError, match="there is no column 'Strike'"):
        enriched([row], columns="strike=Strike")


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ({"symbol": "Total €"}, "'Total €' is not an option's symbol"),
        ({"symbol": "VAC1181319C00030000"}, "is not an option's symbol"),
        ({"strike": "35"}, "its strike is 35, and its symbol's 30"),
        ({"type": "put"}, "it is both a call and a put"),
        ({"date": "soon"}, "its date, 'soon', cannot be read"),
        ({"date": ""}, "it has no date"),
        ({"date": "2018-10-22"}, "it expired on 2018-10-19"),
        ({"symbol": "VAC181019C00030000", "ss_flag": "1"}, "the file calls it non-standard"),
        ({"symbol": "VAC181019C00030000", "contract_size": "150"}, "a size of 150"),
        ({"symbol": "VAC2181019C00030000"}, "no memo or report gives the terms that VAC2 had"),
        ({"date": "2018-08-31"}, "the first known terms of VAC1 are from 2018-09-04"),
        ({"symbol": "ILG181019C00030000"}, "no close for ILG on 2018-09-04: ILG became VAC1"),
    ],
)
def test_a_bad_row_has_a_problem_and_fails_no_other(row, problem):
    good = {"symbol": CALL, "date": DAY, "strike": "30", "type": "call"}
    good |= {"ss_flag": "0", "contract_size": "100"}
    first, bad, last = enriched([good, good | row, good])
    assert first == last and (first["price"], first["problem"]) == (PRICE, None)
    assert problem in bad["problem"]
    assert [bad[name] for name in ("price", "in_the_money", "intrinsic", "priced_at")] == [None] * 4


def test_a_row_with_no_symbol_is_read_from_its_parts():
    rows = [PARTS | {"option_symbol": symbol, "date": DAY} for symbol in (CALL, "", None)]
    assert column(enriched(rows), "contract") == [CALL] * 3


def test_a_chain_with_no_rows_gains_the_columns():
    assert enriched({"contractSymbol": pa.array([], pa.string())}, as_of=DAY) == []

"""`Book` and `watch`, with the numbers, days and tables that Python's users have."""

import asyncio
import pickle
import threading
import warnings
from datetime import date, datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import underlier
from tests.client.test_functions import SAMPLES, python
from tests.web.site import recent, unserved_site
from underlier import UnderlierError
from underlier.client import running

DAYS = pd.to_datetime(["2018-06-01", "2018-06-04"])
WIDE = pd.DataFrame({"WYND": [48.71, 49.68], "WH": [61.40, 63.16]}, DAYS)
LONG = WIDE.rename_axis("date").reset_index().melt("date", var_name="symbol", value_name="close")
CALL = "WYND1180720C00110000"


@pytest.fixture(scope="module")
def book():
    return underlier.Book(SAMPLES)


@pytest.mark.parametrize("kind", [float, np.float64, np.float32, str, Decimal])
def test_a_float_is_its_shortest_decimal(book, kind):
    quotes = {"WYND": kind("48.71"), "WH": np.int64(61)}
    assert book.price("WYND1", quotes).price == Decimal("109.71")
    assert book.explain(CALL, quotes, premium=kind("0.35")).premium_cost == 35


def test_a_row_of_a_table_is_a_list_of_prices(book):
    assert book.price("WYND1", WIDE.astype("float32").iloc[0]).price == Decimal("110.11")
    assert book.price("WYND1", pd.Series({"WYND": 48.71, "WH": None})).waiting == ("WH",)


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame, pa.table])
def test_so_is_a_table_of_symbols_and_prices(book, kind):
    quotes = kind({"Symbol": ["wynd", "WH", "VAC"], "Close": [48.71, 61.4, None]})
    assert book.price("WYND1", quotes).price == Decimal("110.11")
    for held in ({CALL: 3}, [{"symbol": CALL, "quantity": np.int64(3)}]):
        assert book.value(held, quotes, as_of=DAYS[0]).totals.intrinsic_value == 33


@pytest.mark.parametrize(
    "day",
    [
        "2020-07-06",
        date(2020, 7, 6),
        datetime(2020, 7, 6, 23),
        np.datetime64("2020-07-06"),
        np.datetime64("2020-07-06", "ns"),
        pd.Period("2020-07-06"),
        pd.Timestamp("2020-07-06", tz="UTC"),
        pd.Timestamp("2020-07-07 01:30", tz="UTC"),
    ],
)
def test_ways_to_give_a_day(book, day):
    assert book.terms("WCC1", as_of=day).status == "provisional"
    assert book.terms("WCC1", as_of="2020-07-07").status == "final"


@pytest.mark.parametrize(
    ("call", "why"),
    [
        (lambda book: book.price("VAC1", {"VAC": float("nan")}), "VAC: nan is not a finite"),
        (lambda book: book.price("VAC1", {"VAC": True}), "is not a number"),
        (lambda book: book.price("VAC1", {"VAC": None}), "is not a number"),
        (lambda book: book.price("VAC1", {"VAC": -1.5}), "is negative"),
        (lambda book: book.price("VAC1", LONG), "prices by symbol"),
        (lambda book: book.price(1, {}), "is not a symbol"),
        (lambda book: book.price("VAC1", {}, as_of=pd.NaT), "is not a day"),
        (lambda book: book.price("VAC1", {}, as_of="09/04/2018"), "is not a day"),
        (lambda book: book.price("VAC1", {}, as_of=20180904), "is not a day"),
        (lambda book: book.price("VAC1", at="2018-09-04T10:00"), "needs Book.live"),
        (lambda book: book.terms("ILG"), "ILG became VAC1"),
        (lambda book: book.value(7), "positions cannot be read from"),
        (lambda book: book.replay(pd.DataFrame({"a": [1]})), "^table 1"),
        (lambda book: book.replay(WIDE.WH.rename("Close")), "as {'SYM': table}"),
        (lambda book: book.replay(LONG, root="WYND1"), "no option 'root'"),
        (lambda book: book.enrich(LONG, {}), "give the stocks' prices"),
        (lambda book: book.export("all"), "is not a table"),
        (lambda book: underlier.Book(None), "a memo cannot be read from"),
    ],
)
def test_bad_input(book, call, why):
    with pytest.raises(UnderlierError, match=why):
        call(book)


@pytest.mark.parametrize(
    "closes",
    [
        WIDE,
        WIDE.astype("float32"),
        WIDE.tz_localize("America/New_York"),
        WIDE.tz_localize("UTC"),
        WIDE.to_period("D"),
        LONG,
        LONG.iloc[::-1],
        LONG.astype({"symbol": "category", "date": str}),
        LONG.set_index(["date", "symbol"]),
        LONG.set_index(["date", "symbol"])["close"],
        {symbol: WIDE[symbol] for symbol in WIDE},
        {symbol: WIDE[[symbol]].set_axis(["Close"], axis=1) for symbol in WIDE},
        pd.concat({"Close": WIDE, "Open": WIDE - 1}, axis=1),
        pd.concat({"Close": WIDE, "Open": WIDE - 1}, axis=1).swaplevel(axis=1),
        pl.from_pandas(LONG),
        pl.from_pandas(LONG).lazy(),
        pa.Table.from_pandas(LONG),
    ],
)
def test_closes_in_any_shape_give_a_table_of_their_kind(book, closes):
    with warnings.catch_warnings(action="error"):
        prices = book.replay(closes, roots=["WYND1"], end=DAYS[-1])
    kinds = {pl.DataFrame: pl.DataFrame, pl.LazyFrame: pl.DataFrame, pa.Table: pa.Table}
    assert type(prices) is kinds.get(type(closes), pd.DataFrame)
    rows = pa.table(prices).select(["time", "price"]).drop_null().to_pylist()
    by_hour = {f"{row['time']:%d %H}": row["price"] for row in rows}
    assert by_hour == {"01 16": 110.11, "04 16": 112.84}
    assert list(pa.table(book.closes(closes, roots="WYND1"))["price"].to_numpy()) == [
        110.11,
        112.84,
    ]


def test_pandas_takes_prices_as_rows(book, tmp_path):
    LONG.to_csv(file := tmp_path / "closes.csv", index=False)
    prices = underlier.replay_prices(SAMPLES, file, roots="WYND1", start="2018-06-04")
    assert pd.DataFrame(prices).iloc[-1][["root", "price"]].tolist() == ["WYND1", Decimal("112.84")]
    rows = pickle.loads(pickle.dumps(book.replay(file, roots="WYND1")))
    assert rows.to_pandas().legs.iloc[-1] == {"WYND": 49.68, "WH": 63.16}
    assert rows.to_polars(floats=False)["price"][-1] == rows[-1].price == Decimal("112.84")


def test_enrich_keeps_the_index_and_the_types(book):
    chain = pd.DataFrame(
        {
            "quote_date": DAYS[[0, 1, 1]],
            "contract": pd.Categorical([CALL, CALL, "WH180720P00060000"]),
            "bid": [3.0, 4.5, 1.0],
            "ask": [3.2, 4.7, 1.2],
            "note": [1, "--", None],
        },
        index=[7, 7, 3],
    )
    enriched = book.enrich(chain, WIDE, rate=0.02)
    pd.testing.assert_frame_equal(enriched[chain.columns], chain)
    assert enriched.underlier_price.tolist() == [110.11, 112.84, 63.16]
    assert len(enriched[enriched.underlier_in_the_money]) == 2
    assert 0.1 < enriched.underlier_iv.iloc[0] < 0.3 and "underlier_price" not in chain
    assert list(book.enrich(chain.iloc[:0], WIDE, rate=0.02)) == list(enriched)
    pd.testing.assert_frame_equal(book.enrich(enriched, WIDE, rate=0.02), enriched)


@pytest.mark.parametrize("kind", [pl.DataFrame, pa.table])
def test_enrich_gives_the_kind_that_it_got(book, kind):
    chain = kind({"contract": [CALL, "ZZZ180720C00010000"]})
    with pytest.warns(UserWarning, match="Priced 1 of 2 rows") as caught:
        enriched = book.enrich(chain, WIDE.iloc[0], as_of=DAYS[0], floats=False)
    assert type(enriched) is type(chain) and caught[0].filename == __file__
    assert pa.table(enriched)["underlier_price"].to_pylist() == [Decimal("110.11"), None]


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame, pa.table])
def test_positions_as_a_table(book, kind):
    held = kind({"Account": ["IRA"], "Symbol": ["WYN180720C00110000"], "Quantity": [-2.0]})
    valued = book.value(held, LONG, as_of="2018-06-04", close=True)
    assert valued.totals.intrinsic_value == -568
    assert valued.positions.to_polars()["contract"].to_list() == [CALL]
    assert '"intrinsic_value":"-568"' in valued.model_dump_json()
    changes = book.changes("2018-06-01", until="2018-06-30", positions=held).to_pandas()
    assert changes[["root", "accounts"]].values.tolist() == [["WYND1", "IRA"]]


def test_positions_with_columns_of_their_own():
    held = pd.DataFrame({"what": [CALL], "how many": [3]})
    columns = {"contract": "what", "quantity": "how many"}
    valued = underlier.value(held, SAMPLES, WIDE, as_of=DAYS[0], columns=columns)
    assert valued.totals.intrinsic_value == 33


def test_offline_use_needs_no_kafka_client_and_no_dataframe_library():
    script = f"""
import sys
sys.modules.update(pandas=None, polars=None, numpy=None, fcntl=None, uvloop=None, resource=None)
from underlier import *
book = Book({str(SAMPLES)!r})
print(book.price("VAC1", {{"VAC": 118.28}}).price, book.export().to_arrow().num_rows > 0)
print([name for name in ("aiokafka", "confluent_kafka", "faust") if name in sys.modules])
"""
    assert python(script) == ["34.2662", "True", "[]"]


async def test_watch_and_a_live_book_work_beside_a_running_loop(memory, monkeypatch):
    """As in a notebook."""
    monkeypatch.setattr(running, "_FRESH_SECONDS", 0)
    async with unserved_site(memory) as site:
        book, prices = (
            underlier.Book.live(memory.address),
            underlier.watch("WYND1", broker=memory.address),
        )
        assert next(prices).price == Decimal("110.11")
        then = pd.Timestamp.now("UTC")
        await asyncio.sleep(0.01)
        await site.adjust(recent("ASH1", 1, {"ASH": 10}))
        await site.quote({"WH": "62"})
        await site.feed({"ASH": "20"})
        assert next(prices).price == book.price("WYND1").price == Decimal("110.71")
        prices.close()
        assert book.price("WYND1", at=then).price == Decimal("110.11")
        assert book.price("ASH1", {"ASH": 20}).price == 2
        assert book.value(b"Symbol,Quantity\nASH,3\n").totals.market_value == 60
    assert "underlier" not in [thread.name for thread in threading.enumerate()]

    # A program may end with its loop still open.
    script = "import underlier; prices = underlier.watch('WYND1'); print(next(prices).price)"
    assert python(script, UNDERLIER_BROKER=memory.address) == ["110.71"]
    monkeypatch.setenv("UNDERLIER_PREFIX", "other.")
    with pytest.raises(UnderlierError, match="there is no topic other"):
        next(underlier.watch(broker=memory.address))


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame, pa.table])
def test_enriching_again_leaves_no_volatility_from_other_prices(book, kind):
    chain = kind({"date": ["2018-06-01"], "contract": [CALL], "mid": [3.0], "underlier_mine": [1]})
    again = book.enrich(book.enrich(chain, WIDE, rate=0.02), WIDE * 2)
    (row,) = pa.table(again).to_pylist()
    assert (row["underlier_price"], row["underlier_mine"]) == (220.22, 1)
    assert row.keys().isdisjoint({"underlier_iv", "underlier_delta", "underlier_leg_deltas"})


def test_a_chain_that_names_no_roots_is_not_taken_as_ordinary_in_silence(book):
    row = {"ticker": "WYND", "expiration": "2018-07-20", "right": "C", "strike": 110}
    with pytest.warns(UserWarning, match="taken as ordinary") as warned:
        book.enrich(pd.DataFrame([row]), WIDE, as_of="2018-06-01")
    assert warned[0].filename == __file__


def test_messages_name_arguments_and_not_flags(book):
    with pytest.raises(UnderlierError, match='give `as_of`, or columns="date=COLUMN"'):
        book.enrich(pd.DataFrame({"contract": [CALL]}), WIDE)
    with pytest.warns(UserWarning, match="no date: give `as_of`"):
        book.enrich(pd.DataFrame({"contract": CALL, "date": ["2018-06-01", None]}), WIDE)
    with pytest.raises(UnderlierError, match=r"use explain_root\('WYND1'\)"):
        book.explain("wynd1")

"""`underlier enrich` on files: a broker's real chain, vendors' layouts, and each output."""

import csv
import io
import json
from collections import Counter
from decimal import Decimal

import duckdb
import pyarrow.parquet as pq
import pytest

from tests.client.test_functions import SAMPLES
from tests.support import in_process, json_lines

ILG = SAMPLES / "2018-08-31-ilg.txt"


@pytest.fixture
def on_vac(shared):
    return (
        "--memos",
        ILG,
        "--quotes",
        shared / "quotes/nasdaq_VAC.csv",
    )


def enrich_dis(shared, *flags, report=None):
    folder = shared / "options"
    inputs = "--memos", report or folder / "dis-report.txt", "--quotes", folder / "dis-closes.csv"
    return in_process("enrich", folder / "dis-chain.json", *inputs, "--json", *flags)


def market_doubts(rows):
    codes = ("ask-below-intrinsic", "outside-parity")
    return Counter(
        code for row in rows for code in codes if code in (row["underlier_doubts"] or "")
    )


def test_a_brokers_real_chain(shared):
    done = enrich_dis(shared)
    rows = json_lines(done)
    prices = Counter((r["symbol"][:4], r["underlier_price"], r["underlier_terms"]) for r in rows)
    assert prices.pop(("DIS_", "175.99", "ordinary")) == 214
    assert prices.keys() == {("DIS1", "68.3474", "indicative"), ("DIS2", "68.1503", "indicative")}
    wrong = [r for r in rows if r["nonStandard"] and r["inTheMoney"] != r["underlier_in_the_money"]]
    assert len(wrong) == 8 and {row["strikePrice"] for row in wrong} == {60, 65}
    assert not market_doubts(rows)
    assert "276 rows at that day's close" in done.stderr and "62 rows on indicative" in done.stderr


@pytest.mark.parametrize(("shares", "ask_is_low"), [("36", True), ("30", False)])
def test_the_real_market_finds_three_shares_too_many_or_few(shared, tmp_path, shares, ask_is_low):
    report = tmp_path / "report.txt"
    text = (shared / "options/dis-report.txt").read_text()
    report.write_text(
        text.replace("DIS                     33", f"DIS                     {shares}")
    )
    found = market_doubts(json_lines(enrich_dis(shared, report=report)))
    assert found["outside-parity"] >= 10
    assert found["ask-below-intrinsic"] or not ask_is_low


def test_volatility_and_delta_are_the_brokers_on_ordinary_rows(shared):
    rows = json_lines(enrich_dis(shared, "--rate", "0.001", "--all"))
    march = [
        r for r in rows if r["symbol"].startswith("DIS_0319") and 140 <= r["strikePrice"] <= 210
    ]
    compared = [row for row in march if not row["underlier_in_the_money"]]
    assert len(compared) == 14
    for row in compared:
        assert 100 * row["underlier_iv"] == pytest.approx(row["volatility"], abs=0.5)
        assert row["underlier_delta"] == pytest.approx(row["delta"], abs=0.005)
    assert all(
        (row["underlier_iv"] is None) != (row["underlier_iv_problem"] is None) for row in rows
    )


@pytest.mark.parametrize(
    "name", ["cboe-eod", "optionmetrics", "orats-strikes", "thetadata-option-eod"]
)
def test_a_vendors_csv_comes_back_whole_with_the_price(shared, on_vac, name):
    path = shared / f"options/vac-{name}.csv"
    lines = in_process("enrich", path, *on_vac).stdout.splitlines()
    for given, line in zip(path.read_text().splitlines(), lines, strict=True):
        assert line.startswith(given + ",")
    first = next(csv.DictReader(lines))
    assert (first["underlier_price"], first["underlier_multiplier"]) == ("34.2662", "100")
    assert first.get("underlier_intrinsic", first.get("underlier_call_intrinsic")) == "4.2662"


def test_cboes_quote_table_has_its_date_above_and_each_title_twice(on_vac, tmp_path):
    path = tmp_path / "quotedata.csv"
    path.write_text(
        'Marriott Vacations,Last: 118.28\n"Date: September 4, 2018 at 4:15 PM EDT",Bid: 118.27\n'
        "Expiration Date,Calls,Bid,Ask,Strike,Puts,Bid,Ask\n"
        "Fri Oct 19 2018,VAC1181019C00030000,4.4,4.6,30.00,VAC1181019P00030000,0.1,0.2\n"
    )
    (row,) = json_lines(in_process("enrich", path, *on_vac, "--json", "--rate", "0.02"))
    assert (row["Bid"], row["Bid.1"], row["underlier_price"]) == ("4.4", "0.1", "34.2662")
    assert row["underlier_call_delta"] > 0.8 and -0.2 < row["underlier_put_delta"] < 0


def test_massives_nested_snapshot(on_vac, tmp_path):
    path = tmp_path / "snapshot.json"
    details = {"ticker": "O:VAC1181019C00030000", "strike_price": 30, "shares_per_contract": 100}
    result = {"details": details, "last_quote": {"bid": 3, "ask": 3.2}}
    path.write_text(json.dumps({"status": "OK", "results": [result]}))
    (row,) = json_lines(in_process("enrich", path, *on_vac, "--json", "--as-of", "2018-09-04"))
    assert row["underlier_doubts"].startswith("ask-below-intrinsic")


def test_a_folder_is_one_history_and_odd_cells_survive(on_vac, tmp_path):
    for day in ("04", "05"):
        row = f'VAC1181019C00030000,2018-09-{day},-1.50,"a, ""b""\nc"'
        (tmp_path / f"{day}.csv").write_text(f"symbol,date,change,note\n{row}\n")
    rows = list(csv.DictReader(io.StringIO(in_process("enrich", tmp_path, *on_vac).stdout)))
    assert [(row["change"], row["note"]) for row in rows] == [("-1.50", 'a, "b"\nc')] * 2
    assert len({row["underlier_price"] for row in rows}) == 2
    (tmp_path / "06.csv").write_text("symbol,date\nVAC1181019C00030000,2018-09-06\n")
    assert (
        "its columns are not those of" in in_process("enrich", tmp_path, *on_vac, status=1).stderr
    )


def test_parquet_is_exact_and_floats_multiply_in_duckdb(shared, on_vac, tmp_path):
    exact, floats = tmp_path / "exact.parquet", tmp_path / "floats.parquet"
    in_process("enrich", shared / "options/vac-cboe-eod.csv", *on_vac, "--output", exact)
    assert pq.read_table(exact)["underlier_price"][0].as_py() == Decimal("34.2662")
    in_process("enrich", exact, *on_vac, "--output", floats, "--floats")
    assert pq.read_schema(floats).names == pq.read_schema(exact).names
    query = f"select underlier_intrinsic, underlier_price * underlier_multiplier from '{floats}'"
    assert duckdb.sql(query).fetchall() == [(4.2662, pytest.approx(3426.62)), (0, 11828)]


def test_a_typed_price_is_for_one_day(shared, tmp_path):
    path = tmp_path / "chain.csv"
    path.write_text("symbol,date\nVAC1181019C00030000,2018-09-04\nVAC1181019C00030000,2018-09-05\n")
    command = "enrich", path, "--memos", shared / "cases-more/memos/ilg.txt", "--quote", "VAC=100"
    assert "several days" in in_process(*command, status=1).stderr
    done = in_process(*command, "--as-of", "2018-09-05", "--json", "--strict", status=3)
    assert [row["underlier_price"] for row in json_lines(done)] == [None, "31.25"]
    assert "1 row: no close for VAC" in done.stderr


@pytest.mark.parametrize("command", ["export", "replay", "value"])
def test_floats_in_the_other_commands(on_vac, tmp_path, command):
    positions, output = tmp_path / "positions.csv", tmp_path / "out.parquet"
    positions.write_text("Symbol,Quantity\nVAC1181019C00030000,2\n")
    arguments, name, figure = {
        "export": (on_vac[:2], "multiplier", 100.0),
        "replay": ((*on_vac, "--to", "2018-09-04"), "price", 34.2662),
        "value": ((positions, *on_vac, "--as-of", "2018-09-04"), "intrinsic_value", 853.24),
    }[command]
    in_process(command, *arguments, "--floats", "--output", output)
    table = pq.read_table(output)
    assert "decimal" not in str(table.schema) and figure in table[name].to_pylist()
    rows = json_lines(in_process(command, *arguments, "--floats", "--format", "jsonl"))
    assert figure in [row[name] for row in rows]


THETADATA = {
    "second version": {
        "header": {"format": ["ms_of_day", "bid", "ask", "date"]},
        "response": [{
            "ticks": [[0, 0, 0, 20180904], [36000000, 4.4, 4.6, 20180904]],
            "contract": {"root": "VAC1", "expiration": 20181019, "strike": 30000, "right": "C"},
        }],
    },
    "third version": {
        "response": [{
            "contract": {"symbol": "VAC1", "expiration": "2018-10-19", "strike": 30, "right": "C"},
            "data": [{"timestamp": f"2018-09-04T{h}:00:00.000", "ask": 4.6} for h in ("09", "10")],
        }],
    },
}  # fmt: skip


@pytest.mark.parametrize("answer", THETADATA.values(), ids=THETADATA)
def test_each_tick_in_thetadatas_json_is_a_row_at_its_own_time(answer, tmp_path):
    (chain := tmp_path / "chain.json").write_text(json.dumps(answer))
    (quotes := tmp_path / "quotes.csv").write_text(
        "timestamp,symbol,price\n2018-09-04T13:59:00Z,VAC,100\n2018-09-04T19:59:00Z,VAC,120\n"
    )
    done = in_process("enrich", chain, "--memos", ILG, "--quotes", quotes, "--json", "--floats")
    assert [row["underlier_price"] for row in json_lines(done)] == [None, 31.25]

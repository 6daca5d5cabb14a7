"""`value` at the close: the expiry run, accounts, covered calls and carried stock."""

import csv
import io
import json
from datetime import date
from decimal import Decimal

import pytest

from tests.builders import at, held
from tests.contracts.books import DIVIDEND, MDU1, SPLIT, USO1, terms
from tests.support import in_process, json_lines
from underlier.book.archive import Archive
from underlier.closes.stocks import StockCloses
from underlier.contracts.desk.expiry import closing_day
from underlier.contracts.marks import Marks
from underlier.contracts.valuation import value_file
from underlier.model.adjustment import CashInLieu
from underlier.model.errors import UnderlierError
from underlier.samples import memo_paths
from underlier.sources.memo_files import read_memos
from underlier.sources.positions.reader import read_positions

SAMPLES = memo_paths()[0].parent


def valued(text, facts=(), quotes=None, day="2021-06-18", **options):
    rows, today = read_positions(text.encode(), "the file", None, None), date.fromisoformat(day)
    marks = Marks(quotes or {})
    if options.get("expiring"):
        marks = Marks.of_closes(quotes, StockCloses(), today)
    positions, tally = value_file(Archive(facts), rows, marks, today=today, **options)
    return list(positions), tally.totals()


@pytest.fixture
def command(tmp_path):
    def run(positions, *flags, quotes=(), **options):
        (tmp_path / "book.csv").write_text(positions)
        if quotes:
            (tmp_path / "q.jsonl").write_text("".join(json.dumps(q) + "\n" for q in quotes))
            flags += ("--quotes", tmp_path / "q.jsonl")
        return in_process("value", tmp_path / "book.csv", "--memos", SAMPLES, *flags, **options)

    return run


VAC_CALLS = "Symbol,Quantity\nVAC1181019C00030000,10\nVAC1181116C00030000,1\nVAC,5\n"
VAC_QUOTES = [
    {"symbol": "VAC", "ts": "2018-10-19T16:00:01-04:00", "last": "92.55", "conditions": "6"},
    {"symbol": "VAC", "ts": "2018-10-19T18:30:00-04:00", "bid": "90.90", "ask": "91.10"},
]


def test_an_after_hours_price_that_changes_moneyness_is_warned_of(command):
    done = command(VAC_CALLS, "--as-of", "2018-10-19", "--json", quotes=VAC_QUOTES)
    expiring, later, _ = json_lines(done)
    assert (expiring["underlying_price"], expiring["close_price"]) == ("29.765", "30.02075")
    assert later["close_price"] is None
    assert "after-hours prices change the moneyness of row 2" in done.stderr


@pytest.mark.parametrize("day", ["2018-10-19", "2018-10-20"])
def test_close_and_expiring_use_the_closing_print(command, day):
    rows = json_lines(command(VAC_CALLS, "--as-of", day, "--close", "--json", quotes=VAC_QUOTES))
    assert [row["underlying_price"] for row in rows] == ["30.02075", "30.02075", "92.55"]
    done = command(VAC_CALLS, "--as-of", day, "--expiring", "--format", "csv", quotes=VAC_QUOTES)
    (row,) = csv.DictReader(io.StringIO(done.stdout))
    assert (row["exercised"], row["near_strike"], row["ts"]) == ("true", "true", "1539979201000")
    assert (row["exercise_shares"], row["exercise_cash"]) == ("VAC=160", "-15250")
    assert (row["held"], row["waiting"], len(row["adjustment_id"])) == ("", "", 20)
    assert "Near the strike" in done.stderr


def test_an_earlier_days_close_is_no_close(command):
    (row, *_) = json_lines(
        command(VAC_CALLS, "--as-of", "2018-10-18", "--close", "--json", quotes=VAC_QUOTES)
    )
    assert (row["underlying_price"], row["waiting"]) == (None, ["VAC"])


def test_the_close_that_is_meant():
    monday_noon, friday = at("2021-06-21", 12), date(2021, 6, 18)
    assert closing_day(monday_noon, None, expiring=False) == friday
    assert closing_day(at("2021-06-19", 9), None, expiring=True) == friday
    assert closing_day(at("2018-11-23", 13.1), None, expiring=True) == date(2018, 11, 23)
    with pytest.raises(UnderlierError, match="2021-06-21 has no close yet"):
        closing_day(monday_noon, None, expiring=True)


def test_occ_exercises_from_one_cent_in_the_money():
    rows = ["A210618C00050000,1", "B210618C00050000,1", "C210618P00050000,-2", "D210618C00050000,1"]
    rows += ["E210618C00050000,1", "SPX210618C04000000,1", "F1210618C00005000,1"]
    rows += ["F1210716C00005000,1", "A210716C00010000,1", "Z,7"]
    quotes = {"A": "50.01", "B": "50.009", "C": "49.99", "D": "45", "SPX": "4100"}
    positions, totals = valued("\n".join(["Symbol,Qty", *rows]), quotes=quotes, expiring=True)
    assert [p.exercised for p in positions] == [True, False, True, False, None, None, None]
    assert (totals.shares, totals.cash) == ({"A": 100, "C": 200}, -15000)
    assert (totals.near_strike, totals.left_out, totals.stocks) == ((2, 3, 4), 3, {"Z": 7})


def test_the_totals_file_has_accounts_cover_and_a_close_that_may_be_after_hours(command, tmp_path):
    text = "Account,Symbol,Qty\nann,VAC1181019C00030000,10\nbob,VAC1181019C00030000,-10\n"
    late = {"symbol": "VAC", "ts": "2018-10-19T16:00:30-04:00", "last": "92.5"}
    flags = "--as-of", "2018-10-19", "--expiring", "--json", "--totals", tmp_path / "totals.json"
    assert len(json_lines(command(text, *flags, quotes=[*VAC_QUOTES, late]))) == 2
    totals = json.loads((tmp_path / "totals.json").read_text())
    assert [account["cash"] for account in totals["accounts"].values()] == ["-15250", "15250"]
    assert [(u["account"], u["lacking"]) for u in totals["uncovered"]] == [("bob", {"VAC": "160"})]
    assert any("VAC at 92.55 and then 92.5." in note for note in totals["notes"])


def test_accounts_do_not_net():
    text = "Account,Symbol,Qty\nann,A210618C00050000,10\nbob,A210618C00050000,-10\nann,A,1000\n"
    _, totals = valued(text, quotes={"A": "51"})
    assert (totals.shares, totals.cash) == ({"A": 0}, 0)
    sums = {name: (a.shares["A"], a.cash, a.stocks) for name, a in totals.accounts.items()}
    assert sums == {"ann": (1000, -50000, {"A": 1000}), "bob": (-1000, 50000, {})}
    assert [(u.account, u.lacking) for u in totals.uncovered] == [("bob", {"A": 1000})]
    assert valued("Symbol,Qty\nA,1\n", quotes={"A": "51"})[1].accounts == {}


@pytest.mark.parametrize(
    ("rows", "lacking"),
    [
        (["A,200"], []),
        (["A,150"], [50]),
        (["A,-100"], [200]),
        (["A,200", "A210917C00060000,-1"], [100]),
        (["A210917C00060000,2"], []),
        (["A210618C00060000,2"], [200]),
        (["A,100", "A210716C00060000,2", "A210917C00060000,-1"], []),
    ],
)
def test_stock_and_later_long_calls_cover_even_with_no_price(rows, lacking):
    _, totals = valued("\n".join(["Symbol,Qty", "A210716C00050000,-2", *rows]))
    assert [call.lacking["A"] for call in totals.uncovered] == lacking


def test_the_table_says_what_a_call_lacks_after_a_spin_off(command):
    done = command("Symbol,Qty\nHLT,333\nHLT1170120C00025000,-10\n", "--as-of", "2017-01-04")
    assert "HLT1170120C00025000, is not covered: it lacks 100 HGV, 200 PK." in done.stdout


def test_a_covered_call_stays_covered_when_its_stock_is_carried(command):
    text = "Symbol,Qty\nWYN,500\nWYN180720C00110000,-5\n"
    flags = ("--as-of", "2018-06-01", "--quote", "WYND=48.71", "--quote", "WH=61.40", "--json")
    assert "lacks 500 WYND, 500 WH" in command(text, *flags, "--held-on", "2018-05-31").stderr
    done = command(text, *flags, "--held-on", "2018-05-31", "--carry-stock")
    parts = [(r["row"], r["given"], r["position"], r["carried_from"]) for r in json_lines(done)]
    assert parts[:2] == [(2, "WYND", "500", "WYN"), (2, "WH", "500", "WYN")]
    assert "not covered" not in done.stderr
    assert "--held-on" in command(text, *flags, "--carry-stock", status=1).stderr


def with_fraction(base, symbol, fraction, **fields):
    part = CashInLieu(symbol=symbol, quantity=fraction, approximate=len(fraction) > 4)
    return base.changed(deliverable=[*base.deliverable, part], status="provisional", **fields)


THIRD = with_fraction(terms("T1", "2021-05-03", {"T": 33}, was="T"), "T", "0.3333")
MERGED = terms("B1", "2021-05-03", {"B": 16}, "1475", was="A", kinds=["merger"])
PENDING = with_fraction(MERGED, "B", "0.5")
SETTLED = terms(
    "B1", "2021-05-03", {"B": 16}, "1530", was="A", kinds=["settlement"], memo_date="2021-05-09"
)
ONWARD = terms("ABC1", "2022-03-01", {"ABC": 50}, was="XYZ")


@pytest.mark.parametrize(
    ("facts", "row", "became"),
    [
        ([MDU1], "MDU,10", {"MDU": 10, "ECG": 2}),
        ([SPLIT, ONWARD], "XYZ,-10", {"ABC": -20}),
        ([THIRD], "T,300", {"T": 100}),
        ([DIVIDEND], "JD,100", {"JD": 100, None: 124}),
        ([PENDING], "A,1000", {"B": 165, None: 14750}),
        ([PENDING, SETTLED], "A,1000", {"B": 165, None: 14750}),
        ([MDU1], "OTHER,10", {"OTHER": 10}),
    ],
)
def test_stock_is_carried_at_the_memos_ratio(facts, row, became):
    options = {"day": "2025-01-02", "held_on": date(2020, 1, 2), "carry_stock": True}
    positions, _ = valued(f"Symbol,Qty\n{row}\n", facts, **options)
    assert {p.given: p.position or p.market_value for p in positions} == became


@pytest.mark.parametrize(
    ("facts", "stock", "why"),
    [
        ([USO1], "USO", "cash may be for a fraction"),
        ([SETTLED], "A", "cash may be for a fraction"),
        ([MERGED.changed(kinds=["merger", "election"])], "A", "could choose"),
        ([MERGED.changed(status="anticipated")], "A", "only anticipated"),
        ([held("m", "A", number=7)], "A", "memo 7 names A"),
    ],
)
def test_stock_with_no_ratio_has_a_problem(facts, stock, why):
    options = {"held_on": date(2020, 1, 2), "carry_stock": True}
    (row,), totals = valued(f"Symbol,Qty\n{stock},800\n", facts, {stock: "9"}, **options)
    assert why in row.problem
    assert totals.stocks == {}


def test_stock_whose_memo_is_only_in_occs_index_has_a_problem(shared):
    index = read_memos([shared / "occ/memo-index.csv"])
    options = {"day": "2025-05-05", "held_on": date(2025, 4, 25), "carry_stock": True}
    (gone, kept), _ = valued("Symbol,Qty\nAVTE,100\nIBM,5\n", index, {"IBM": "9"}, **options)
    assert "AVTE had an event, and we lack" in gone.problem
    assert kept.market_value == 45


def test_an_adjustment_within_days_is_a_field_and_a_remark():
    text = "Symbol,Qty\nUSO200717C00002500,1\nUSO,100\nUSO200424C00002500,1\n"
    option, stock, sooner = valued(text, [USO1], {"USO": Decimal("2.13")}, "2020-04-23")[0]
    assert option.next_adjustment == stock.next_adjustment == date(2020, 4, 29)
    assert (option.remarks(), sooner.next_adjustment) == (["adjusted on 2020-04-29"], None)
    assert valued(text, [USO1], day="2020-04-01")[0][0].next_adjustment is None

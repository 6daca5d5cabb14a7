import csv
import io
import json
from datetime import date
from decimal import Decimal

import pandas as pd
import pytest
from typer.testing import CliRunner

import underlier
from tests.builders import at, held, tick
from tests.contracts.books import DIVIDEND, MDU1, SPLIT, USO1, terms
from underlier.book.archive import Archive
from underlier.cli.main import app
from underlier.contracts.marks import Marks
from underlier.contracts.valuation import value_file
from underlier.pricing.rules import Rules
from underlier.samples import memo_paths
from underlier.sources.positions.quotes import marks_from_files
from underlier.sources.positions.reader import read_positions
from underlier.sources.quotes.options import QuoteOptions, QuotePath
from underlier.sources.quotes.skips import Skips

SAMPLES = memo_paths()[0].parent
BOOK = """\
Symbol,Quantity,Account
WYN   180720C00110000,-5,007
WYND1 07/20/2018 115 P,2,=1+1
WH,300,
WH180720C00065000,1,
XYZ1180720C00010000,4,
Cash,,
Total,302,
"""
QUOTES = ("--quote", "WYND=48.71", "--quote", "WH=61.40", "--as-of", "2018-06-01")


def value(facts, lines, quotes, day, header="Symbol,Qty", **days):
    positions = read_positions("\n".join([header, *lines]).encode(), "positions")
    days = {name: date.fromisoformat(text) for name, text in {"today": day, **days}.items()}
    valued, tally = value_file(Archive(facts), positions, Marks(quotes), **days)
    found = list(valued)
    return *found, tally.totals()


def test_exercise_is_signed_for_calls_and_puts_long_and_short():
    lines = ["USO1200717C2.5,10", "USO1200717C2,-3", "USO1200717P3,1", "USO1200717P4,-2"]
    *found, totals = value([USO1], [*lines, "USO1200717C9,7"], {"USO": "20.70"}, "2020-07-01")
    figures = [(f.intrinsic_value, f.exercise_shares["USO"], f.exercise_cash) for f in found]
    assert [tuple(map(str, row)) for row in figures] == [
        ("65.8", "120", "-2418.2"),
        ("-169.74", "-36", "575.46"),
        ("43.42", "-12", "291.82"),
        ("-286.84", "24", "-783.64"),
        ("0", "84", "-6242.74"),
    ]
    assert (totals.shares, totals.cash) == ({"USO": 96}, Decimal("-2334.56"))
    assert totals.intrinsic_value == 96 * Decimal("20.70") + totals.cash
    assert (totals.options, totals.left_out, totals.notes) == (5, 0, ())


def test_a_split_multiplies_the_position_and_the_other_reading_is_told():
    found, totals = value([SPLIT], ["XYZ210618C400,-2"], {"XYZ": "101"}, "2021-06-01")
    assert (found.contract, found.position) == ("XYZ210618C00100000", -8)
    assert (found.intrinsic_value, found.alternatives[0].intrinsic_value) == (-800, 0)
    assert "--held-on" in totals.notes[0]


@pytest.mark.parametrize(
    ("header", "line", "days"),
    [
        ("Symbol,Qty", "XYZ210618C100,1", {"held_on": "2021-06-01"}),
        ("Symbol,Qty,As of", "XYZ210618C100,1,2021-05-28", {}),
        ("Positions as of 05/28/2021\nSymbol,Qty", "XYZ210618C100,1", {}),
    ],
)
def test_the_day_of_the_symbols_settles_it(header, line, days):
    found, _ = value([SPLIT], [line], {"XYZ": "101"}, "2021-06-01", header, **days)
    assert (found.strike, found.position, found.intrinsic_value) == (100, 1, 100)
    assert found.alternatives == ()


def test_an_odd_strike_is_not_cut_again():
    found, _ = value([DIVIDEND], ["JD220701P60.76,1"], {"JD": "60"}, "2022-06-01")
    assert (found.strike, found.intrinsic_value, found.remarks()) == (Decimal("60.76"), 76, [])


def test_ordinary_options_and_index_options():
    lines = ["BRKB250117C400,2", "SPXW250117P6000,-1", "MDU250117C10,1"]
    quotes = {"BRK.B": "450", "SPX": "5900", "MDU": "30"}
    stock, index, early, totals = value([MDU1], lines, quotes, "2024-10-28")
    assert (stock.intrinsic_value, stock.adjustment_id) == (10_000, None)
    assert (index.exercise_shares, index.exercise_cash) == (None, -10_000)
    assert (early.root, early.notes) == ("MDU", ("It is adjusted on 2024-11-01.",))
    assert (totals.shares, totals.cash) == ({"BRK.B": 200, "MDU": 100}, -91_000)


@pytest.mark.parametrize(
    ("line", "why"),
    [
        ("ABC1250117C10,1,,", "no accepted memo gives terms for ABC1"),
        ("ABC250117C10,1,12,", "gives it a multiplier of 12"),
        ("ABC250117C10,1,,CALL ABC ADJ", "calls it adjusted"),
        ("MDU1250117C10,1,,", "no price for ECG, MDU"),
    ],
)
def test_what_may_be_adjusted_is_never_taken_as_ordinary(line, why):
    header = "Symbol,Qty,Multiplier,Description"
    found, totals = value([MDU1], [line], {"ABC": "20"}, "2024-12-02", header)
    assert why in found.problem.replace("MDU, ECG", "ECG, MDU")
    assert (found.intrinsic_value, totals.intrinsic_value, totals.left_out) == (None, 0, 1)
    *unused, left_out = totals.notes
    assert left_out == "The totals leave out 1 row that cannot be valued (row 2)."
    # ABC is no known leg of ABC1 or of MDU1.
    assert [note.split(".")[0] for note in unused] == ["Not used: the price given for ABC"] * (
        not line.startswith("ABC25")
    )


def test_a_ticker_that_another_company_takes_up():
    bought = terms("CZR1", "2020-07-24", {}, "1241.03", was="CZR")
    old, _ = value([bought], ["CZR210115C15,1"], {}, "2020-08-03")
    assert (old.root, old.intrinsic_value, old.alternatives) == ("CZR1", 0, ())
    either, _ = value([bought], ["CZR210115C15,1"], {"CZR": "35"}, "2020-08-03")
    assert [other.intrinsic_value for other in either.alternatives] == [2000]
    cashed = terms("CZR", "2015-07-24", {}, "1241.03")
    anew, _ = value([cashed], ["CZR210115C15,1"], {"CZR": "35"}, "2020-08-03")
    assert (anew.intrinsic_value, anew.remarks()) == (2000, [])


def test_an_old_split_raises_no_doubt_about_an_ordinary_option():
    found, _ = value([SPLIT], ["XYZ270115C100,1"], {"XYZ": "101"}, "2026-06-01")
    assert (found.intrinsic_value, found.remarks()) == (100, [])


def test_todays_quote_is_no_price_for_a_contract_that_expired_before_a_split():
    positions = read_positions(b"XYZ210416C400,1\nXYZ210521C100,1\n", "positions")
    marks = Marks({}, [tick("XYZ", at("2021-06-01", 10), "101")])
    day = date(2021, 6, 1)
    (before, after), _ = value_file(Archive([SPLIT]), positions, marks, today=day)
    assert "quotes are from after a later adjustment" in before.problem
    assert (after.expired, after.underlying_price) == (True, 101)


def test_a_held_memo_on_an_ordinary_root_is_told():
    found, totals = value([held("m", "ABC")], ["ABC250117C10,1"], {"ABC": "20"}, "2024-12-02")
    assert (found.held, found.remarks()) == (("m",), ["named by a held memo"])
    assert "despite a doubt" in totals.notes[0]


def test_a_doubt_takes_the_value_away():
    first = terms("GUSH1", "2019-11-22", {"GUSH": 10}, was="GUSH", kinds=["reverse_split"])
    second = terms("GUSH2", "2020-03-24", {"GUSH": 2}, was="GUSH", kinds=["reverse_split"])
    found, totals = value([first, second], ["GUSH1200619C1,1"], {"GUSH": "20"}, "2020-04-01")
    assert (found.underlying_price, found.exercise_cash, totals.left_out) == (None, None, 1)
    assert found.problem == "its terms are in doubt (leg-changed)"


def test_expired_and_anticipated_contracts_are_summed_apart():
    hoped = MDU1.changed(status="anticipated", effective_date=None)
    quotes = {"USO": "20.70", "MDU": "15", "ECG": "64"}
    *_, totals = value([USO1, hoped], ["USO1200717C2.5,1", "MDU1250117C30,1"], quotes, "2024-10-28")
    assert (totals.options, totals.intrinsic_value, totals.shares) == (0, 0, {})
    assert totals.expired.intrinsic_value == Decimal("6.58")
    assert totals.indicative.shares == {"ECG": 25, "MDU": 100}
    assert all(note.startswith("The totals leave out 1 row") for note in totals.notes)


@pytest.fixture
def run(tmp_path):
    (tmp_path / "book.csv").write_text(BOOK)

    def run(*flags):
        command = ["value", tmp_path / "book.csv", "--memos", SAMPLES, *flags]
        return CliRunner().invoke(app, list(map(str, command)), catch_exceptions=False)

    return run


def test_json_has_a_line_for_each_row_with_the_names_of_explain(run):
    done = run(*QUOTES, "--json")
    lines = [json.loads(line) for line in done.stdout.splitlines()]
    assert [line["row"] for line in lines] == [2, 3, 4, 5, 6, 7, 8]
    assert [line["intrinsic_value"] for line in lines] == ["-55", "978", None, "0", *[None] * 3]
    quotes = {"WYND": "48.71", "WH": "61.40"}
    one = underlier.explain("WYN180720C00110000", SAMPLES, quotes, as_of=date(2018, 6, 1))
    apart = {"schema", "summary", "premium_cost", "intrinsic_value"}
    assert {k: v for k, v in json.loads(one.encode()).items() if k not in apart}.items() <= lines[
        0
    ].items()
    assert "The totals leave out 1 row that cannot be valued (row 6)." in done.stderr
    assert (done.exit_code, run(*QUOTES, "--strict").exit_code) == (0, 3)


def test_the_table_has_the_rows_and_the_totals(run):
    words = " ".join(run(*QUOTES).stdout.split())
    assert (
        "2 -5 WYND1 2018-07-20 110 call 110.1100 in -$55.00 -500 WYND, -500 WH, +$55,000" in words
    )
    assert "WH 300 -700 -400 WYND 0 -700 -700 Cash $78,000.00" in words


def test_spreadsheets_get_text_as_text(run, tmp_path):
    rows = list(csv.DictReader(io.StringIO(run(*QUOTES, "--format", "csv").stdout)))
    assert [(row["account"], row["quantity"]) for row in rows[:2]] == [
        ("007", "-5"),
        ("'=1+1", "2"),
    ]
    run(*QUOTES, "--output", tmp_path / "out.parquet")
    frame = pd.read_parquet(tmp_path / "out.parquet")
    assert (len(frame), list(frame["account"][:2])) == (7, ["007", "=1+1"])
    assert frame["underlying_price"][0] == Decimal("110.11")


def test_quote_files_give_the_days_last_price_and_none_from_before_the_event(run, tmp_path):
    (tmp_path / "q.csv").write_text(
        "Date,Symbol,Close\n2018-05-31,WYND,108\n2018-06-01,WH,61.40\n"
        "2018-06-04,WYND,49\n2018-06-05,WYND,50\n"
    )

    def first(day):
        done = run("--quotes", tmp_path / "q.csv", "--as-of", day, "--json")
        found = json.loads(done.stdout.splitlines()[0])
        return found["underlying_price"], found["waiting"], found["stale"]

    assert first("2018-06-01") == (None, ["WYND"], [])
    assert first("2018-06-04") == ("110.4", [], [])
    assert first("2018-06-08") == ("111.4", [], ["WH"])


def test_a_warning_about_the_quotes_is_passed_on(run, tmp_path):
    path = tmp_path / "WH.csv"
    path.write_text("Date,Close\n2018-06-01,53.609812\n")
    assert "adjusted" in run("--quotes", path, "--as-of", "2018-06-01").stderr
    with pytest.warns(UserWarning, match="adjusted"):
        underlier.value(BOOK.encode(), SAMPLES, quote_files=path, as_of=date(2018, 6, 1))


@pytest.mark.parametrize(("close", "used"), [("400", True), ("100", False)])
def test_a_close_that_a_later_split_restated_values_nothing(tmp_path, close, used):
    split = terms("OAK", "2020-08-31", {"OAK": 100}, kinds=["split"], strike_divisor=4)
    path = tmp_path / "OAK.csv"
    path.write_text(f"Date,Close\n2020-08-28,{close}\n2020-08-31,101\n")
    reading = [QuotePath.of(path)], QuoteOptions(), Rules(), Skips()
    marks = marks_from_files(Archive([split]), {}, *reading, date(2020, 8, 28))
    assert marks.has("OAK") == used


def test_the_python_api():
    quotes = {"WYND": "48.71", "WH": "61.40"}
    found = underlier.value(BOOK.encode(), SAMPLES, quotes, as_of=date(2018, 6, 1))
    assert (found.positions[0].intrinsic_value, found.totals.intrinsic_value) == (-55, 923)
    assert json.loads(found.model_dump_json())["positions"][2]["market_value"] == "18420"


@pytest.mark.parametrize(
    ("line", "value_or_why"),
    [
        ("12/100 (US$ 8.18) 17 JUL 20 2.5 CALL,10", Decimal("65.8")),
        ("12/100 (US$ 99) 17 JUL 20 2.5 CALL,10", "delivers 12 USO and $99, and no root in the"),
        ("100 (XOM 5) 17 JUL 20 2.5 CALL,10", "delivers 100 USO and 5 XOM, and no root in the"),
    ],
)
def test_a_deliverable_in_brackets_finds_its_root(line, value_or_why):
    _, found, _ = value([USO1], ["USO,", line], {"USO": "20.70"}, "2020-07-01", "Instrument,Qty")
    assert found.intrinsic_value == value_or_why or value_or_why in found.problem


@pytest.mark.parametrize(
    ("line", "why"),
    [
        ("ABC250117C10,5,3.10,3100", "its value is $3,100.00, but 5 x 3.1 x 100 is $1,550.00"),
        ("ABC250117C2500,5,,", "its strike is 2500 and its underlying 3.00"),
    ],
)
def test_figures_that_do_not_fit_the_terms_are_a_problem(line, why):
    found, totals = value([], [line], {"ABC": "3"}, "2024-12-02", "Symbol,Qty,Price,Value")
    assert why in found.problem
    assert totals.left_out == 1


def test_an_index_option_settles_in_cash_at_its_own_multiplier():
    lines = ["NANOS250117C270,2,11,22", "MXEA250117P2300,1,,"]
    quotes, header = {"NANOS": "280", "MXEA": "2290"}, "Symbol,Qty,Price,Value"
    nanos, mxea, totals = value([], lines, quotes, "2024-12-02", header)
    assert (nanos.intrinsic_value, mxea.intrinsic_value) == (20, 1000)
    assert (totals.shares, totals.cash) == ({}, 1020)

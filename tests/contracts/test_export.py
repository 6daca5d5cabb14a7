import json
from datetime import date
from decimal import Decimal

import duckdb
import pandas as pd
from typer.testing import CliRunner

from tests.book.papers import report
from tests.contracts.books import DIVIDEND, MERGER, SPLIT, USO1, terms
from underlier.book.archive import Archive
from underlier.cli.main import app
from underlier.contracts import reference
from underlier.samples import memo_paths

TODAY = date(2022, 6, 1)


def export(*flags):
    command = ["export", "--memos", memo_paths()[0].parent, *flags]
    return CliRunner().invoke(app, list(map(str, command)), catch_exceptions=False).stdout


def lines(*flags):
    return [json.loads(line) for line in export(*flags).splitlines()]


def test_each_component_holds_from_one_day_to_another():
    settled = terms("USO1", "2020-05-11", {"USO": 12}, "8.19", kinds=["settlement"])
    moved = terms("USO2", "2021-01-04", {"USO": 6}, was="USO1")

    def rows(as_of):
        found = reference.components(Archive([USO1, settled, moved]), TODAY, as_of)
        names = "root", "valid_from", "valid_to", "quantity", "amount"
        return [" ".join(str(row[name]) for name in names) for row in found]

    whole = [
        "USO1 2020-04-29 2020-05-10 12 None",
        "USO1 2020-04-29 2020-05-10 None 8.18",
        "USO1 2020-05-11 2021-01-03 12 None",
        "USO1 2020-05-11 2021-01-03 None 8.19",
        "USO2 2021-01-04 None 6 None",
    ]
    assert rows(None) == whole
    assert (rows(date(2020, 5, 10)), rows(date(2020, 5, 11))) == (whole[:2], whole[2:4])


def test_a_doubt_goes_with_the_terms_and_keeps_them_from_alpacas_form():
    later = terms("USO2", "2021-01-04", {"USO": 6}, was="USO", kinds=["reverse_split"])
    book = Archive([USO1, later])
    before, after = (
        next(reference.components(book, TODAY, day)) for day in (date(2020, 6, 1), TODAY)
    )
    assert (before["firm"], before["doubts"]) == (True, "")
    assert (after["firm"], after["doubts"]) == (False, "leg-changed")
    assert next(reference.alpaca_roots(book, TODAY)).keys() == {"root_symbol", "doubts"}


def test_the_changes_carry_a_position_across_every_adjustment():
    repeated = SPLIT.changed(effective_date="2021-05-20", kinds=["settlement"])
    rows = reference.changes(Archive([SPLIT, repeated, MERGER, DIVIDEND]), None)
    assert [row["old_root"] for row in rows] == ["XYZ", "XYZ", "JD"]
    root, strike, count = "XYZ", Decimal(400), 2
    for row in rows:
        if row["old_root"] == root:
            root, count = row["new_root"], count * row["contract_multiplier"]
            strike = strike / row["strike_divisor"] - row["strike_reduction"]
    assert (root, strike, count) == ("ABC1", 100, 8)
    assert len(reference.changes(Archive([SPLIT, MERGER]), date(2021, 12, 1))) == 1


def test_known_on_leaves_out_later_memos():
    roots = {row["root"] for row in lines("--known-on", "2018-06-01", "--json")}
    assert "WYND1" in roots and "VAC1" not in roots


def test_alpacas_form_leaves_out_what_is_not_known():
    roots = {
        row["root_symbol"]: row for row in lines("--format", "alpaca", "--as-of", "2018-09-04")
    }
    shares, fraction, cash = roots["VAC1"]["deliverables"]
    assert (shares["type"], shares["symbol"], shares["amount"]) == ("equity", "VAC", "16")
    assert fraction == {"type": "cash", "symbol": "USD", "delayed_settlement": True}
    assert cash == {"type": "cash", "symbol": "USD", "amount": "1475.00"}
    assert "WYN2D" not in roots


def test_pandas_and_duckdb_read_exact_decimals(tmp_path):
    file = tmp_path / "book.parquet"
    export("--output", file)
    frame = pd.read_parquet(file)
    assert len(frame) == len(export().splitlines()) - 1
    assert Decimal("0.333333") in set(frame[frame["root"] == "HLT1"]["weight"])
    asked = "root = 'VAC1' and '2018-10-01' between valid_from and coalesce(valid_to, '9999-12-31')"
    sums = duckdb.sql(f"select sum(weight), sum(amount) from '{file}' where {asked}").fetchall()
    assert sums == [(Decimal("0.165"), Decimal("1475.00"))]
    export("--table", "changes", "--output", file)
    assert duckdb.sql(f"select new_root from '{file}' where old_root = 'ILG'").fetchall() == [
        ("VAC1",)
    ]


def test_a_root_that_only_the_report_knows_is_not_firm(tmp_path):
    (tmp_path / "report.txt").write_text(report("2021-03-01", {"FIR1": {"FIR": 6, "USD": 0.19}}))
    found = lines("--memos", tmp_path, "--format", "jsonl")
    stock, cash = (row for row in found if row["root"] == "FIR1")
    assert (stock["symbol"], stock["quantity"], cash["amount"]) == ("FIR", "6", "0.19")
    assert (stock["source"], stock["firm"], stock["doubts"]) == ("report", False, "report-only")
    assert stock["multiplier"] is None

"""What a user sees of doubts and of OCC's lists, in the commands that need no broker."""

import csv
import json

import pyarrow.parquet
import pytest
from typer.testing import CliRunner

from tests.book.papers import SPIN_OFF, index, report
from tests.book.test_doubts import LACKED
from underlier.cli.main import app
from underlier.model.errors import UnderlierError


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "memo.txt").write_text(SPIN_OFF)
    (tmp_path / "index.csv").write_text(f"sep=,\n{index(LACKED)}", encoding="utf-8-sig")
    (tmp_path / "report.txt").write_text(report("2021-03-01", {"FIR1": {"FIR": 6, "USD": 0.19}}))
    rows = [f"{s},2021-06-{day}T16:00:00-04:00,40" for day in (14, 15) for s in ("OAK", "ELM")]
    (tmp_path / "quotes.csv").write_text("\n".join(["symbol,time,last", *rows]))
    return tmp_path


def run(folder, *arguments):
    return CliRunner().invoke(app, [*map(str, arguments), "--memos", str(folder)])


def test_terms_carry_the_doubts_of_the_day_as_it_was_known(folder):
    def codes(*when):
        [row] = map(json.loads, run(folder, "terms", "OAK1", "--json", *when).stdout.splitlines())
        return [doubt["code"] for doubt in row.get("doubts", ())]

    assert codes("--as-of", "2021-07-01") == ["memo-missing"]
    assert codes("--as-of", "2021-07-01", "--known-on", "2021-05-31") == []
    listed = json.loads(run(folder, "terms", "FIR1", "--json").stdout)
    assert (listed["standing"], listed["formula"]["cash"]) == ("report-only", "0.0019")


def test_price_shows_the_reports_record_and_names_the_root_for_a_stock(folder):
    shown = json.loads(run(folder, "price", "FIR1", "--quote", "FIR=8", "--json").stdout)
    assert (shown["price"], shown["doubts"][0]["code"]) == ("0.4819", "report-only")
    for command in ("price", "terms"):
        error = run(folder, command, "ELM").exception
        assert isinstance(error, UnderlierError)
        assert "ELM is delivered by OAK1" in str(error)


def test_replay_has_doubts_in_every_format(folder, tmp_path_factory):
    out = tmp_path_factory.mktemp("out")
    for name in ("prices.csv", "prices.parquet"):
        done = run(folder, "replay", "--quotes", folder / "quotes.csv", "--output", out / name)
        assert done.exit_code == 0, done.exception
    rows = list(csv.DictReader((out / "prices.csv").read_text().splitlines()))
    assert [(row["price"], row["doubts"][:13]) for row in (rows[0], rows[-1])] == [
        ("50", "memo-missing:"),
        ("", "memo-missing:"),
    ]
    last = pyarrow.parquet.read_table(out / "prices.parquet").to_pylist()[-1]
    assert last["doubts"][0]["code"] == "memo-missing"


@pytest.mark.parametrize(
    ("total", "results"), [(True, ["missing", "unlisted"]), (False, ["missing"])]
)
def test_reconcile_uses_the_rest_of_a_report_and_trusts_no_cut_one(folder, total, results):
    roots = {"FIR1": {"FIR": 6}, "ASH1": {"ASH": 33}}
    (folder / "today").write_text(report("2021-05-03", roots, total=total, lacking=["ASH1"]))
    done = CliRunner().invoke(
        app, ["reconcile", str(folder / "today"), "--memos", str(folder / "memo.txt"), "--json"]
    )
    assert [json.loads(line)["result"] for line in done.stdout.splitlines()] == results
    assert "ASH1" in done.stderr

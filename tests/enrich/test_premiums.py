"""`explain --premium` and `value` give the figures that `enrich` does."""

import pytest

from tests.enrich.chains import CALL, DAY, enriched
from tests.support import in_process, json_lines
from underlier.samples import memo_paths
from underlier.volatility import Rates

ON_VAC = "--memos", memo_paths()[2], "--quote", "VAC=118.28", "--as-of", DAY


@pytest.fixture(scope="module")
def in_a_chain():
    return enriched({"symbol": [CALL], "mid": [4.5]}, as_of=DAY, rates=Rates.of(0.02))[0]


def test_explain(in_a_chain):
    command = "explain", CALL, *ON_VAC, "--premium", "4.50"
    (plain,) = json_lines(in_process(*command, "--json"))
    assert plain["time_value"] == "23.38" and "iv" not in plain
    (full,) = json_lines(in_process(*command, "--rate", "0.02", "--json"))
    assert (full["iv"], full["delta"]) == (in_a_chain["iv"], in_a_chain["delta"])
    assert full["leg_deltas"] == dict(in_a_chain["leg_deltas"])
    assert "It implies a volatility of 58.8%" in " ".join(full["summary"])
    assert "--premium" in in_process("explain", CALL, *ON_VAC, "--rate", "0.02", status=1).stderr


def test_value_totals_each_accounts_delta_by_leg(in_a_chain, tmp_path):
    path = tmp_path / "positions.csv"
    path.write_text(
        "Account,Symbol,Quantity,Last Price\n"
        f"A,{CALL},-10,4.50\nA,VAC,100,118.28\nB,{CALL},2,4.50\n"
        "B,VAC181019C00120000,1,\nB,ILG181019C00030000,1,4.10\n"
    )
    done = in_process("value", path, *ON_VAC, "--rate", "0.02", "--json")
    short, _, _, unquoted, old = json_lines(done)
    assert (short["time_value"], short["iv"]) == ("-233.8", in_a_chain["iv"])
    assert short["leg_deltas"] == {"VAC": pytest.approx(-165 * in_a_chain["delta"], abs=1e-3)}
    assert unquoted["iv_problem"] == "it has no premium"
    assert (old["time_value"], old["delta"]) == (None, None)
    for shares in ("-49.30", "+29.86", "-19.44"):
        assert f"with the stock held: {shares} VAC" in done.stderr
    assert "The deltas leave out rows 5, 6" in done.stderr

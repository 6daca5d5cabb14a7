"""A holder with little in hand: a bare root, a broker's screen, or only OCC's index."""

import json
from datetime import date

import pytest

from tests.book.papers import SPIN_OFF, book_of, index, memo, shares
from tests.support import in_process, json_lines
from underlier.contracts.holder.delivers import given_terms
from underlier.contracts.holder.root import explain_root
from underlier.contracts.marks import Marks
from underlier.model.errors import UnderlierError


@pytest.mark.parametrize(
    ("text", "formula"),
    [
        ("100 GME + 10 GME WS + $8.18", "GME + 0.1 (GME WS) + 0.0818"),
        ("100 gme, 10 GME/WS", "GME + 0.1 (GME WS)"),
        ("12 shares of USO and $8.18 cash", "0.12 (USO) + 0.0818"),
        ("26 S; US$ 1,566.10", "0.26 (S) + 15.661"),
        ("5 BRK.B + 7 WCC PRA + 8.18 cash", "0.05 (BRK.B) + 0.07 (WCC PR A) + 0.0818"),
        ("1,000 X/356 USD", "10 (X) + 3.56"),
        ("12 USO + cash in lieu of 0.5 USO", "0.125 (USO)"),
    ],
)
def test_a_brokers_words_for_a_deliverable(text, formula):
    assert str(given_terms("GME1", text).formula) == formula


@pytest.mark.parametrize(
    ("text", "why"),
    [
        ("", "cannot read"),
        ("100 GME + .18", "single quotes"),
        ("100 GME 10 GME WS", "cannot read"),
        ("100 GME + cash in lieu", "cannot read"),
        ("100 GME + 8,18 USD", "cannot read"),
        ("100 GME + 50 CASH", "two ways"),
        ("100 GME + 10 GME", "twice"),
        ("150 GME", "multiplier"),
    ],
)
def test_what_cannot_be_read_is_named(text, why):
    with pytest.raises(UnderlierError, match=why):
        given_terms("GME1", text)


def test_a_contract_is_explained_from_its_deliverable():
    arguments = "explain", "USO1 12/18/2099 2.50 C", "--json", "--quote", "USO=20.70"
    facts = json.loads(in_process(*arguments, "--delivers", "12 USO + $8.18").stdout)
    assert (facts["underlying_price"], facts["break_even"]) == ("2.5658", "20.1517")
    assert facts["source"] == "user"
    split = in_process(*arguments, "--delivers", "150 USO", "--multiplier", 150)
    assert json.loads(split.stdout)["intrinsic_value"] == "2730"


def test_a_bare_root_is_explained_with_its_cause():
    prose = "Oakway Corporation (OAK) has announced a 1-for-20 reverse stock split."
    split = memo(
        81000, "2021-02-22", "Oakway Corporation - Reverse Split", "OAK", "2021-03-01",
        [shares(5, "OAK")], new="OAK1", prose=prose,
    )  # fmt: skip
    facts = explain_root(book_of(split), "OAK1", Marks({"OAK": "20"}), today=date(2021, 6, 1))
    assert (facts.underlying_price, facts.summary[0]) == (1, "One OAK1 contract delivers 5 OAK.")
    assert "a 1-for-20 reverse split on 2021-03-01 (memo 81000)" in facts.summary[-1]
    assert explain_root(book_of(SPIN_OFF), "OAK", Marks({}), today=date(2021, 6, 1)).root == "OAK1"


@pytest.mark.parametrize("command", ["explain", "price", "terms"])
def test_an_unknown_root_names_its_memo_and_what_to_try(command, shared):
    told = in_process(command, "JBIO1", "--memos", shared / "occ/memo-index.csv", status=1).stderr
    assert "memo 56459" in told and "--fetch" in told


def valued(tmp_path, memos, symbol, *dates):
    file = tmp_path / "positions.csv"
    file.write_text(f"symbol,quantity\n{symbol},1\n")
    quote = f"{symbol[:-15]}=10"
    [row] = json_lines(
        in_process("value", file, "--memos", memos, "--quote", quote, "--json", *dates)
    )
    return row["intrinsic_value"], *(doubt["code"] for doubt in row["doubts"])


@pytest.mark.parametrize(
    ("dates", "expected"),
    [
        (("--held-on", "2025-04-25", "--as-of", "2025-05-05"), (None, "memo-missing")),
        (("--as-of", "2025-05-05"), (None, "memo-missing")),
        (("--held-on", "2025-04-25", "--as-of", "2025-04-28"), ("750",)),
    ],
)
def test_the_index_says_that_an_ordinary_root_became_another(tmp_path, shared, dates, expected):
    memos = shared / "occ/memo-index.csv"
    assert valued(tmp_path, memos, "AVTE251219C00002500", *dates) == expected


def test_an_ordinary_root_that_is_listed_again_keeps_its_value(tmp_path):
    title = "Oakway Corporation - Distribution Option Symbol: OAK New Symbol: OAK1"
    (memos := tmp_path / "index.csv").write_text(index((81000, "2021-02-22", "2021-03-01", title)))
    arguments = tmp_path, memos, "OAK211217C00002500", "--as-of", "2021-06-01"
    assert valued(*arguments, "--held-on", "2021-02-25") == (None, "memo-missing")
    assert valued(*arguments, "--held-on", "2021-03-01") == ("750",)
    assert valued(*arguments) == ("750", "memo-missing")

"""One flaw at a time in a sound memo: doubt holds it, and a harmless flaw only warns."""

import decimal
import re
from pathlib import Path

import pytest

import underlier.parser
from tests.parser.cases import CASES, errors
from underlier.parser import parse_memo, verdict
from underlier.samples import memo_paths

HILTON, WYNDHAM, ILG, WORLDPAY, ANIXTER = (path.read_text() for path in memo_paths())
OURS = {case.name: case.text for case in CASES}
DIVIDEND = OURS["a special dividend that reduces futures settlement prices"]
UNPRICED = re.sub(r"WYN\w+ = WYND \+ WH", "", WYNDHAM)
UNPRICED_ILG = re.sub(r"VAC1 = .*", "", ILG)
CASHED_OUT = OURS["cash merger with no symbol row and no multiplier"]


def flawed(text, was, now):
    assert was in text
    return parse_memo(text.replace(was, now, 1))


@pytest.mark.parametrize(
    ("text", "was", "now", "code"),
    [
        (ILG, "= 0.165", "= 0.156", "formula-mismatch"),
        (ILG, "+ 14.75", "+ 14.57", "formula-mismatch"),
        (ILG, "($14.75 x", "($14.25 x", "cash-mismatch"),
        (ILG, "for 0.165", "for 0.615", "ratio-mismatch"),
        (ILG, "equals $200", "equals $300", "multiplier-mismatch"),
        (ILG, "DIVISOR: 1", "DIVISOR: 2", "multiplier-mismatch"),
        (ILG, "DIVISOR: 1", "DIVISOR: 0", "unread-value"),
        (ILG, "NEW SYMBOL: VAC1", "NEW SYMBOL: VAC2", "root-conflict"),
        (ILG, "9/4/18", "9/5/18", "date-conflict"),
        (ILG, "9/4/18", "9/31/18", "bad-date"),
        (ILG, "x 100)\n", "x 100)\n4) A share of any later recovery\n", "unread-item"),
        (ILG, "1) 16", "1) 0", "bad-terms"),
        (ANIXTER, "= $36.21", "= $36.12", "cash-mismatch"),
        (ANIXTER, "5) $7,282.00", "5) $7,228.00", "cash-mismatch"),
        (ANIXTER, "JULY 7, 2020", "JULY 7, 2021", "date-conflict"),
        (ANIXTER, "DATE: JULY 7, 2020", "", "no-date"),
        (UNPRICED, "2) 100", "2) 10", "product-mismatch"),
        (DIVIDEND, "by $7.00", "by $1.00", "strike-mismatch"),
        (DIVIDEND, "Corp (BRCH)", "Corp (BRCK)", "symbol-mismatch"),
        (UNPRICED_ILG, "fractional VAC", "fractional VAK", "symbol-mismatch"),
        (CASHED_OUT, "Option Symbol: ALDR", "Option Symbol: ALDX", "root-conflict"),
        (OURS["rights expire"], "DOGW1 remains DOGW1", "DOGW1 remains DOGW2", "unread-value"),
    ],
    ids=lambda value: value[:24],
)
def test_doubt_holds(text, was, now, code):
    reading = flawed(text, was, now)
    assert reading.outcome == "review"
    assert code in errors(reading)


@pytest.mark.parametrize(
    ("text", "was", "now", "code"),
    [
        (ILG, "57164Y107", "57164Y108", "bad-cusip"),
        (ILG, "3) $", "2) $", "misnumbered"),
        (ILG, "\nVAC1 = ", "\nVAC2 = ", None),
        (HILTON, "HLT: 70%", "HLT: 60%", "bad-allocation"),
        (ANIXTER, "= 97.37", "= 79.37", "example-mismatch"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_harmless_flaw_warns(text, was, now, code):
    reading = flawed(text, was, now)
    assert [problem.code for problem in reading.problems] == ([code] if code else [])
    assert [a.formula for a in reading.adjustments] == [
        a.formula for a in parse_memo(text).adjustments
    ]


@pytest.mark.parametrize(
    ("was", "now"), [("2) 30 Lands’ End (LE)", "2) 33 Lands’ End (LE)"), ("4) 100", "4) 400")]
)
def test_a_further_adjustment_is_checked_against_its_prose(shared, was, now):
    text = (shared / "memos" / "35405.txt").read_text(encoding="utf-8")
    assert flawed(text, was, now).outcome == "review"


def test_options_are_read_when_the_futures_are_cut_off():
    reading = parse_memo(WYNDHAM[: WYNDHAM.rindex("2) 100") + 4])
    assert [a.root for a in reading.adjustments] == ["WYND1"]
    assert [problem.code for problem in reading.problems] == ["cut-off"]


def test_a_formula_that_is_cut_off_gives_way_to_the_deliverable():
    (terms,) = parse_memo(ILG[: ILG.index("+ 14.75") + 6]).adjustments
    assert (str(terms.formula), terms.formula.source) == ("0.165 (VAC) + 14.75", "derived")


def test_the_callers_decimal_context_changes_nothing():
    with decimal.localcontext(decimal.Context(prec=3)):
        narrow = parse_memo(ANIXTER)
    assert narrow == parse_memo(ANIXTER)


def test_a_fault_of_ours_holds_the_memo(monkeypatch):
    monkeypatch.setattr(verdict, "interpret", lambda *_: 1 / 0)
    reading = parse_memo(ILG)
    assert (reading.outcome, errors(reading)) == ("review", ["internal-error"])
    assert reading.memo.roots == ("ILG", "VAC1")


def test_the_manual_lists_every_code():
    package = Path(underlier.parser.__file__).parent
    files = [*package.rglob("*.py"), package.parent / "sources" / "isolated.py"]
    source = "".join(path.read_text(encoding="utf-8") for path in files)
    calls = r"(?:hold|warn|doubt|passed|Refused)\(\s*|rejected_reading\(\s*data, source, "
    codes = set(re.findall(rf'(?:{calls})"([a-z-]+)"', source))
    manual = (Path(__file__).parents[2] / "docs" / "memos.md").read_text(encoding="utf-8")
    assert len(codes) > 40
    assert {code for code in codes if f"`{code}`" not in manual} == set()

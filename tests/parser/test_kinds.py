"""Every kind of memo, in the wordings under memos/."""

import pytest

from tests.parser.cases import CASES, summary
from underlier.model.adjustment import KINDS
from underlier.parser import parse_memo


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_reads_as_expected(case):
    assert summary(parse_memo(case.text)) == case.expected


def test_the_cases_cover_every_kind():
    read = {k for case in CASES for a in parse_memo(case.text).adjustments for k in a.kinds}
    assert read == KINDS


def reading_of(name):
    return parse_memo(next(case.text for case in CASES if case.name == name))


def test_a_held_memo_keeps_its_drafts_and_roots():
    held = reading_of("a formula with a leg too few")
    assert held.adjustments == ()
    assert [(d.root, d.formula.source) for d in held.drafts] == [("FIR1", "derived")]
    assert held.memo.roots == ("FIR", "FIR1")


def test_only_a_notice_marks_a_revision():
    assert all(a.revised for a in reading_of("a merger staged over two days").adjustments)
    assert reading_of("a company whose name reads like a notice").memo.revision is None


def test_products():
    read = reading_of("cash merger for options, flex roots and futures").adjustments
    assert {a.root: a.product for a in read} == {
        "BRCH": "option",
        "1BRCH": "option",
        "BRCH1C": "future",
        "BRCH1D": "future",
    }

"""An ordinary file gives the same adjustments as its clean form."""

import io

import pytest
from reportlab.pdfgen.canvas import Canvas

from tests.parser.cases import CASES, errors, summary
from tests.parser.forms import FORMS, as_pdf
from underlier.parser import parse_memo
from underlier.samples import memo_paths

ILG = memo_paths()[2].read_text()


@pytest.fixture(scope="module")
def real(shared):
    texts = {p.name: p.read_text(encoding="utf-8") for p in (shared / "memos").glob("*.txt")}
    readings = {name: (text, parse_memo(text)) for name, text in sorted(texts.items())}
    return {n: pair for n, pair in readings.items() if pair[1].adjustments and pair[1].memo.subject}


@pytest.mark.parametrize("form", FORMS)
def test_real_memos_keep_their_ids(real, form):
    got = {name: parse_memo(FORMS[form](text)).adjustments for name, (text, _) in real.items()}
    assert got == {name: clean.adjustments for name, (_, clean) in real.items()}


@pytest.mark.parametrize("form", ["lower case", "one line", "narrow", "web page"])
def test_our_memos_read_the_same(form):
    got = {case.name: summary(parse_memo(FORMS[form](case.text))) for case in CASES}
    assert got == {case.name: case.expected for case in CASES}


def test_glued_lines_are_read_right_or_held(real):
    held = []
    for name, (text, clean) in real.items():
        glued = parse_memo(text.replace("\n", ""))
        if glued.outcome == "review":
            held.append(name)
        else:
            assert summary(glued) == summary(clean), name
    # In these, figures run together: "NBG112/4/15", "4-13-17100" and "ONCT111100".
    assert held == ["37934.txt", "40989.txt", "45165.txt"]


@pytest.mark.parametrize("page_height", [792, 230])
def test_typeset_memos(real, page_height):
    for name, (_, clean) in real.items():
        typeset = parse_memo(as_pdf(clean.text, page_height, clean.memo.number))
        assert typeset.adjustments == clean.adjustments, name


def test_a_label_on_two_lines_beside_its_value():
    out = io.BytesIO()
    canvas = Canvas(out)
    text = ILG.replace("CONTRACTS MULTIPLIER: 1\n", "CONTRACTS\t1\nMULTIPLIER:\n")
    text = text.replace("DELIVERABLE PER CONTRACT:\n", "DELIVERABLE\t")
    text = text.replace("2) Cash", "PER CONTRACT:\t2) Cash")
    for row, words in enumerate(text.splitlines()):
        for column, cell in enumerate(words.split("\t")):
            canvas.drawString(10 + 150 * column, 800 - 15 * row, cell)
    canvas.save()
    assert parse_memo(out.getvalue()).adjustments == parse_memo(ILG).adjustments


def test_a_scan_is_refused_by_name():
    out = io.BytesIO()
    canvas = Canvas(out)
    canvas.rect(50, 50, 400, 600, fill=True)
    canvas.save()
    assert summary(parse_memo(out.getvalue())) == ["rejected scanned-pdf"]


def test_markdown_and_html_lists():
    table = ILG.replace("STRIKE DIVISOR: 1", "| **STRIKE DIVISOR:** | 1 |\n|---|:---:|")
    table = table.replace("VAC1 = 0.165 (VAC) + 14.75", r"$VAC1 = 0.165 \text{ (VAC)} + 14.75$")
    page = ILG.replace("\n1) ", "<ol><li>").replace("\n2) ", "<li>").replace("\n3) ", "<li>")
    page = "<html><!-- <p>4) $9.00 Cash</p> -->" + page.replace("CUSIP", "</ol>CUSIP")
    for form in (table, page):
        assert parse_memo(form).adjustments == parse_memo(ILG).adjustments


@pytest.mark.parametrize(
    ("was", "now"),
    [("closed", "opened"), ("#43592", "#43593"), ("31, 2018\n", "30, 2018\n"), ("2.00 ", "20.0 ")],
)
def test_any_change_of_words_changes_the_id(was, now):
    assert parse_memo(ILG.replace(was, now)).memo.id != parse_memo(ILG).memo.id


def test_an_envelope_names_the_source():
    assert parse_memo('{"text": "hello", "source": "desk"}', "topic").memo.source == "desk"
    assert parse_memo(ILG, "ilg.txt").memo.source == "ilg.txt"


@pytest.mark.parametrize(
    ("data", "code"),
    [
        (b"", "empty"),
        (b" \n\t", "empty"),
        (b'{"text": 5}', "bad-envelope"),
        (b'{"text": "cut', "bad-envelope"),
        (b"%PDF-1.7 and nothing more", "bad-pdf"),
        (bytes(range(256)) * 8, "not-text"),
        ("\ud800 half a character", "not-a-memo"),
    ],
    ids=lambda value: ascii(value)[:20],
)
def test_what_is_not_a_memo_is_rejected(data, code):
    reading = parse_memo(data)
    assert (reading.outcome, errors(reading)) == ("rejected", [code])
    assert reading.encode()

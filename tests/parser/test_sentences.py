"""Every sentence has a class, and an unknown one holds a memo only if it may bear on the terms."""

import json

import pytest
from typer.testing import CliRunner

from tests.parser.cases import CASES, errors, sentences
from underlier.cli.main import app
from underlier.parser import parse_memo
from underlier.parser.checks.bearings import BEARINGS, LAST_RESORTS
from underlier.parser.checks.claims import AFTERTHOUGHT, CLAIMS
from underlier.parser.grammar.boilerplate import BOILERPLATE
from underlier.parser.grammar.statements import UNDERSTOOD

TERMS = """#96001
Date: March 3, 2020
Subject: Ash Inc. - {subject}
Option Symbol: ASHI
New Symbol: BAY1
Contract Adjustment
Date: {day}
Option Symbol: ASHI changes to BAY1
New Multiplier: 100
New Deliverable Per Contract: 1) {shares} Bay Corp. (BAY) Common Shares
2) {item}
CUSIP: TBD
Background
Holders met in Dayton{about}.
{{}}
Disclaimer
"""


def memo(
    subject="Contract Adjustment",
    day="March 4, 2020",
    shares=75,
    item="$1,250.00 Cash ($12.50 x 100)",
):
    about = "" if "Distribution" in subject else " about the merger"
    return TERMS.format(about=about, subject=subject, day=day, shares=shares, item=item)


MEMOS = {
    "merger": memo(),
    "fraction": memo(item="Cash in lieu of 0.5 fractional BAY shares"),
    "estimate": memo("Cash Distribution", shares=100, item="Approximately $66.00 Cash"),
    "rights": memo("Rights Distribution", shares=100, item="100 Bay Corp. Rights (BAY RT)"),
    "anticipated": memo("Anticipated Adjustment", day="To be determined"),
    "adjusted": memo("Further Adjustment").replace("ASHI", "ASHI1"),
    "notice": "#96002 Date: March 3, 2020 Subject: Ash Inc. - Broker-To-Broker Settlement\n"
    "Option Symbol: ASHI\nDate: 3/4/20\nMembers settle between themselves.\n{}\nDisclaimer",
}


def trials(name):
    for sort, lines in sentences(name).items():
        for each in [k for k in MEMOS if k != "notice"] if sort == "any" else [sort]:
            yield from ((each, line) for line in lines)


def test_harmless_sentences_change_nothing():
    def facts(kind, words):
        reading = parse_memo(MEMOS[kind].format(words))
        return reading.outcome, [(a.formula, a.status) for a in reading.adjustments]

    plain = {kind: facts(kind, "") for kind in MEMOS}
    assert {outcome for outcome, _ in plain.values()} == {"accepted", "ignored"}
    assert [case for case in trials("harmless") if facts(*case) != plain[case[0]]] == []


def test_sentences_that_alter_the_terms_hold_them():
    def held(kind, words):
        reading = parse_memo(MEMOS[kind].format(words))
        # What may or may not happen is no news in terms that are only anticipated.
        return reading.outcome == "review" or (kind == "anticipated" and "if any" in words)

    assert [case for case in trials("altering") if not held(*case)] == []


@pytest.mark.parametrize("rule", BEARINGS | LAST_RESORTS, ids=lambda rule: rule.name)
def test_each_example_of_a_bearing_is_quoted(rule):
    for words in rule.examples:
        reading = parse_memo(MEMOS["merger"].format(words))
        (problem,) = (p for p in reading.problems if p.code == "unknown-sentence")
        assert problem.message == f"this may change the terms ({rule.name}): {words!r}"
        assert [reading.text[s.start : s.end] for s in reading.sentences if s.holds] == [words]
        assert (reading.outcome, len(reading.drafts)) == ("review", 1)


@pytest.mark.parametrize("rule", [*(c.act for c in CLAIMS), AFTERTHOUGHT], ids=lambda r: r.name)
def test_each_example_of_a_claim_holds(rule):
    for words in rule.examples:
        reading = parse_memo(MEMOS["merger"].format(words))
        assert [reading.text[s.start : s.end] for s in reading.sentences if s.holds] == [words]


@pytest.mark.parametrize(
    ("words", "outcome"),
    [
        ("If you have questions, contact Investor Services.", "accepted"),
        ("If the halt continues, options will be removed from automatic exercise.", "accepted"),
        ("If the court agrees, the amount is twice that.", "review"),
        ("If the vote fails, this adjustment will not be made.", "review"),
        ("if the court agrees, and not before that day.", "review"),
    ],
)
def test_an_if_after_the_items_holds_only_if_it_may_concern_them(words, outcome):
    text = MEMOS["merger"].format("").replace("CUSIP", f"{words}\nCUSIP")
    assert parse_memo(text).outcome == outcome


@pytest.mark.parametrize("rule", BOILERPLATE + UNDERSTOOD, ids=lambda rule: rule.name)
def test_each_example_of_a_known_sentence_has_its_class(rule):
    for words in rule.examples:
        reading = parse_memo(MEMOS["merger"].format(words))
        (its,) = (s for s in reading.sentences if reading.text[s.start : s.end] == words)
        verdict = "boilerplate" if rule in BOILERPLATE else "understood"
        assert (its.verdict, its.rule, its.holds) == (verdict, rule.name, False)


def test_an_unknown_sentence_after_the_disclaimer_counts_too():
    text = MEMOS["merger"].format("") + "The CVRs will be part of the deliverable."
    assert errors(parse_memo(text)) == ["unknown-sentence"]


def test_the_sentences_cover_every_word_once(shared):
    real = [path.read_bytes() for path in shared.glob("memos*/*.txt")]
    for reading in map(parse_memo, real + [case.text for case in CASES]):
        done = 0
        for sentence in reading.sentences:
            assert done <= sentence.start < sentence.end
            assert not any(map(str.isalnum, reading.text[done : sentence.start]))
            done = sentence.end
        assert not any(map(str.isalnum, reading.text[done:]))


def test_only_explain_shows_the_classes(tmp_path):
    path = tmp_path / "memo.txt"
    path.write_text(MEMOS["merger"].format("The CVRs will be part of the deliverable."))

    def run(*flags):
        return CliRunner().invoke(app, ["parse", str(path), *flags]).stdout

    assert "sentences" not in json.loads(run("--json"))
    classes = {s["verdict"] for s in json.loads(run("--json", "--explain"))["sentences"]}
    assert classes == {"boilerplate", "understood", "unknown"}
    assert "unknown, holds" in run("--explain") and "unknown, holds" not in run()

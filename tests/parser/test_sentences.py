"""Every sentence is read, or it holds the memo, or the terms go with a doubt that quotes it."""

import json
import re
import runpy
from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

from tests.parser.cases import CASES, errors, sentences
from underlier.cli.main import app
from underlier.parser import parse_memo
from underlier.parser.checks.slots import SLOTS
from underlier.parser.grammar.templates import TEMPLATES
from underlier.parser.grammar.wording import wording_of
from underlier.samples import memo_paths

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
{about}
{{}}
Disclaimer
"""


def memo(
    subject="Contract Adjustment",
    day="March 4, 2020",
    shares=75,
    item="$1,250.00 Cash ($12.50 x 100)",
):
    about = "" if "Distribution" in subject else "Ash holders voted on the merger."
    return TERMS.format(about=about, subject=subject, day=day, shares=shares, item=item)


MEMOS = {
    "merger": memo(),
    "fraction": memo(item="Cash in lieu of 0.5 fractional BAY shares"),
    "estimate": memo("Cash Distribution", shares=100, item="Approximately $66.00 Cash"),
    "rights": memo("Rights Distribution", shares=100, item="100 Bay Corp. Rights (BAY RT)"),
    "anticipated": memo("Anticipated Adjustment", day="To be determined"),
    "adjusted": memo("Further Adjustment").replace("ASHI", "ASHI1"),
    "cash": memo("Cash Settlement").replace("1) 75 Bay Corp. (BAY) Common Shares\n2) ", ""),
    "election": memo("Contract Adjustment (Election Merger)"),
    "notice": "#96002 Date: March 3, 2020 Subject: Ash Inc. - Broker-To-Broker Settlement\n"
    "Option Symbol: ASHI\nDate: 3/4/20\nMembers settle between themselves.\n{}\nDisclaimer",
}


def trials(name):
    for sort, lines in sentences(name).items():
        for each in list(MEMOS)[:6] if sort == "any" else [sort]:
            yield from ((each, line) for line in lines)


def test_harmless_sentences_change_nothing():
    def facts(kind, words):
        reading = parse_memo(MEMOS[kind].format(words))
        return reading.outcome, [(a.formula, a.status) for a in reading.adjustments]

    plain = {kind: facts(kind, "") for kind in MEMOS}
    assert {outcome for outcome, _ in plain.values()} == {"accepted", "ignored"}
    assert [case for case in trials("harmless") if facts(*case) != plain[case[0]]] == []


def result(reading):
    if reading.outcome == "review":
        return "held"
    return "doubt" if any(terms.unread for terms in reading.adjustments) else "silent"


def test_no_sentence_that_alters_the_terms_is_silent():
    tried = trials("altering")
    assert [(k, s) for k, s in tried if result(parse_memo(MEMOS[k].format(s))) == "silent"] == []


def test_known_wordings_are_read():
    tried = trials("known")
    assert [(k, s) for k, s in tried if result(parse_memo(MEMOS[k].format(s))) != "silent"] == []


@pytest.mark.parametrize(
    ("words", "why"),
    [
        ("The number of BAY shares is 110, not 100.", "it has a figure that they lack"),
        ("A $150 true-up applies per contract.", "it has a figure that they lack"),
        ("The exchange ratio is 0.57.", "it contradicts them"),
        ("The contract adjustment is effective at the open on 3/9/20.", "it contradicts them"),
        ("The CVRs will be part of the deliverable.", "it says what is delivered"),
    ],
)
def test_a_sentence_that_holds_is_quoted_and_marked(words, why):
    reading = parse_memo(MEMOS["merger"].format(words))
    assert [p.message for p in reading.problems] == [
        f"this may change the terms ({why}): {words!r}"
    ]
    assert [reading.text[s.start : s.end] for s in reading.sentences if s.holds] == [words]
    assert (reading.outcome, len(reading.drafts)) == ("review", 1)


@pytest.mark.parametrize(
    "words",
    [
        "This memo is void.",
        "The record date is February 28, 2020, and the spin-off is off.",
        "Fractional shares aside, the board has other plans.",
        "The contract adjustment is effective at the open on March 4, 2021.",
    ],
)
def test_an_unread_sentence_is_quoted_whole(words):
    reading = parse_memo(MEMOS["merger"].format(words))
    ((warning,), (terms,)) = reading.problems, reading.adjustments
    assert (warning.code, warning.severity) == ("unread-sentence", "warning")
    assert words in warning.message and [each.text for each in terms.unread] == [words]
    assert terms.changed().id == terms.id == terms.changed(unread=()).id


def test_a_cut_off_ending_is_no_unread_sentence():
    assert result(parse_memo(MEMOS["merger"].format("") + "This Information Memo prov")) == "silent"
    last = "Clearing Members may contact Member Services at 1-800-555-0100.\n"
    assert result(parse_memo(MEMOS["merger"].format("") + last + "This memo is void")) == "doubt"


@pytest.mark.parametrize(
    ("other", "same"),
    [
        ("Elm & Oak Holdings, Inc. (ELM) will host a call with Birch Bank on 3/9/21.", True),
        ("Ash Inc. (ASHI) will host no call with Larch Trust on May 1, 2020.", False),
        ("Ash Inc. (ASHI) will host a call with Larch Trust NOT on May 1, 2020.", False),
        ("Ash Inc. (ASHI) will host a call with 2 Larch Trust on May 1, 2020.", False),
    ],
)
def test_a_wording_leaves_out_only_names_dates_and_symbols(other, same):
    wording = wording_of(
        "Ash Inc. (ASHI) will host a call with Larch Trust on May 1, 2020.", (), ""
    )
    assert wording == "<name> will host a call with <name> on <date>"
    assert (wording_of(other, (), "") == wording) == same


def test_capitals_alone_make_no_name():
    assert wording_of("THE DEAL WENT AHEAD.", (), "") != wording_of("THE DEAL FELL APART.", (), "")
    assert wording_of("Holders agree.", (), "") != wording_of("Nobody agree.", (), "")


OUR_WORDS = sorted(
    {w for t in sentences("altering").values() for w in re.findall("[a-z]+", str(t))}
)
WORDS = st.sampled_from(OUR_WORDS) | st.text("abcdefghijklmnopqrstuvwxyz", min_size=2, max_size=9)


@settings(max_examples=400)
@given(st.lists(WORDS, min_size=3, max_size=14), st.sampled_from(memo_paths()), st.data())
def test_random_words_anywhere_in_the_prose_give_a_hold_or_the_doubt(words, path, data):
    reading = parse_memo(path.read_text())
    assert result(reading) == "silent"
    prose = [s for s in reading.sentences[1:] if s.rule not in ("table of terms", "formula")]
    around = data.draw(st.sampled_from(prose))
    gaps = [
        m.start()
        for m in re.finditer(r"\s|$", reading.text)
        if around.start <= m.start() <= around.end
    ]
    at = data.draw(st.sampled_from(gaps))
    # One word that no template has, since chance may make a known sentence of the others.
    words.insert(data.draw(st.integers(0, len(words))), "zebras")
    text = f"{reading.text[:at]} {' '.join(words).capitalize()}. {reading.text[at:]}"
    assert result(parse_memo(text)) != "silent"


def test_the_shared_sentences(shared):
    hosts, tally = runpy.run_path(str(shared / "check-sentences"))["HOSTS"], Counter()
    for row in json.loads((shared / "sentences.json").read_text(encoding="utf-8")):
        text = (shared / "memos" / f"{row['memo']}.txt").read_text(encoding="utf-8")
        anchor = hosts[row["memo"]][0]
        tally[
            row["alters"], result(parse_memo(text.replace(anchor, f"{anchor} {row['sentence']}")))
        ] += 1
    assert tally[True, "silent"] == tally[False, "held"] == 0 < tally[False, "silent"]


def test_a_known_phrase_with_one_part_changed_is_not_silent(shared):
    hosts, silent = runpy.run_path(str(shared / "check-sentences"))["HOSTS"], []
    for number, lines in sentences("near_misses").items():
        text = (shared / "memos" / f"{number}.txt").read_text(encoding="utf-8")
        anchor = hosts[number][0]
        for line in lines:
            if result(parse_memo(text.replace(anchor, f"{anchor} {line}"))) == "silent":
                silent.append(line)
    assert silent == []


def test_a_root_that_starts_with_as_may_remain():
    text = MEMOS["merger"].format("").replace("New Symbol: BAY1\n", "")
    reading = parse_memo(text.replace("changes to BAY1", "remains ASHI"))
    assert [terms.root for terms in reading.adjustments] == ["ASHI"]


def test_few_real_memos_have_the_doubt(shared):
    paths = [p for p in shared.glob("memos*/*") if p.suffix != ".json" and "written" not in p.name]
    readings = [parse_memo(path.read_bytes()) for path in paths]
    tally = Counter(result(reading) for reading in readings if reading.adjustments)
    assert 10 * tally["doubt"] <= tally.total()
    # Whatever holds a memo is marked, and nothing is marked in any other.
    for reading in readings:
        assert any(s.holds for s in reading.sentences) == (reading.outcome == "review")


def test_the_item_that_holds_a_memo_is_what_is_marked(shared):
    reading = parse_memo((shared / "memos-more" / "rebuilt-49526.txt").read_bytes())
    marked = [reading.text[s.start : s.end] for s in reading.sentences if s.holds]
    assert any(words.startswith("2) An additional number of SSSS") for words in marked)
    assert not any(s.holds and s.verdict == "boilerplate" for s in reading.sentences)


def test_labels_before_values_with_an_undated_adjustment(shared):
    (terms,) = parse_memo((shared / "memos-new" / "40279.txt").read_bytes()).adjustments
    assert (terms.root, terms.status, str(terms.formula), terms.unread) == (
        "EGAS",
        "anticipated",
        "13.1",
        (),
    )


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


def test_every_template_compiles_and_has_checked_slots():
    slots = {name for template in TEMPLATES if template.pattern for name in template.part_names}
    assert slots == {"name", "aside", "cusip", *SLOTS}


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

"""The tokens, and the examples that stand beside each rule."""

import importlib
import pkgutil
import re
from dataclasses import fields, is_dataclass
from pathlib import Path

import pytest

import underlier.parser
from underlier.parser.grammar import remarks
from underlier.parser.grammar.deliverable import read_deliverable
from underlier.parser.grammar.rules import Rule
from underlier.parser.grammar.templates import Template
from underlier.parser.grammar.tokens import CODES, bare_words, tokenize
from underlier.parser.text.views import MemoText


def rules_in(value):
    """Every rule in a constant, however deep in tuples, dicts and dataclasses."""
    if isinstance(value, Template):
        return  # Their examples are whole sentences, in sentences/known.txt.
    if isinstance(value, Rule):
        yield value
    elif isinstance(value, dict):
        yield from rules_in(list(value.items()))
    elif isinstance(value, tuple | list | set | frozenset):
        for part in value:
            yield from rules_in(part)
    elif is_dataclass(value) and not isinstance(value, type):
        yield from rules_in([getattr(value, field.name) for field in fields(value)])


def all_rules():
    modules = pkgutil.walk_packages(underlier.parser.__path__, "underlier.parser.")
    constants = [vars(importlib.import_module(module.name)) for module in modules]
    return sorted(set(rules_in(constants)), key=lambda rule: (rule.name, rule.examples))


def tokens(words):
    return tokenize(MemoText(words), 0, len(words))


def described(entry):
    what = {
        "security": f"{entry.figure} {entry.symbol}".strip(),
        "cash_in_lieu": f"cash for {entry.figure} {entry.symbol}",
        "unsized": "unsized",
    }
    return "about " * entry.approximate + what.get(entry.kind, f"${entry.figure}")


@pytest.mark.parametrize("rule", all_rules(), ids=lambda rule: rule.name)
def test_a_rule_reads_its_examples(rule):
    assert rule.examples
    for example in rule.examples:
        words, _, meaning = example.partition(" => ")
        assert rule.search(tokens(words)) or rule.search(bare_words(words)), example
        if meaning:
            deliverable = read_deliverable(tokens(words))
            assert (", ".join(map(described, deliverable.entries)), deliverable.span) == (
                meaning,
                (0, len(words)),
            )


def test_the_manuals_new_rule_is_all_that_its_wording_needs(monkeypatch):
    manual = (Path(__file__).parents[2] / "docs" / "memos.md").read_text(encoding="utf-8")
    added = eval(
        re.search(r"```text\n +(\(\n +_SHARES.*?)```", manual, re.S)[1].strip(), vars(remarks)
    )
    with pytest.raises(AssertionError):
        test_a_rule_reads_its_examples(added[0][2])
    monkeypatch.setattr(remarks, "REMARKS", remarks.REMARKS + added)
    test_a_rule_reads_its_examples(added[0][2])


@pytest.mark.parametrize(
    ("words", "kinds"),
    [
        ("Friday, May 1, 2020 5/1/20", ["date", "date"]),
        ("$1,475.00 US$2 C$2.50", ["money", "money", "foreign"]),
        (".5 1,000 12 3X", ["decimal", "whole", "small", "factor"]),
        ("WCC PR A BRK.B 1ABT1 57164Y107", ["symbol", "symbol", "root", "cusip"]),
        ("well-run Wickstead", ["word", "word"]),
        ("Zorb3) $5", ["symbol", "small", ")", "money"]),
    ],
)
def test_the_kinds_of_token(words, kinds):
    assert tokens(words).tokens.codes == "".join(CODES.get(kind, kind) for kind in kinds)


@pytest.mark.parametrize(
    ("words", "stops"),
    [
        ("It is Ash, Inc. The end.", 2),
        ("It met Ash, Inc. on Monday.", 1),
        ("W. R. Ash & Co. and Ash.com L.P. agreed on $1.50.", 1),
    ],
)
def test_an_abbreviation_ends_no_sentence(words, stops):
    assert tokens(words).tokens.codes.count(CODES["stop"]) == stops

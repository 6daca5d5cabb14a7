"""Splits a sentence into clauses, so that a harmless clause cannot excuse another."""

from underlier.parser.grammar.rules import Rule
from underlier.parser.grammar.tokens import Phrase

_CLAUSE_BREAK = Rule(
    "between clauses",
    """; | but|although|though|however|except | apart from
     | , [ and|as|so|when|while|with|whereupon ] ~follows|described|defined|amended|of|inc
     | and &[ <word>{0,4} will|shall|must ]""",
    "but the count is halved",
    ", and holders get more",
    "and each contract will deliver cash",
)


def is_one_clause(sentence: Phrase) -> bool:
    return not _CLAUSE_BREAK.search(sentence)


def clause_around(part: Phrase, sentence: Phrase) -> Phrase:
    clause = sentence
    for boundary in _CLAUSE_BREAK.every(sentence):
        if boundary.whole.last <= part.first:
            clause = boundary.rest
        elif boundary.whole.first >= part.last:
            return clause.before(boundary.whole)
    return clause

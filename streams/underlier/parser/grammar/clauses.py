"""The clauses of a sentence. Each has its own subject, so none is excused by another's."""

from underlier.parser.grammar.rules import Rule
from underlier.parser.grammar.tokens import Phrase

_JOINT = Rule(
    "between clauses",
    """; | but|although|though|however|except | apart from
     | , [ and|as|so|when|while|with|whereupon ] ~follows|described|defined|amended|of|inc
     | and &[ <word>{0,4} will|shall|must ]""",
    "but the count is halved",
    ", and holders get more",
    "and each contract will deliver cash",
)


def is_one_clause(sentence: Phrase) -> bool:
    return not _JOINT.search(sentence)


def clause_around(part: Phrase, sentence: Phrase) -> Phrase:
    clause = sentence
    for joint in _JOINT.every(sentence):
        if joint.whole.last <= part.first:
            clause = joint.rest
        elif joint.whole.first >= part.last:
            return clause.before(joint.whole)
    return clause

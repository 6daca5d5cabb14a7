"""The sentences of a memo: what lies between its tables and formulas."""

from collections.abc import Iterator

from underlier.parser.grammar.boilerplate import AFTER_HEADING, HEADING, ROWS
from underlier.parser.grammar.rules import Rule, first_match
from underlier.parser.grammar.tokens import Phrase

_BETWEEN = Rule("marks between sentences", ".|,|;|:|)|-{1,20} | '*'{1,2} ~'*'", ".")
_END = Rule(
    "end of a sentence",
    """<stop> [ ) ]? | follows : | contract &[ now that ] | ) &[ additionally|pursuant ]
     | !'*' &[ '*'? note : | disclaimer this | old new? strike(s) new|strike(s)|<number> ]""",
    "as follows:",
)


def split_sentences(words: Phrase) -> Iterator[tuple[Phrase, Rule | None]]:
    """Each sentence, heading or row. A heading or a row comes with the rule that matched it."""
    while words:
        if marks := _BETWEEN.match(words):
            words = marks.rest
            continue
        match = first_match(ROWS, words) or HEADING.match(words)
        if match and (match.rule is not HEADING or _is_heading(match.whole, match.rest)):
            yield match.whole, match.rule
            words = match.rest
        else:
            end = _END.search(words)
            rest = end.rest if end else words.after(words)
            yield words.before(rest), None
            words = rest


def _is_heading(words: Phrase, rest: Phrase) -> bool:
    return words.fills_a_line or bool(AFTER_HEADING.match(rest))

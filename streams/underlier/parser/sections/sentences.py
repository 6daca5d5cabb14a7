"""The sentences of a memo, each matched with the templates from end to end."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, cast

from underlier.parser.grammar.rules import Match
from underlier.parser.grammar.templates import ROWS, Template, clauses_for
from underlier.parser.grammar.tokens import Phrase

_LONGEST_CLAUSE = 120
UNDERSTOOD = ("understood", "plain")

# The slots of a match that do not agree with the terms; None if it is no match after all.
SlotCheck = Callable[[Match], list[str] | None]


class MemoSentence(NamedTuple):
    """A sentence, heading or row. It has a template if it was read, and else the slots at fault."""

    words: Phrase
    template: Template | None
    misfits: tuple[str, ...] = ()


def read_sentences(words: Phrase, check: SlotCheck) -> Iterator[MemoSentence]:
    """Each sentence of the words, which are bare tokens."""
    while words:
        sentence = words.to_the_stop()
        yield from _up_to_a_stop(sentence, check)
        words = Phrase(words.tokens, sentence.last + 1, words.last)


def _up_to_a_stop(words: Phrase, check: SlotCheck) -> Iterator[MemoSentence]:
    """Rows and known clauses, as far as they go. From there on, the whole sentence is unread."""
    sentence, main = words, None
    while words:
        misfits: list[str] = []
        step = _longest_clause(words, check, misfits) or _row(words, check)
        if step is None:
            yield MemoSentence(sentence, None, tuple(misfits))
            return
        template, words = cast(Template, step.rule), words.after(step.whole)
        if template.section != "connective" and (not main or template.section in UNDERSTOOD):
            main = template
        if main and (not words or template.is_row or _starts_a_sentence(step.whole, words)):
            yield MemoSentence(sentence.before(words), main)
            sentence, main = words, None
    if sentence:
        # Connectives alone say nothing that is known, unless they lead into a table.
        leads_on = sentence.words.endswith(":") or not any(map(str.isalpha, sentence.words))
        yield MemoSentence(sentence, template if leads_on else None)


def _longest_clause(words: Phrase, check: SlotCheck, misfits: list[str]) -> Match | None:
    """The longest known clause that the words start with. `misfits` gets why one was refused."""
    words = Phrase(words.tokens, words.first, min(words.last, words.first + _LONGEST_CLAUSE))
    templates = clauses_for(words.tokens.codes[words.first : words.last])
    for match in filter(None, (template.fullmatch(words) for template in templates)):
        if (faults := check(match)) == []:
            return match
        misfits += faults or []
    begun = [] if misfits else list(filter(None, (each.match(words) for each in templates)))
    # A name takes as few words as it can, so a clause with one may go further than it first does.
    longer = [match.rule for match in begun if {"name", "aside"} & {*match.rule.part_names}]
    shortest = min((match.whole.last for match in begun), default=words.last)
    for end in range(words.last - 1, shortest - 1, -1):
        clause = Phrase(words.tokens, words.first, end)
        ending = [rule.fullmatch(clause) for rule in longer] + [
            m for m in begun if m.whole.last == end
        ]
        if longest := next((m for m in ending if m and check(m) == []), None):
            return longest
    return None


def _row(words: Phrase, check: SlotCheck) -> Match | None:
    for template in ROWS:
        if (match := template.match(words)) and check(match) == []:
            text, end = words.tokens.text, match.whole.span[1]
            goes_on = text.quote((end, end + 2)).islower() and not text.shown.islower()
            if template.section == "row" or not goes_on:
                return match
    return None


def _starts_a_sentence(before: Phrase, rest: Phrase) -> bool:
    """Whether the rest starts afresh, after a colon, an abbreviation or a line break."""
    text = rest.tokens.text
    start, end = text.shown_span((before.span[1] - 1, rest.span[0] + 1))
    gap = text.shown[start:end]
    return any(mark in gap for mark in ":.\n") and gap[1:].lstrip(":.\n ")[:1].isupper()

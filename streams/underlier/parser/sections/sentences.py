"""The sentences of a memo, each matched with the templates from end to end."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import chain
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
    codes = words.tokens.codes[words.first : words.last]
    if first := _first_whole_clause(codes):
        # Another template may have the same words, and slots that agree.
        for template in chain([first], (t for t in clauses_for(codes) if t is not first)):
            if match := template.fullmatch(words):
                if (faults := check(match)) == []:
                    return match
                misfits += faults or []
    for template, length in () if misfits else _opening_clauses(codes):
        clause = Phrase(words.tokens, words.first, words.first + length)
        # A look-ahead may need the words that follow the clause.
        match = template.fullmatch(clause) or template.match(words)
        if match and check(match) == []:
            return match
    return None


# Most sentences differ from another memo's only in names and figures, and so have its codes.
@lru_cache(maxsize=1024)
def _first_whole_clause(codes: str) -> Template | None:
    return next((each for each in clauses_for(codes) if each.pattern.fullmatch(codes)), None)


@lru_cache(maxsize=1024)
def _opening_clauses(codes: str) -> list[tuple[Template, int]]:
    """Each template that matches some of the first tokens, with how many. The longest is first."""
    openings = []
    for template in clauses_for(codes):
        if match := template.pattern.match(codes):
            # A name takes as few words as it can, so its clause may go further than it first does.
            elastic = {"name", "aside"}.intersection(template.part_names)
            longer = range(match.end() + 1, len(codes)) if elastic else ()
            ends = [match.end(), *(n for n in longer if template.pattern.fullmatch(codes, 0, n))]
            openings += [(template, end) for end in ends if 0 < end < len(codes)]
    return sorted(openings, key=lambda opening: -opening[1])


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

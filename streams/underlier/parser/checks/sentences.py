"""Is every sentence read? One that is not holds the memo, or goes with its terms as a doubt."""

import re
from collections import Counter
from collections.abc import Iterator

from underlier.model.adjustment import UnreadSentence
from underlier.model.doubt import UNREAD_SENTENCE
from underlier.model.record import content_id
from underlier.parser.checks.memo_terms import MemoTerms
from underlier.parser.checks.slots import CONTRADICTION, misfits
from underlier.parser.diagnostics import Diagnostics
from underlier.parser.grammar.rules import Match, Rule
from underlier.parser.grammar.tokens import Phrase
from underlier.parser.grammar.wording import wording_of
from underlier.parser.grammar.words import NUM, number
from underlier.parser.sections.sentences import UNDERSTOOD, MemoSentence, read_sentences
from underlier.parser.sections.table import TermsTable
from underlier.parser.text.views import Span

_LONGEST_QUOTE = 400
_MOST_UNREAD = 50
_ARTICLE_BEFORE = re.compile(r"(?:\b(?:THE|AN?)[ -])?\"?$")
_PAGE_HEADING = re.compile(r"# ?\d{5}")
_CLOSING = re.compile(r"(?:,? (?:THE|AN?)\b)?[\".,]*")

# These choose between a hold and the doubt. What they miss has the doubt, so they need not grow.
_DELIVERS = Rule(
    "it says what is delivered",
    """deliverable(s)|contract(s)|option(s) will? also include(s)|deliver(s)|comprise(s)|call(s)
     | will also? [ be included|added|part | include|add ... ]
       in|to|of <word>|<root>{0,2} deliverable
     | will also receive ... as part of deliverable
     | will be adjusted to deliver | strike prices will also? be reduced|divided""",
    "will be added to deliverable",
)
_GOODS = Rule("goods", "dividend(s)|cvr(s)|warrant(s)|payment(s)|escrow", "a closing dividend")
_OF_THE_CONTRACT = Rule(
    "it speaks of the contract",
    "deliverable|formula | per|each <root>? contract | exchange|distribution ratio | number of",
    "per contract",
)
_FIGURE = Rule(
    "a share count, ratio or amount",
    "<money>|<decimal> | <whole> &[ <word>|(|){0,8} share(s) ] | share(s) is <whole>",
    "110 WH shares",
)
_NOT_ASSERTED = Rule(
    "supposed, denied, past or beside the point",
    """if|may|would|example|e.g|no|was|were|became|lieu|from|outstanding|authorized|threshold(s)|tax
     | not <word>""",
    "will not be included",
)


def check_sentences(
    terms: MemoTerms, tables: list[TermsTable], diagnostics: Diagnostics, *, binding: bool
) -> tuple[bool, list[UnreadSentence]]:
    """Class each sentence. Returns whether one holds the memo, and the others that were not read.

    None holds it unless `binding`.
    """
    text, held, ended = diagnostics.text, False, False
    unread: dict[str, UnreadSentence] = {}
    if terms.header.end:
        diagnostics.classify(
            (0, len(text.flat[: terms.header.end].rstrip())), "understood", "header"
        )
    figures: Counter[object] = Counter()
    for span, sentence in _pieces(terms, tables, diagnostics):
        if isinstance(sentence, str):
            diagnostics.classify(span, "understood", sentence)
            continue
        if template := sentence.template:
            ended |= template.name == "last line"
            understood = template.section in UNDERSTOOD
            diagnostics.classify(span, "understood" if understood else "boilerplate", template.name)
            continue
        is_last = not ended and not span[0] < terms.prose.end < span[1]
        cut_off = is_last and span[1] == len(text.flat) and text.flat[-1] not in ".!?"
        figures = figures or Counter(map(number, NUM.findall(text.flat)))
        why = (
            binding and len(unread) < _MOST_UNREAD and _why_held(sentence, terms, figures, cut_off)
        )
        if cut_off and not why:
            diagnostics.classify(span, "boilerplate", "cut-off ending")
            continue
        diagnostics.classify(span, "unknown", None)
        if why:
            held = True
            quoted = diagnostics.excerpt(span[0], min(span[1] - span[0], _LONGEST_QUOTE))
            diagnostics.hold("unknown-sentence", f"this may change the terms ({why}): {quoted}")
        elif terms.drafts and len(unread) < _MOST_UNREAD:
            words = text.quote(span)
            wording = wording_of(words, terms.symbols, terms.header.company)
            if len(wording) > _LONGEST_QUOTE or len(unread) == _MOST_UNREAD - 1:
                # The last that is kept stands for all the rest, so it is this memo's alone.
                rest = text.flat if len(unread) == _MOST_UNREAD - 1 else wording
                wording = f"{wording[:_LONGEST_QUOTE]}... {content_id(rest)}"
            words = words if len(words) <= _LONGEST_QUOTE else f"{words[:_LONGEST_QUOTE]}..."
            unread.setdefault(words, UnreadSentence(text=words, wording=wording))
            diagnostics.warn(UNREAD_SENTENCE, f'this sentence was not read: "{words}"')
    return held, list(unread.values())


def _pieces(
    terms: MemoTerms, tables: list[TermsTable], diagnostics: Diagnostics
) -> Iterator[tuple[Span, MemoSentence | str]]:
    """The text in order: the names of the parts that have been read, and the sentences between."""
    flat, tokens, done = terms.text.flat, terms.prose.bare, terms.header.end
    parts = diagnostics.read_spans + [
        (s, "table of terms") for table in tables for s in table.spans
    ]

    def check(match: Match) -> list[str] | None:
        return misfits(list(match.parts()), match.whole.last, terms)

    def page_headings(until: int) -> Iterator[tuple[Span, str]]:
        """Bare tokens lack them."""
        return ((each.span(), "page") for each in _PAGE_HEADING.finditer(flat, done, until))

    for (start, end), name in [*_joined(parts), ((len(flat), len(flat)), "")]:
        for sentence in read_sentences(tokens.between(done, start), check):
            # With the articles and the stop that bare tokens lack.
            first, last = sentence.words.span
            article = _ARTICLE_BEFORE.search(flat, max(done, first - 5), first)
            closing = (
                _CLOSING.match(flat, last, max(start, last)) if flat[last - 1] != ":" else None
            )
            first = article.start() if article else first
            yield from page_headings(first)
            done = (
                closing.end()
                if closing and (closing[0][-1:] in '".' or closing.end() == len(flat))
                else last
            )
            yield (first, done), sentence
        yield from page_headings(start)
        if end > max(start, done):
            yield (max(start, done), end), name
        done = max(done, end)


def _joined(parts: list[tuple[Span, str]]) -> list[tuple[Span, str]]:
    joined: list[tuple[Span, str]] = []
    for (start, end), name in sorted(part for part in parts if part[0][1]):
        if joined and start <= joined[-1][0][1] + (2 if name == joined[-1][1] else -1):
            (start, reached), name = joined.pop()
            end = max(end, reached)
        joined.append(((start, end), name))
    return joined


def _why_held(
    sentence: MemoSentence, terms: MemoTerms, figures: Counter[object], cut_off: bool
) -> str | None:
    """`figures` counts those of the whole memo. A cut-off sentence's may have lost digits."""
    words: Phrase = sentence.words
    if CONTRADICTION in sentence.misfits and not cut_off:
        return CONTRADICTION
    if terms.anticipated or _NOT_ASSERTED.search(words):
        return None
    stated = Counter(match.whole.figure for match in _FIGURE.every(words))
    is_new = not cut_off and any(
        figures[n] <= stated[n] and not (figures[n * 100] or figures[n / 100] or n == 100)
        for n in stated
    )
    if _DELIVERS.search(words):
        listed = terms.estimated or terms.has_rights or "special_dividend" in terms.kinds
        unlisted = _GOODS.search(words) and not stated and not (listed and terms.pending)
        if is_new or (unlisted and not any(len(NUM.findall(e.words)) > 2 for e in terms.entries)):
            return _DELIVERS.name
    if is_new and terms.exact and _OF_THE_CONTRACT.search(words):
        return "it has a figure that they lack"
    return None

"""Is every sentence accounted for? An unknown one that may bear on the terms holds the memo."""

from collections.abc import Iterator

from underlier.parser.checks.accounts import Accounts
from underlier.parser.checks.answers import unanswered_claim
from underlier.parser.checks.bearings import BEARINGS, LAST_RESORTS
from underlier.parser.diagnostics import Diagnostics, SentenceClass
from underlier.parser.grammar.boilerplate import BOILERPLATE
from underlier.parser.grammar.clauses import is_one_clause
from underlier.parser.grammar.rules import Rule, matches_in
from underlier.parser.grammar.statements import UNDERSTOOD, VOUCHING
from underlier.parser.grammar.tokens import Phrase
from underlier.parser.sections.header import MemoHeader
from underlier.parser.sections.prose import Prose
from underlier.parser.sections.sentences import split_sentences
from underlier.parser.sections.table import TermsTable
from underlier.parser.terms.draft import DraftAdjustment
from underlier.parser.text.views import Span

_KNOWN: dict[Rule, SentenceClass] = dict.fromkeys(BOILERPLATE, "boilerplate")
_KNOWN |= dict.fromkeys(UNDERSTOOD, "understood")
_ALL_BEARINGS = BEARINGS | LAST_RESORTS
_LONGEST_QUOTE = 400


def check_sentences(
    header: MemoHeader,
    tables: list[TermsTable],
    prose: Prose,
    drafts: list[DraftAdjustment],
    kinds: set[str],
    diagnostics: Diagnostics,
    *,
    binding: bool,
) -> bool:
    """Class each sentence, and say whether one holds the memo. None does unless `binding`."""
    parts = diagnostics.read_spans + [
        (span, "table of terms") for table in tables for span in table.spans
    ]
    pieces = list(_pieces(prose.body, parts))
    terms = Accounts(drafts, prose, kinds, [words for words, _, name in pieces if not name])
    if header.end:
        diagnostics.classify(
            (0, len(diagnostics.text.flat[: header.end].rstrip())), "understood", "header"
        )
    held = False
    for words, verdict, name in pieces:
        if not name:
            verdict, name, bearing = _judge(words, terms if binding else None)
            if bearing:
                held = True
                quoted = words.written[:_LONGEST_QUOTE]
                diagnostics.hold(
                    "unknown-sentence", f"this may change the terms ({bearing}): {quoted!r}"
                )
                diagnostics.classify(words.span, "unknown", None, holds=True)
                continue
        diagnostics.classify(words.span, verdict, name)
    return held


def _pieces(
    body: Phrase, parts: list[tuple[Span, str]]
) -> Iterator[tuple[Phrase, SentenceClass, str | None]]:
    """The text in order: the parts that have been read, and the sentences between them."""
    rest = body
    for (start, end), name in [*_joined(parts), ((body.span[1], body.span[1]), "")]:
        part = body.tokens.between(start, end)
        for words, row in split_sentences(rest.before(part)):
            yield words, "boilerplate", row.name if row else None
        if part:
            yield part, "understood", name
        rest = body.after(part)


def _joined(parts: list[tuple[Span, str]]) -> list[tuple[Span, str]]:
    joined: list[tuple[Span, str]] = []
    for (start, end), name in sorted(part for part in parts if part[0][1]):
        if joined and start <= joined[-1][0][1] + (2 if name == joined[-1][1] else -1):
            (start, reached), name = joined.pop()
            end = max(end, reached)
        joined.append(((start, end), name))
    return joined


def _judge(words: Phrase, terms: Accounts | None) -> tuple[SentenceClass, str | None, str | None]:
    """The sentence's class, the rule that knew it, and how it bears on the terms if it does."""
    known = next(matches_in(_KNOWN, words), None)
    if terms:
        # A known phrase must not hide what stands beside it.
        vouched = known and known.rule in VOUCHING
        stock = vouched or (known and _KNOWN[known.rule] == "boilerplate")
        bearings = BEARINGS if stock else _ALL_BEARINGS
        for unread in (words.before(known.whole), known.rest) if known and vouched else (words,):
            for found in matches_in(bearings, unread):
                if bearings[found.rule](found, unread, terms):
                    return "unknown", None, found.rule.name
        if not (vouched and is_one_clause(words)) and (claim := unanswered_claim(words, terms)):
            return "unknown", None, claim.name
    return (_KNOWN[known.rule], known.rule.name, None) if known else ("unknown", None, None)

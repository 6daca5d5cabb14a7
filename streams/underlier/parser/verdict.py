"""Decides whether one memo's text is accepted, held for review or ignored."""

import re

from underlier.model.adjustment import Adjustment, UnreadSentence
from underlier.model.memo import Memo, Outcome, Reading
from underlier.model.record import content_id
from underlier.parser.checks.memo_terms import MemoTerms
from underlier.parser.checks.sentences import check_sentences
from underlier.parser.diagnostics import Diagnostics
from underlier.parser.grammar.words import normalize_name, regex, roots_in
from underlier.parser.interpret import interpret
from underlier.parser.limits import MAX_PARTS, Refused
from underlier.parser.links.notice import with_links
from underlier.parser.sections.header import MemoHeader, read_header
from underlier.parser.sections.notices import changes_nothing
from underlier.parser.sections.prose import read_prose
from underlier.parser.sections.table import TermsTable, read_tables
from underlier.parser.terms.draft import DraftAdjustment
from underlier.parser.text.views import MemoText

_MEMO_PHRASES = regex(
    r"OPTION SYMBOL|FUTURES SYMBOL|DELIVERABLE|CONTRACT ADJUSTMENT|CASH IN LIEU|INFORMATION MEMO"
    r"|OPTIONS CLEARING CORP|CLEARING MEMBER"
)
_ROOTS_IN_PROSE = regex(
    r"(?:OPTIONS?|FUTURES?) SYMBOLS? (<ROOTS>)|(?:PRICE FOR|EXISTING|ADJUSTED OPTIONS) (<ROOTS>)"
    r" (?:OPTIONS|WILL)|\b(\d?[A-Z]{1,6}\d[A-Z]?) (?:OPTIONS|FUTURES|DELIVERABLE|=)"
)
_NOT_A_WORD = re.compile(r"[^A-Z0-9.]+|\.(?![0-9])")


def internal_error_message(error: Exception) -> str:
    return f"the parser failed ({type(error).__name__}: {error!s:.200}); please report this"


def read_text(text: MemoText, source: str | None) -> Reading:
    """The reading of a memo's clean text. Raises `Refused` if the text is not a memo."""
    flat = text.flat
    if not flat:
        raise Refused("empty", "there is no text")
    diagnostics = Diagnostics(text)
    header = read_header(text, diagnostics)
    if not _MEMO_PHRASES.search(flat, header.start) and not (header.number and header.title):
        raise Refused("not-a-memo", "the text does not look like an OCC information memo")
    prose = read_prose(text, header.end)
    tables = read_tables(header, prose.body.tokens, diagnostics)
    memo = _memo(header, tables, text, source)
    adjustments: list[Adjustment] = []
    draft_terms: list[DraftAdjustment] = []
    kinds: set[str] = set()
    unread: list[UnreadSentence] = []
    is_notice = not header.several_memos and changes_nothing(header, tables, prose, flat)
    try:
        if not is_notice and not header.several_memos:
            adjustments, draft_terms, kinds = interpret(memo, header, tables, prose, diagnostics)
        # Whether an unknown sentence may hold the memo. Not in an offer, which only tells what
        # would follow it, nor in a memo that names no root and so can change none.
        untabled = is_notice or not any("deliverable" in table.labels for table in tables)
        binding = bool(draft_terms) or (
            untabled and bool(memo.roots) and "OFFER" not in header.title
        )
        terms = MemoTerms(header, draft_terms, prose, kinds, diagnostics.warned("ratio-mismatch"))
        held, unread = check_sentences(terms, tables, diagnostics, binding=binding)
        is_notice &= not held
    except (ArithmeticError, LookupError, TypeError, ValueError) as error:
        # Caught here, the held memo still names its roots, so their prices can be flagged.
        diagnostics.hold("internal-error", internal_error_message(error))
        is_notice = False
    outcome: Outcome = "review" if diagnostics.held or not adjustments else "accepted"
    outcome = "ignored" if is_notice else outcome
    reading = Reading(
        memo=memo,
        outcome=outcome,
        problems=() if outcome == "ignored" else diagnostics.problems(),
        adjustments=tuple(adjustments) if outcome == "accepted" else (),
        drafts=tuple(adjustments) if outcome == "review" else (),
        checks=diagnostics.checks(),
        evidence=diagnostics.evidence(),
        text=text.shown,
    )
    # Links may lift a hold, so only now is it known what to mark and which terms are published.
    reading = with_links(reading, header, prose)
    doubted = (a.model_copy(update={"unread": tuple(unread)}) for a in reading.adjustments)
    sentences = diagnostics.sentences(reading.problems)
    return reading.model_copy(update={"adjustments": tuple(doubted), "sentences": sentences})


def _memo(header: MemoHeader, tables: list[TermsTable], text: MemoText, source: str | None) -> Memo:
    """The memo's record: its id, number, date, subject and every root that it names."""
    roots = list(header.roots)
    for table in tables:
        roots += [root for rename in table.renames for root in (rename.old, rename.new)]
    if not any(table.deliverables for table in tables) or not roots:
        for match in _ROOTS_IN_PROSE.finditer(text.flat, header.end):
            named = roots_in(match[match.lastindex or 0])
            roots += [root for root in named if root[-1].isdigit() or not match[1]]
    roots = list(dict.fromkeys(roots))
    if len(roots) > MAX_PARTS:
        raise Refused("too-large", f"the text names over {MAX_PARTS} roots")
    # The number is left out of the words that make the id,
    # because pages repeat it and columns move it.
    words = re.sub(rf"# ?{header.number}", "", text.flat[header.start :])
    return Memo(
        id=content_id(str(header.number), str(header.issued), _NOT_A_WORD.sub("", words)),
        number=header.number,
        date=header.issued,
        subject=text.quote(header.title_span) or None,
        company=normalize_name(header.company, frozenset(roots)) or None,
        revision=header.revision,
        roots=tuple(roots),
        source=source,
    )

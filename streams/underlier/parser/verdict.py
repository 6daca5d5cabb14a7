"""The verdict on one memo's text."""

import re

from underlier.model.adjustment import Adjustment
from underlier.model.memo import Memo, Outcome, Reading
from underlier.model.record import content_id
from underlier.parser.checks.sentences import check_sentences
from underlier.parser.grammar.words import as_name, roots_in, rule
from underlier.parser.interpret import interpret
from underlier.parser.limits import MAX_PARTS, Refused
from underlier.parser.notes import Notes
from underlier.parser.sections.header import Header, read_header
from underlier.parser.sections.notices import changes_nothing
from underlier.parser.sections.prose import read_prose
from underlier.parser.sections.table import Table, read_tables
from underlier.parser.terms.plan import Plan
from underlier.parser.text.views import Text

_OF_A_MEMO = rule(
    r"OPTION SYMBOL|FUTURES SYMBOL|DELIVERABLE|CONTRACT ADJUSTMENT|CASH IN LIEU|INFORMATION MEMO"
    r"|OPTIONS CLEARING CORP|CLEARING MEMBER"
)
_ROOTS_IN_PROSE = rule(
    r"(?:OPTIONS?|FUTURES?) SYMBOLS? (<ROOTS>)|(?:PRICE FOR|EXISTING|ADJUSTED OPTIONS) (<ROOTS>)"
    r" (?:OPTIONS|WILL)|\b(\d?[A-Z]{1,6}\d[A-Z]?) (?:OPTIONS|FUTURES|DELIVERABLE|=)"
)
_NOT_A_WORD = re.compile(r"[^A-Z0-9.]+|\.(?![0-9])")


def failure(error: Exception) -> str:
    return f"the parser failed ({type(error).__name__}: {error!s:.200}); please report this"


def read_text(text: Text, source: str | None) -> Reading:
    flat = text.flat
    if not flat:
        raise Refused("empty", "there is no text")
    notes = Notes(text)
    header = read_header(text, notes)
    if not _OF_A_MEMO.search(flat, header.start) and not (header.number and header.title):
        raise Refused("not-a-memo", "the text does not look like an OCC information memo")
    prose = read_prose(text, header.end)
    tables = read_tables(header, prose.body.tokens, notes)
    memo = _memo(header, tables, text, source)
    adjustments: list[Adjustment] = []
    plans: list[Plan] = []
    kinds: set[str] = set()
    notice = not header.several and changes_nothing(header, tables, prose, flat)
    try:
        if not notice and not header.several:
            adjustments, plans, kinds = interpret(memo, header, tables, prose, notes)
        # An offer tells what would follow it, and a memo that names no root can change none.
        untabled = notice or not any("deliverable" in table.labels for table in tables)
        binding = bool(plans) or (untabled and bool(memo.roots) and "OFFER" not in header.title)
        notice &= not check_sentences(header, tables, prose, plans, kinds, notes, binding=binding)
    except (ArithmeticError, LookupError, TypeError, ValueError) as error:
        # Held from here, the memo still names its roots, so their prices can say so.
        notes.hold("internal-error", failure(error))
        notice = False
    outcome: Outcome = "review" if notes.held or not adjustments else "accepted"
    outcome = "ignored" if notice else outcome
    return Reading(
        memo=memo,
        outcome=outcome,
        problems=() if outcome == "ignored" else notes.problems(),
        adjustments=tuple(adjustments) if outcome == "accepted" else (),
        drafts=tuple(adjustments) if outcome == "review" else (),
        checks=notes.checks(),
        evidence=notes.evidence(),
        sentences=notes.sentences(),
        text=text.shown,
    )


def _memo(header: Header, tables: list[Table], text: Text, source: str | None) -> Memo:
    roots = list(header.roots)
    for table in tables:
        roots += [root for rename in table.renames for root in (rename.old, rename.new)]
    if not any(table.listings for table in tables) or not roots:
        for found in _ROOTS_IN_PROSE.finditer(text.flat, header.end):
            named = roots_in(found[found.lastindex or 0])
            roots += [root for root in named if root[-1].isdigit() or not found[1]]
    roots = list(dict.fromkeys(roots))
    if len(roots) > MAX_PARTS:
        raise Refused("too-large", f"the text names over {MAX_PARTS} roots")
    # The number is left out of the words, because pages repeat it and columns move it.
    words = re.sub(rf"# ?{header.number}", "", text.flat[header.start :])
    return Memo(
        id=content_id(str(header.number), str(header.issued), _NOT_A_WORD.sub("", words)),
        number=header.number,
        date=header.issued,
        subject=text.quote(header.title_span) or None,
        company=as_name(header.company, frozenset(roots)) or None,
        revision=header.revision,
        roots=tuple(roots),
        source=source,
    )

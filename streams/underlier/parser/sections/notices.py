"""Memos that change no contract's terms."""

from underlier.parser.grammar.words import regex
from underlier.parser.sections.header import MemoHeader
from underlier.parser.sections.kinds import CHANGES_TERMS, subject_kinds
from underlier.parser.sections.prose import Prose
from underlier.parser.sections.table import TermsTable

# Subjects of memos that announce something and leave every contract as it was.
_NOTICE = regex(
    r"FLEX (?:POSITION|SERIES)|ACCELERATION OF EXPIRATIONS? ?[/-]? ?\w+ \d{4}|TENDER OFFER"
    r"|(?:EXCHANGE|PURCHASE|SUBSEQUENT) OFFER|OFFER TO PURCHASE|BROKER[- ]TO[- ]BROKER"
    r"|EX[- ]BY[- ]EX|EXERCISE BY EXCEPTION|CONSIDERATIONS\b|PRICING CONSIDERATION|TRADING HALT"
    r"|NO (?:CONTRACT )?ADJUSTMENT|POSITION LIMIT|NSCC|EXERCISE RESTRICTION|DELISTING"
    r"|SETTLEMENT PROCEDURE|REGULAR[- ]WAY|ORDINARY DIVIDEND"
)
_SPEAKS_OF_TERMS = regex(
    r"DELIVERABLE|(?:BE|ARE|WERE) (?:FURTHER )?ADJUSTED|CONTRACT ADJUSTMENT|CHANGES? TO|CONVERTED"
)
_NOT_ADJUSTED = regex(
    r"(?:OPTIONS|FUTURES) WILL NOT BE ADJUSTED(?! TO (?:INCLUDE|CALL))"
    r"|NO (?:CONTRACT )?ADJUSTMENT WILL"
)
_NAME_ONLY = regex(
    r"(?:(?:OPTION|TRADING) SYMBOLS? [A-Z0-9/ ]{0,30}|OPTION TERMS )WILL (?:NOT CHANGE|REMAIN)"
)
_NEW_TERMS = regex(r"\$(?!0?\.01\b)|NO LONGER|WILL BE (?:FURTHER )?ADJUSTED|CHANGES? TO|BECOMES")
_SENTENCE = regex(r"\b(?:IS|ARE|WILL|HAS|HAVE)\b[^.]{1,400}\.")


def changes_nothing(header: MemoHeader, tables: list[TermsTable], prose: Prose, flat: str) -> bool:
    """Whether the memo is only a notice, which leaves every contract as it was."""
    if _is_notice(header):
        # A notice may repeat a deliverable, but gives it no date and no new root.
        return not any(t.deliverables and (t.renames or "date" in t.labels) for t in tables)
    return not any("deliverable" in t.labels for t in tables) and _body_denies_change(
        header, prose, flat
    )


def _is_notice(header: MemoHeader) -> bool:
    """Whether the subject is of a sort that changes no terms, and of no other sort."""
    if "FLEX POSITION" in header.title:
        return True
    changes = subject_kinds(header) - {"acceleration"} or CHANGES_TERMS.search(header.event)
    return bool(_NOTICE.search(header.title)) and not changes and not header.new_roots


def _body_denies_change(header: MemoHeader, prose: Prose, flat: str) -> bool:
    """Whether the body shows that no terms change.

    It is asked of a memo with no table of terms and a subject that is not a known notice.
    """
    if not header.title or header.new_roots:
        return False
    kinds = subject_kinds(header)
    if kinds == {"name_change"} and _NAME_ONLY.search(flat, header.end, prose.end):
        return True
    if kinds == {"acceleration"} and not CHANGES_TERMS.search(header.event):
        return prose.complete and not _NEW_TERMS.search(flat, header.end, prose.end)
    if prose.complete and _NOT_ADJUSTED.search(flat, header.end, prose.end):
        return "CONTRACT ADJUSTMENT" not in header.event
    if kinds or header.roots or _SPEAKS_OF_TERMS.search(flat, header.start, prose.end):
        return False
    # With no sentence after it, the subject itself may have been cut off.
    has_body = prose.complete or bool(_SENTENCE.search(flat, header.start))
    return has_body and header.number is not None and "ADJUST" not in header.title

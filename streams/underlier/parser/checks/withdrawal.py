"""Does the memo take back the terms that it still prints?"""

from underlier.parser.diagnostics import Diagnostics
from underlier.parser.grammar.words import DATE, day, regex
from underlier.parser.sections.header import MemoHeader
from underlier.parser.sections.prose import Prose
from underlier.parser.terms.draft import DraftAdjustment

_EVENT = r"(?:MERGER|SPLIT|DISTRIBUTION|DIVIDEND|ADJUSTMENT|SPIN-?OFF|CHANGE|OFFERING|TRANSACTION)"
_OFF = r"(?:POSTPONED|TERMINATED|CANCELL?ED|RESCINDED|WITHDRAWN|ABANDONED|RETRACTED)"
_IN_HEADER = regex(
    rf"POSTPON|RESCIND|RETRACT|DISREGARD|(?:{_EVENT}|\*\*\*|UPDATE|MEMO)[- ]{{1,3}}{_OFF}"
    rf"|\b(?:CANCELL?ATION|TERMINATION) OF (?:\w+ ){{0,3}}{_EVENT}"
)
_IN_PROSE = regex(
    rf"{_EVENT}(?: (?:HAS BEEN|HAVE BEEN|WAS|IS) {_OFF}"
    r"|(?: BELOW)? (?:WILL|DID) NOT (?:TAKE PLACE|OCCUR|BECOME EFFECTIVE|PROCEED))"
    rf"|HAS {_OFF} (?:ITS|THE) [^.]{{0,60}}?{_EVENT}"
)
_SUPPOSING = regex(r"\b(?:IF|SHOULD|UNLESS|IN THE EVENT)\b[^.]*$")


def check_not_withdrawn(
    header: MemoHeader, drafts: list[DraftAdjustment], prose: Prose, diagnostics: Diagnostics
) -> None:
    flat = diagnostics.text.flat
    in_prose = next(
        (
            match
            for match in _IN_PROSE.finditer(flat, header.end, prose.end)
            if not _SUPPOSING.search(flat, max(0, match.start() - 150), match.start())
        ),
        None,
    )
    if in_prose and _moved_to(flat[in_prose.end() : in_prose.end() + 90], drafts):
        return
    if match := in_prose or _IN_HEADER.search(flat, header.start, header.end):
        diagnostics.hold("withdrawn", f"the event may be off: {diagnostics.excerpt(match.start())}")


def _moved_to(words: str, drafts: list[DraftAdjustment]) -> bool:
    """Whether the words postpone the event to the day that the terms start.

    Such a postponement ("until February 12") takes nothing back.
    """
    days = {draft.day for draft in drafts}
    return any(
        words[: match.start()].endswith((" TO ", " UNTIL ")) and day(match[0]) in days
        for match in DATE.finditer(words)
    )

"""Does the memo take back the terms that it still prints?"""

from underlier.parser.grammar.words import DATE, day, rule
from underlier.parser.notes import Notes
from underlier.parser.sections.header import Header
from underlier.parser.sections.prose import Prose
from underlier.parser.terms.plan import Plan

_EVENT = r"(?:MERGER|SPLIT|DISTRIBUTION|DIVIDEND|ADJUSTMENT|SPIN-?OFF|CHANGE|OFFERING|TRANSACTION)"
_OFF = r"(?:POSTPONED|TERMINATED|CANCELL?ED|RESCINDED|WITHDRAWN|ABANDONED|RETRACTED)"
_IN_HEADER = rule(
    rf"POSTPON|RESCIND|RETRACT|DISREGARD|(?:{_EVENT}|\*\*\*|UPDATE|MEMO)[- ]{{1,3}}{_OFF}"
    rf"|\b(?:CANCELL?ATION|TERMINATION) OF (?:\w+ ){{0,3}}{_EVENT}"
)
_IN_PROSE = rule(
    rf"{_EVENT}(?: (?:HAS BEEN|HAVE BEEN|WAS|IS) {_OFF}"
    r"|(?: BELOW)? (?:WILL|DID) NOT (?:TAKE PLACE|OCCUR|BECOME EFFECTIVE|PROCEED))"
    rf"|HAS {_OFF} (?:ITS|THE) [^.]{{0,60}}?{_EVENT}"
)
_SUPPOSING = rule(r"\b(?:IF|SHOULD|UNLESS|IN THE EVENT)\b[^.]*$")


def takes_event_back(words: str) -> bool:
    return bool(_IN_PROSE.search(" ".join(words.upper().split())))


def check_not_withdrawn(header: Header, plans: list[Plan], prose: Prose, notes: Notes) -> None:
    flat = notes.text.flat
    said = next(
        (
            found
            for found in _IN_PROSE.finditer(flat, header.end, prose.end)
            if not _SUPPOSING.search(flat, max(0, found.start() - 150), found.start())
        ),
        None,
    )
    if said and _moved_to(flat[said.end() : said.end() + 90], plans):
        return
    if found := said or _IN_HEADER.search(flat, header.start, header.end):
        notes.hold("withdrawn", f"the event may be off: {notes.excerpt(found.start())}")


def _moved_to(words: str, plans: list[Plan]) -> bool:
    """A postponement "until February 12" takes nothing back if the terms start on that day."""
    days = {plan.day for plan in plans}
    return any(
        words[: found.start()].endswith((" TO ", " UNTIL ")) and day(found[0]) in days
        for found in DATE.finditer(words)
    )

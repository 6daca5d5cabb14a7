"""What kind of event a memo is about."""

from underlier.model.adjustment import PAPERWORK_KINDS
from underlier.parser.grammar.words import regex
from underlier.parser.sections.header import MemoHeader

_IN_SUBJECT = {
    "reverse_split": regex(r"REVERSE (?:\w+ )?SPLIT|SHARE CONSOLIDATION"),
    "split": regex(r"(?<!REVERSE )(?<!REVERSE STOCK )(?<!REVERSE SHARE )(?<!REVERSE UNIT )SPLIT"),
    "stock_dividend": regex(r"(?:STOCK|SHARE|UNIT) DIVIDEND|BONUS"),
    "special_dividend": regex(
        r"(?:CASH|CAPITAL GAINS?) (?:DISTRIBUTION|DIVIDEND)|SPECIAL DIVIDEND"
    ),
    "rights": regex(r"RIGHTS? (?:DISTRIBUTION|OFFERING)"),
    "warrants": regex(r"WARRANTS? DISTRIBUTION"),
    "spinoff": regex(
        r"SPIN|(?<!CASH )(?<!RIGHTS )(?<!WARRANT )(?<!WARRANTS )(?<!GAINS )DISTRIBUTION"
    ),
    "merger": regex(r"MERGER|MANDATORY EXCHANGE"),
    "election": regex(r"ELECTI"),
    "settlement": regex(r"IN[- ]LIEU|DETERMINATION|CASH (?:AMOUNT|COMPONENT)"),
    "expiry": regex(r"(?:RIGHTS?|WARRANTS?) EXPIR|EXPIRATION OF (?:RIGHTS|WARRANTS)"),
    "symbol_change": regex(r"SYMBOL[A-Z/ ]{0,20}CHANGE"),
    "name_change": regex(r"(?:NAME|CUSIP)[A-Z/ ]{0,20}CHANGE"),
    "consolidation": regex(r"(?<!SHARE )CONSOLIDATION"),
    "acceleration": regex(r"ACCELERAT"),
}
_ANNOUNCED = r"(?:ANNOUNCED|DECLARED|UNDERGO|EFFECTED|APPROVED) AN? "
_IN_PROSE = {
    "reverse_split": regex(r"REVERSE (?:\w+ )?SPLIT|SHARE CONSOLIDATION"),
    "split": regex(r"FOR[- ]\d{1,3} (?:FORWARD )?(?:STOCK |SHARE |UNIT )?SPLIT"),
    "stock_dividend": regex(r"STOCK DIVIDEND"),
    "special_dividend": regex(r"SPECIAL (?:CASH )?(?:DIVIDEND|DISTRIBUTION)|CASH DISTRIBUTION"),
    "rights": regex(rf"{_ANNOUNCED}(?:RIGHTS (?:DISTR|OFFER)|DISTRIBUTION OF [^()]{{0,60}}RIGHTS)"),
    "warrants": regex(rf"{_ANNOUNCED}(?:WARRANTS? DISTR|DISTRIBUTION OF [^()]{{0,60}}WARRANTS)"),
    "spinoff": regex(rf"{_ANNOUNCED}DISTRIBUTION OF (?!\$|[^()]{{0,60}}(?:RIGHTS|WARR))|SPIN-?OFF"),
    "merger": regex(r"MERGER|MERGED WITH|(?:PLAN|SCHEME) OF ARRANGEMENT|BUSINESS COMBINATION"),
    "election": regex(r"NON-?ELECTING"),
    "cancellation": regex(r"(?:SHARES|UNITS|ADSS?) (?:WERE|WILL BE|HAVE BEEN) CANCELL?ED"),
    "expiry": regex(
        r"(?:RIGHTS|WARRANTS)(?: \([\w ]+\))? (?:HAVE )?EXPIRED"
        r"|NO LONGER [^$]{0,80}?(?:RIGHTS|WARRANTS)"
    ),
    "settlement": regex(
        r"NOW THAT THE [A-Z ]{0,50} BEEN DETERMINED|WILL BE USED TO DETERMINE"
        r"|TERMS OF [A-Z0-9/ ]{1,80} ARE AS FOLLOWS"
    ),
    "acceleration": regex(r"ACCELERATION OF (?:THE )?(?:EXPIRATION|MATURIT)"),
}
# The kind of a first adjustment, when neither the subject nor the prose shows a kind above.
_FALLBACK_KINDS = {
    "liquidation": regex(r"LIQUIDAT(?!ION PREF)"),
    "redemption": regex(r"REDEMPTION|REDEEM(?!ABLE)"),
    "merger": regex(r"ARRANGEMENT|AMALGAMATION|ACQUIRED BY|ACQUISITION (?:OF|BY)|TENDER OFFER"),
}
# Kinds that say nothing of how the deliverable follows from the shares.
UNSPECIFIC = frozenset({"further_adjustment", "liquidation", "redemption", "other"})
CHANGES_TERMS = regex(r"(?<!NO )(?<!NO CONTRACT )ADJUSTMENT|CASH SETTLEMENT")


def subject_kinds(header: MemoHeader) -> set[str]:
    return {kind for kind, words in _IN_SUBJECT.items() if words.search(header.event)}


def kinds_of(header: MemoHeader, flat: str, end: int) -> set[str]:
    """The kinds of event in the subject, or in the prose if the subject names no event."""
    kinds = subject_kinds(header)
    if kinds - PAPERWORK_KINDS - {"election"}:
        # A subject may leave out a split that comes with the event.
        if "spinoff" in kinds and _IN_PROSE["reverse_split"].search(flat, header.end, end):
            kinds.add("reverse_split")
    elif kinds and kinds <= PAPERWORK_KINDS and not CHANGES_TERMS.search(header.event):
        return kinds
    else:
        kinds |= prose_kinds(header, flat, end)
        if kinds <= PAPERWORK_KINDS and not kinds & {"expiry", "settlement", "consolidation"}:
            kinds.add("further_adjustment")  # Something happened, and we cannot say what.
    if header.adjusted and not kinds <= PAPERWORK_KINDS:
        kinds.add("further_adjustment")
    return kinds


def settlement_kinds(
    kinds: set[str], header: MemoHeader, flat: str, end: int, *, undated: bool
) -> set[str]:
    """The kinds, corrected for a memo that fixes a cash amount.

    From the memo's own day, a settlement changes no value. Dated back, it stands for the event.
    """
    if "settlement" not in kinds:
        return kinds
    # "(Election Merger)" stays in the subject of every later memo about the company.
    recalled = {"election", "merger"} if "election" in kinds else set()
    if undated and subject_kinds(header) <= PAPERWORK_KINDS | recalled:
        return kinds & PAPERWORK_KINDS
    if kinds <= PAPERWORK_KINDS:
        return kinds | (prose_kinds(header, flat, end) - PAPERWORK_KINDS or {"further_adjustment"})
    return kinds


def first_adjustment_kinds(kinds: set[str], header: MemoHeader, flat: str, end: int) -> set[str]:
    """The kinds for a root's first adjustment, with another in place of `further_adjustment`.

    Only a root that has been adjusted before can be adjusted further.
    """
    if "further_adjustment" not in kinds:
        return kinds
    named = (
        kind
        for words in (header.event, flat[header.end : end])
        for kind, wording in _FALLBACK_KINDS.items()
        if wording.search(words)
    )
    return kinds - {"further_adjustment"} | {next(named, "other")}


def prose_kinds(header: MemoHeader, flat: str, end: int) -> set[str]:
    return {kind for kind, words in _IN_PROSE.items() if words.search(flat, header.end, end)}

"""What kind of event a memo is about."""

from underlier.model.adjustment import QUIET_KINDS
from underlier.parser.grammar.words import rule
from underlier.parser.sections.header import Header

_IN_SUBJECT = {
    "reverse_split": rule(r"REVERSE (?:\w+ )?SPLIT|SHARE CONSOLIDATION"),
    "split": rule(r"(?<!REVERSE )(?<!REVERSE STOCK )(?<!REVERSE SHARE )(?<!REVERSE UNIT )SPLIT"),
    "stock_dividend": rule(r"(?:STOCK|SHARE|UNIT) DIVIDEND|BONUS"),
    "special_dividend": rule(r"(?:CASH|CAPITAL GAINS?) (?:DISTRIBUTION|DIVIDEND)|SPECIAL DIVIDEND"),
    "rights": rule(r"RIGHTS? (?:DISTRIBUTION|OFFERING)"),
    "warrants": rule(r"WARRANTS? DISTRIBUTION"),
    "spinoff": rule(
        r"SPIN|(?<!CASH )(?<!RIGHTS )(?<!WARRANT )(?<!WARRANTS )(?<!GAINS )DISTRIBUTION"
    ),
    "merger": rule(r"MERGER|MANDATORY EXCHANGE"),
    "election": rule(r"ELECTI"),
    "settlement": rule(r"IN[- ]LIEU|DETERMINATION|CASH (?:AMOUNT|COMPONENT)"),
    "expiry": rule(r"(?:RIGHTS?|WARRANTS?) EXPIR|EXPIRATION OF (?:RIGHTS|WARRANTS)"),
    "symbol_change": rule(r"SYMBOL[A-Z/ ]{0,20}CHANGE"),
    "name_change": rule(r"(?:NAME|CUSIP)[A-Z/ ]{0,20}CHANGE"),
    "consolidation": rule(r"(?<!SHARE )CONSOLIDATION"),
    "acceleration": rule(r"ACCELERAT"),
}
_ANNOUNCED = r"(?:ANNOUNCED|DECLARED|UNDERGO|EFFECTED|APPROVED) AN? "
_IN_PROSE = {
    "reverse_split": rule(r"REVERSE (?:\w+ )?SPLIT|SHARE CONSOLIDATION"),
    "split": rule(r"FOR[- ]\d{1,3} (?:FORWARD )?(?:STOCK |SHARE |UNIT )?SPLIT"),
    "stock_dividend": rule(r"STOCK DIVIDEND"),
    "special_dividend": rule(r"SPECIAL (?:CASH )?(?:DIVIDEND|DISTRIBUTION)|CASH DISTRIBUTION"),
    "rights": rule(rf"{_ANNOUNCED}(?:RIGHTS (?:DISTR|OFFER)|DISTRIBUTION OF [^()]{{0,60}}RIGHTS)"),
    "warrants": rule(rf"{_ANNOUNCED}(?:WARRANTS? DISTR|DISTRIBUTION OF [^()]{{0,60}}WARRANTS)"),
    "spinoff": rule(rf"{_ANNOUNCED}DISTRIBUTION OF (?!\$|[^()]{{0,60}}(?:RIGHTS|WARR))|SPIN-?OFF"),
    "merger": rule(r"MERGER|MERGED WITH|(?:PLAN|SCHEME) OF ARRANGEMENT|BUSINESS COMBINATION"),
    "election": rule(r"NON-?ELECTING"),
    "cancellation": rule(r"(?:SHARES|UNITS|ADSS?) (?:WERE|WILL BE|HAVE BEEN) CANCELL?ED"),
    "expiry": rule(
        r"(?:RIGHTS|WARRANTS)(?: \([\w ]+\))? (?:HAVE )?EXPIRED"
        r"|NO LONGER [^$]{0,80}?(?:RIGHTS|WARRANTS)"
    ),
    "settlement": rule(
        r"NOW THAT THE [A-Z ]{0,50} BEEN DETERMINED|WILL BE USED TO DETERMINE"
        r"|TERMS OF [A-Z0-9/ ]{1,80} ARE AS FOLLOWS"
    ),
    "acceleration": rule(r"ACCELERATION OF (?:THE )?(?:EXPIRATION|MATURIT)"),
}
# What a first adjustment is, when neither the subject nor the prose shows a kind above.
_AT_LAST = {
    "liquidation": rule(r"LIQUIDAT(?!ION PREF)"),
    "redemption": rule(r"REDEMPTION|REDEEM(?!ABLE)"),
    "merger": rule(r"ARRANGEMENT|AMALGAMATION|ACQUIRED BY|ACQUISITION (?:OF|BY)|TENDER OFFER"),
}
# Kinds that say nothing of how the deliverable follows from the shares.
UNSPECIFIC = frozenset({"further_adjustment", "liquidation", "redemption", "other"})
CHANGES_TERMS = rule(r"(?<!NO )(?<!NO CONTRACT )ADJUSTMENT|CASH SETTLEMENT")


def subject_kinds(header: Header) -> set[str]:
    return {kind for kind, words in _IN_SUBJECT.items() if words.search(header.event)}


def kinds_of(header: Header, flat: str, end: int) -> set[str]:
    """The subject's kinds. The prose speaks when the subject is only "Contract Adjustment"."""
    kinds = subject_kinds(header)
    if kinds - QUIET_KINDS - {"election"}:
        # A subject may leave out a split that comes with the event.
        if "spinoff" in kinds and _IN_PROSE["reverse_split"].search(flat, header.end, end):
            kinds.add("reverse_split")
    elif kinds and kinds <= QUIET_KINDS and not CHANGES_TERMS.search(header.event):
        return kinds
    else:
        kinds |= prose_kinds(header, flat, end)
        if kinds <= QUIET_KINDS and not kinds & {"expiry", "settlement", "consolidation"}:
            kinds.add("further_adjustment")  # Something happened, and we cannot say what.
    if header.adjusted and not kinds <= QUIET_KINDS:
        kinds.add("further_adjustment")
    return kinds


def settled_kinds(
    kinds: set[str], header: Header, flat: str, end: int, *, undated: bool
) -> set[str]:
    """A settlement is paperwork from its own day. Dated back, it stands for the event."""
    if "settlement" not in kinds:
        return kinds
    # "(Election Merger)" stays in the subject of every later memo about the company.
    recalled = {"election", "merger"} if "election" in kinds else set()
    if undated and subject_kinds(header) <= QUIET_KINDS | recalled:
        return kinds & QUIET_KINDS
    if kinds <= QUIET_KINDS:
        return kinds | (prose_kinds(header, flat, end) - QUIET_KINDS or {"further_adjustment"})
    return kinds


def first_kinds(kinds: set[str], header: Header, flat: str, end: int) -> set[str]:
    """Only a root that has been adjusted before can be adjusted further."""
    if "further_adjustment" not in kinds:
        return kinds
    named = (
        kind
        for words in (header.event, flat[header.end : end])
        for kind, wording in _AT_LAST.items()
        if wording.search(words)
    )
    return kinds - {"further_adjustment"} | {next(named, "other")}


def prose_kinds(header: Header, flat: str, end: int) -> set[str]:
    return {kind for kind, words in _IN_PROSE.items() if words.search(flat, header.end, end)}

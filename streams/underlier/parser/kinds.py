"""What kind of event a memo is about, and whether it changes terms at all."""

from underlier.model.adjustment import QUIET_KINDS
from underlier.parser.header import Header
from underlier.parser.words import rule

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
    "merger": rule(r"MERGER|(?:PLAN|SCHEME) OF ARRANGEMENT|BUSINESS COMBINATION"),
    "election": rule(r"NON-?ELECTING"),
    "cancellation": rule(r"(?:SHARES|UNITS|ADSS?) (?:WERE|WILL BE|HAVE BEEN) CANCELL?ED"),
    "expiry": rule(
        r"(?:RIGHTS|WARRANTS)(?: \(\w+\))? (?:HAVE )?EXPIRED|NO LONGER [A-Z ]{0,40}(?:RIGHTS|WARRANTS)"
    ),
    "settlement": rule(r"NOW THAT THE [A-Z ]{0,40} BEEN DETERMINED|WILL BE USED TO DETERMINE"),
    "acceleration": rule(r"ACCELERATION OF (?:THE )?(?:EXPIRATION|MATURIT)"),
}
# Subjects of memos that announce something and leave every contract as it was.
_NOTICE = rule(
    r"FLEX (?:POSITION|SERIES)|ACCELERATION OF EXPIRATIONS? ?[/-]? ?\w+ \d{4}|TENDER OFFER"
    r"|(?:EXCHANGE|PURCHASE|SUBSEQUENT) OFFER|OFFER TO PURCHASE|BROKER[- ]TO[- ]BROKER"
    r"|EX[- ]BY[- ]EX|EXERCISE BY EXCEPTION|CONSIDERATIONS\b|PRICING CONSIDERATION|TRADING HALT"
    r"|NO (?:CONTRACT )?ADJUSTMENT|POSITION LIMIT|NSCC|EXERCISE RESTRICTION|DELISTING"
    r"|SETTLEMENT PROCEDURE|REGULAR[- ]WAY|ORDINARY DIVIDEND"
)
_SPEAKS_OF_TERMS = rule(
    r"DELIVERABLE|(?:BE|ARE|WERE) (?:FURTHER )?ADJUSTED|CONTRACT ADJUSTMENT|CHANGES? TO|CONVERTED"
)
_NOT_ADJUSTED = rule(
    r"(?:OPTIONS|FUTURES) WILL NOT BE ADJUSTED(?! TO (?:INCLUDE|CALL))|NO (?:CONTRACT )?ADJUSTMENT WILL"
)
_NAME_ONLY = rule(r"(?:OPTION|TRADING) SYMBOLS? [A-Z0-9/ ]{0,30}WILL (?:NOT CHANGE|REMAIN)")


def subject_kinds(header: Header) -> set[str]:
    return {kind for kind, words in _IN_SUBJECT.items() if words.search(header.event)}


def kinds_of(header: Header, flat: str, end: int) -> set[str]:
    """The subject's kinds. The prose speaks when the subject is only "Contract Adjustment"."""
    kinds = subject_kinds(header)
    if kinds and kinds <= QUIET_KINDS and "ADJUSTMENT" not in header.event:
        if "CASH SETTLEMENT" not in header.event:
            return kinds
    elif kinds - QUIET_KINDS - {"election"}:
        return kinds | ({"further_adjustment"} if header.adjusted else set())
    kinds |= prose_kinds(header, flat, end)
    if not kinds & {"expiry", "settlement"} and kinds <= QUIET_KINDS:
        kinds.add("further_adjustment")  # Something happened, and we cannot say what.
    elif header.adjusted and not kinds <= QUIET_KINDS:
        kinds.add("further_adjustment")
    return kinds


def prose_kinds(header: Header, flat: str, end: int) -> set[str]:
    return {kind for kind, words in _IN_PROSE.items() if words.search(flat, header.end, end)}


def is_notice(header: Header) -> bool:
    """Whether the subject is of a sort that changes no terms, and of no other sort."""
    if not _NOTICE.search(header.event or header.title) and "FLEX POSITION" not in header.title:
        return False
    changes = subject_kinds(header) - {"consolidation", "acceleration"}
    adjusts = "ADJUSTMENT" in header.event.replace("NO ADJUSTMENT", "").replace(
        "NO CONTRACT ADJ", ""
    )
    return not (
        changes
        or adjusts
        or header.new
        and "FLEX" not in header.title
        or "CASH SETTLEMENT" in header.event
    )


def says_nothing_changes(header: Header, flat: str, prose_end: int, complete: bool) -> bool:
    """For a memo with no table of terms and a subject that is not a known notice."""
    if not header.title or header.new:
        return False
    kinds = subject_kinds(header)
    if kinds == {"name_change"} and _NAME_ONLY.search(flat, header.end, prose_end):
        return True
    if complete and _NOT_ADJUSTED.search(flat, header.end, prose_end):
        return "CONTRACT ADJUSTMENT" not in header.event
    speaks = _SPEAKS_OF_TERMS.search(flat, header.start, prose_end)
    return not (kinds or speaks or header.roots) and header.number is not None

"""Small rules over a memo's prose, as one line of capitals."""

import re
from datetime import date

from underlier.parser.links.days import DAY, day_in

# Within one sentence: a stop counts only before a space, and not after Inc. or p.m.
_ON = r"(?:[^.]|\.(?! )|(?<=INC)\.|(?<=CORP)\.|(?<=LTD)\.|(?<=[AP]\.M)\.)"
# And not into the next line of a table.
_BY = rf"(?:(?!: ){_ON})"
_WAS_EXTENDED = r"(?<!UNLESS )(?<!BE )(?<!IF )(?<!OR )EXTENDED"
_EVENT = (
    r"(?:MERGER(?: AGREEMENT)?|SPLIT|DISTRIBUTION|DIVIDEND|ADJUSTMENT|SPIN-?OFF|SEPARATION|CHANGE"
    r"|OFFERING|TRANSACTION|ACQUISITION|EFFECTIVE DATE|EX-DATE)"
)
_OFF = (
    r"(?:POSTPONED|TERMINATED|CANCELL?ED|RESCINDED|WITHDRAWN|WITHDREW|ABANDONED|RETRACTED|DELAYED"
    r"|CALLED OFF|RESCHEDULED|DEFERRED)"
)
_MOVED = r"(?:CHANGED|MOVED|REVISED)"
_CALL_OFF = re.compile(
    rf"{_EVENT}\b{_ON}{{0,120}}?(?<!SHARE)(?<!STOCK)(?<!UNIT)(?<!ADS)(?<!SETTLEMENT)"
    rf" (?:HAS BEEN|HAS NOW BEEN|WAS|IS) (?:MUTUALLY |INDEFINITELY )?{_OFF}"
    rf"|{_OFF} (?:ITS|THE|THEIR) (?!SETTL){_ON}{{0,60}}?{_EVENT}"
    rf"|{_EVENT}\b{_ON}{{0,120}}? (?:WILL|DID) (?:NOT|NO LONGER) (?:TAKE PLACE|OCCUR|PROCEED"
    r"|BECOME EFFECTIVE|TAKE EFFECT|BE (?:EFFECTIVE|EFFECTED|COMPLETED|CONSUMMATED))"
    rf"|(?:NOT|NO LONGER) (?:TO )?(?:PROCEED WITH|EFFECT|APPROVE|PAY) {_ON}{{0,60}}?{_EVENT}"
    rf"|(?:EFFECTIVE |EX-[A-Z]* ?)DATE\b{_ON}{{0,80}}? HAS BEEN {_MOVED}"
    rf"|NOT BE (?:FURTHER )?ADJUSTED (?:ON {DAY}|AS PREVIOUSLY)|NO LONGER BE (?:FURTHER )?ADJUSTED"
)
# Every match of _CALL_OFF has one of these, which are found far sooner.
_SIGNS = (
    *("POSTPON", "TERMINAT", "CANCEL", "RESCIND", "WITHDR", "ABANDON", "RETRACT", "RESCHEDUL"),
    *("DEFERRED", "DELAYED", "CALLED OFF", "NO LONGER", "WILL NOT", "DID NOT", "NOT TO"),
    *("NOT PROCEED", "NOT EFFECT", "NOT APPROVE", "NOT PAY", "NOT BE ADJ", "NOT BE FURTHER"),
    "HAS BEEN",
)
_SUPPOSING = re.compile(rf"\b(?:IF|SHOULD|UNLESS|IN THE EVENT)\b{_ON}*$")
_NOT_ADJUSTED = re.compile(r"WILL NOT BE (?:FURTHER )?ADJUSTED|NO (?:\w+ )?ADJUSTMENTS? WILL")
_DAY_OFF = re.compile(
    rf"(?:NOT (?:\w+ ){{1,4}}ON|(?:SCHEDULED|ANNOUNCED|SET) (?:\w+ ){{0,3}}(?:FOR|ON)"
    rf"|(?:{_OFF}|{_MOVED}) FROM)"
    rf" ({DAY})"
)
_PUT_OFF_TO = re.compile(
    rf"(?:(?:{_OFF}|{_MOVED}){_ON}{{0,80}}? (?:TO|UNTIL)"
    r"|NEW (?:EFFECTIVE |EX-\w* ?)DATE (?:IS|WILL BE|OF)"
    rf"|WILL (?:NOW|INSTEAD) {_ON}{{0,60}}?ON) ({DAY})"
)
_CITED = re.compile(r"MEMOS?(?: NUMBERS?| NO\.)? ?((?:(?:,| AND|, AND)? ?#? ?\d{5}\b)+)")
_RECITAL = re.compile(r"(?:WERE|WAS) (?:\w+ )?ADJUSTED ON|DELIVERABLE BECAME|\bRULE\b")
_REPLACES = re.compile(r"SUPERSEDE|REPLACE[SD]|RESCIND|DISREGARD|UPDATES|CORRECTS|AMENDS")
_SYMBOL = r"([A-Z]{1,5}(?:\.[A-Z])?)"
_STOCK_EVENTS = (
    re.compile(
        rf"\({_SYMBOL}\),? HAS (?:ANNOUNCED|DECLARED) {_ON}{{0,40}}?"
        r"(?:SPLIT|DISTRIBUTION|SPIN|STOCK DIVIDEND|SPECIAL (?:CASH )?DIVIDEND)"
    ),
    re.compile(rf"EACH EXISTING {_SYMBOL} (?:\w+ ){{1,4}}WILL BE CONVERTED"),
    re.compile(rf"\({_SYMBOL}\) (?:WILL CHANGE|HAS CHANGED) ITS {_ON}{{0,40}}?SYMBOL"),
)
_ACCELERATED = re.compile(
    rf"(?:EXPIRATION(?: DATE)?S? (?:\w+ ){{0,2}}(?:ADVANCED|ACCELERATED) TO|NEW EXPIRATION DATE:?"
    rf"|(?:SERIES|OPTIONS) WILL (?:NOW )?EXPIRE ON) ({DAY})"
)
_EXPIRES = (
    rf"\b<NOUN>S?\b(?:(?!OPTION|SERIES){_BY}){{0,90}}?\b(?:EXPIR\w+|{_WAS_EXTENDED})\b"
    rf"(?:{_BY}{{0,40}}?FROM {_BY}{{0,40}}?{DAY})?{_BY}{{0,70}}?({DAY})"
)
_LASTS_UNTIL = (
    rf"(?:\b<NOUN>S?\b{_BY}{{0,60}}? (?:EXERCISABLE|BE EXERCISED)"
    rf"|(?:SUBSCRIPTION|EXERCISE|OFFERING) PERIOD)\b{_BY}{{0,70}}?"
    rf"(?<!NOT )\b(?:UNTIL|THROUGH|ENDS?|CLOSES?|EXPIRES?|ON OR BEFORE) {_BY}{{0,50}}?({DAY})"
)
_OFFER_ENDED = re.compile(
    r"RIGHTS OFFERING (?:HAS BEEN|WAS) (?:TERMINATED|CANCELL?ED|WITHDRAWN)"
    r"|(?:TERMINATED|CANCELL?ED|WITHDRAWN) (?:ITS|THE) RIGHTS OFFERING"
)
_NOT_ON = re.compile(rf"NOT (?:\w+ ){{1,4}}ON ({DAY})")
_OPEN_ENDED = re.compile(
    r"FURTHER NOTICE|INDEFINITE|(?:DATE|TIME) TO BE|NEW (?:\w+ )?DATE (?:HAS NOT|IS ANN|WILL BE AN)"
    r"|SUBSEQUENT (?:\w+ )?MEMO|TERMINATED|CANCELL?ED|ABANDONED|RESCINDED|WITHDRAWN"
)
_EXPIRY_LABEL = re.compile(rf"(?<!EXISTING )(?<!NEW )EXPIRATION(?: DATE)?: {_BY}{{0,70}}?({DAY})")
_EXTENDED = re.compile(
    rf"(?:{_WAS_EXTENDED} {_BY}{{0,160}}?\b(?:TO|UNTIL)|WILL NOW EXPIRE) {_BY}{{0,50}}?({DAY})"
)
_DATE_LABEL = re.compile(rf"DATE: ?({DAY})(?! ?\?)")


def call_off(prose: str) -> str:
    """The words that say that an event is off, or none."""
    if not any(sign in prose for sign in _SIGNS):
        return ""
    said = (found for found in _CALL_OFF.finditer(prose) if not _is_supposed(prose, found))
    return next((found[0] for found in said), "")


def says_not_adjusted(prose: str) -> bool:
    return any(not _is_supposed(prose, found) for found in _NOT_ADJUSTED.finditer(prose))


def day_called_off(prose: str) -> date | None:
    return _first_day(_DAY_OFF, prose)


def day_put_off_to(prose: str) -> date | None:
    return _first_day(_PUT_OFF_TO, prose)


def is_moved_to(prose: str, day: date) -> bool:
    """Whether a postponement is from another day to this one, and not of this one."""
    given_up = {day_in(found[1]) for found in _NOT_ON.finditer(prose)}
    if day in given_up or day == day_called_off(prose) or _OPEN_ENDED.search(prose):
        return False
    until = day_put_off_to(prose)
    return until == day if until else any(other and other < day for other in given_up)


def offer_is_ended(prose: str) -> bool:
    return any(not _is_supposed(prose, found) for found in _OFFER_ENDED.finditer(prose))


def labelled_day(prose: str) -> date | None:
    return _first_day(_DATE_LABEL, prose)


def accelerated_to(prose: str) -> date | None:
    days = {day_in(found[1]) for found in _ACCELERATED.finditer(prose)}
    return days.pop() if len(days) == 1 else None


def cited(prose: str, *, as_replaced: bool) -> tuple[int, ...]:
    """The memos that it refers to, other than to recall earlier terms or a rule."""
    numbers: list[int] = []
    for found in _CITED.finditer(prose):
        before = _sentence_before(prose, found.start())
        sentence = before + prose[found.start() : found.end() + 40].partition(". ")[0]
        if not _RECITAL.search(before) and (not as_replaced or _REPLACES.search(sentence)):
            numbers += map(int, re.findall(r"\d{5}", found[1]))
    return tuple(dict.fromkeys(numbers))


def changed_stocks(prose: str) -> tuple[str, ...]:
    found = (
        f for rule in _STOCK_EVENTS for f in rule.finditer(prose) if not _is_supposed(prose, f)
    )
    return tuple(sorted({f[1].replace(".", "") for f in found}))


def expiry(prose: str, noun: str, *, alone: bool) -> date | None:
    """When the rights, or the warrants, expire. Words with no noun serve if they are `alone`."""
    rules = [re.compile(_EXPIRES.replace("<NOUN>", noun))]
    if alone and not re.search("NOT (?:BE )?EXERCIS", prose):
        rules.append(re.compile(_LASTS_UNTIL.replace("<NOUN>", noun)))
    for rule in [_EXTENDED, _EXPIRY_LABEL, *rules] if alone else rules:
        if day := _first_day(rule, prose):
            return day
    return None


def _first_day(rule: re.Pattern[str], prose: str) -> date | None:
    return day_in(found[1]) if (found := rule.search(prose)) else None


def _sentence_before(prose: str, at: int) -> str:
    """With the one before it, if a reference in brackets stands by itself."""
    before = re.sub(r"\. \((?:SEE )?[A-Z ]*$", "", prose[max(0, at - 250) : at])
    return re.split(r"(?<!INC)(?<!CORP)(?<!LTD)\. ", before)[-1]


def _is_supposed(prose: str, found: re.Match[str]) -> bool:
    return bool(_SUPPOSING.search(prose[max(0, found.start() - 150) : found.end()]))

"""The notice of a memo that we have, from its reading."""

import re
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

from underlier.model.adjustment import Adjustment, Security
from underlier.model.memo import Reading
from underlier.model.news import Expiry, News, Notice
from underlier.model.symbols import stock_of
from underlier.parser.limits import MAX_PARTS
from underlier.parser.links import prose
from underlier.parser.links.subject import MemoSubject, kinds_in

_DISCLAIMER = "THIS INFORMATION MEMO PROVIDES AN UNOFFICIAL"
# No memo's prose is longer, and the rules' time is then bounded.
_MOST_PROSE = 40_000
_EXPIRING = {"RIGHT": r"\bRIGHTS?\b| RT$", "WARRANT": r"\bWARRANTS?\b| WS\b"}
_STANDINGS = {"accepted": "accepted", "review": "held", "ignored": "ignored"}
_OF_A_MONTH = re.compile(r"[A-Z]+ \d{4} EXPIRATION")
_ALWAYS_ADJUSTED = re.compile(r"(?:REVERSE (?:\w+ )?)?SPLIT|SPIN-?OFF")
_ROOT = re.compile(r"(?<![\w$.])\d?[A-Z]{1,6}\d?\b")


def with_links(reading: Reading) -> Reading:
    """The reading with its news, if it says anything that its terms do not."""
    memo = reading.memo
    if reading.outcome not in _STANDINGS or memo.date is None:
        return reading
    text = " ".join(reading.text[:_MOST_PROSE].upper().split()).partition(_DISCLAIMER)[0]
    # The memo's own date comes before its subject.
    text = text.partition("SUBJECT:")[2] or text
    terms = [a for a in reading.adjustments or reading.drafts if not a.recited]
    if _gives_the_new_date(reading, text, terms):
        left = tuple(problem for problem in reading.problems if problem.code != "withdrawn")
        firm = {"adjustments": reading.drafts, "drafts": (), "problems": left}
        reading = reading.model_copy(update={"outcome": "accepted", **firm})
    old = tuple(dict.fromkeys(a.previous_root or a.root for a in terms)) or memo.roots[:1]
    new = tuple(root for root in memo.roots if root not in old)
    subject = MemoSubject.of(memo.subject or "")._replace(
        old_roots=old, new_roots=new if terms else (), marks=(memo.revision or "").upper()
    )
    said: dict[str, Any] = {
        "expiries": tuple(_expiries(text, terms, memo.date)),
        "accelerated": prose.accelerated_to(text) if "ACCELERAT" in text else None,
        **_voiding(reading, subject, text),
    }
    if _is_all_said(reading, said):
        reading = reading.model_copy(update={"outcome": "ignored", "problems": ()})
    if not said.get("calls_off"):
        said |= _event(reading, subject, text, terms)
    if not any(said.values()) and not (reading.outcome == "ignored" and subject.changes):
        return reading
    roots = memo.roots
    if said["accelerated"] and (not roots or _OF_A_MONTH.search(subject.event)):
        # The month's notice has a table of roots, and only those that deliver cash are affected.
        listed = _ROOT.findall(reading.text[:_MOST_PROSE].partition("Disclaimer")[0])
        roots = tuple(dict.fromkeys([*roots, *listed]))[: 2 * MAX_PARTS]
    elif said.get("calls_off") and not terms:
        roots = _with_flex_and_futures(roots or _named_in_prose(reading.text[:_MOST_PROSE]))
    of_memo = {"memo_id": memo.id, "number": memo.number, "date": memo.date, "roots": roots}
    kinds = {"kinds": kinds_in(subject.event), "revised": subject.revised}
    notice = Notice.model_validate(
        {"standing": _STANDINGS[reading.outcome], **of_memo, **kinds, **said}
    )
    return reading.model_copy(update={"news": News(memo_id=memo.id, notices=(notice,))})


def _errors(reading: Reading) -> set[str]:
    return {problem.code for problem in reading.problems if problem.severity == "error"}


def _gives_the_new_date(reading: Reading, text: str, terms: Sequence[Adjustment]) -> bool:
    """A postponement whose terms start on the new date takes back only the old one."""
    return _errors(reading) == {"withdrawn"} and _is_moved(text, terms)


def _is_moved(text: str, terms: Sequence[Adjustment]) -> bool:
    days = {a.effective_date for a in terms}
    return bool(days) and all(day and prose.is_moved_to(text, day) for day in days)


def _is_all_said(reading: Reading, said: dict[str, Any]) -> bool:
    """A whole memo that is held only for giving no terms has none to give if it puts them off."""
    whole = _DISCLAIMER in " ".join(reading.text.upper().split())
    has_news = bool(said.get("calls_off") or said["expiries"])
    return _errors(reading) == {"no-terms"} and whole and has_news


def _voiding(reading: Reading, subject: MemoSubject, text: str) -> dict[str, Any]:
    words = prose.call_off(text) if subject.is_of_an_event else ""
    if reading.adjustments:
        if any("settlement" in terms.kinds for terms in reading.adjustments):
            return {}
        moved = bool(words) and (
            bool(prose.day_put_off_to(text))
            or _is_moved(text, [a for a in reading.adjustments if not a.recited])
        )
        replaces = prose.cited(text, as_replaced=not moved)
        return {
            "replaces": replaces,
            "calls_off": moved,
            "day": prose.day_called_off(text) if moved else None,
        }
    if reading.drafts and all(problem.code != "withdrawn" for problem in reading.problems):
        return {}
    keeps = subject.keeps or prose.says_not_adjusted(text)
    # A split or a spin-off that leads to no adjustment is one that does not happen.
    if keeps and subject.is_of_an_event and not words:
        words = "" if "DIVIDEND" in text else " ".join(_ALWAYS_ADJUSTED.findall(text))
    taken_back = keeps and subject.revised and subject.is_of_an_event and "ORDINARY" not in text
    if not (words or subject.calls_off or taken_back or prose.cited(text, as_replaced=True)):
        return {"keeps": keeps and reading.outcome == "ignored"}
    if not (words or subject.calls_off or keeps or re.search("RESCIND|DISREGARD", text)):
        return {}
    until = prose.day_put_off_to(text)
    day = prose.day_called_off(text) or prose.labelled_day(text)
    return {
        "calls_off": True,
        "kinds": kinds_in(subject.event) or kinds_in(words),
        "day": day if day != until else None,
        "until": until,
        "stocks": subject.stocks if until else (),
        "replaces": prose.cited(text, as_replaced=False),
    }


def _event(
    reading: Reading, subject: MemoSubject, text: str, terms: Sequence[Adjustment]
) -> dict[str, Any]:
    """An accepted memo on an ordinary option shows its event in its terms, and needs no more."""
    if reading.outcome == "ignored" or "ANTICIPATED" in subject.event:
        return {}
    if any(a.status == "anticipated" for a in terms):
        return {}
    if reading.adjustments and any(root.isalpha() for root in subject.old_roots):
        return {}
    stocks = subject.stocks if subject.changes else ()
    if not stocks and "settlement" not in kinds_in(subject.event):
        stocks = prose.changed_stocks(text)
    if not stocks:
        return {}
    days: list[date] = [a.effective_date for a in terms if a.effective_date]
    kinds = terms[0].kinds if terms else kinds_in(subject.event)
    day = min(days, default=None) or prose.labelled_day(text)
    return {"stocks": stocks, "day": day, "kinds": kinds}


def _expiries(text: str, terms: Sequence[Adjustment], dated: date) -> Iterator[Expiry]:
    if not terms and prose.offer_is_ended(text):
        yield Expiry(symbol="", day=dated)
        return
    securities = [i for a in terms for i in a.deliverable if isinstance(i, Security)]
    symbols = {
        noun: {s.symbol for s in securities if re.search(shape, f"{s.name} {s.symbol}".upper())}
        for noun, shape in _EXPIRING.items()
    }
    if not terms and re.search("EXTEN|NOW EXPIRE", text):
        symbols = {noun: {""} for noun in _EXPIRING if re.search(rf"\b{noun}S\b", text)}
    alone = sum(map(len, symbols.values())) == 1
    for noun, named in symbols.items():
        # With two series of warrants, one date could be either's.
        if len(named) == 1 and (day := prose.expiry(text, noun, alone=alone)):
            yield Expiry(symbol=named.pop(), day=day)


def _named_in_prose(text: str) -> tuple[str, ...]:
    """For a notice with no line of symbols: its options, or else the first stock that it names."""
    options = re.findall(r"\b([A-Z]{1,6}\d?)\s+options\b", text)
    stocks = re.findall(r"\(([A-Z]{1,5})\)", text)
    return tuple(dict.fromkeys(options or stocks[:1]))[:MAX_PARTS]


def _with_flex_and_futures(roots: tuple[str, ...]) -> tuple[str, ...]:
    """An event that is off is off for every product, whichever the memo names."""
    options = [root for root in roots if root[0].isalpha()]
    flex = (f"{digit}{root}" for root in options for digit in "12")
    futures = (f"{root}1{letter}" for root in options if stock_of(root) == root for letter in "CD")
    return tuple(dict.fromkeys((*roots, *flex, *futures)))

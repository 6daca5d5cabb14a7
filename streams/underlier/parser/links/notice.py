"""The notice of a memo that we have, from its reading."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

from underlier.model.adjustment import Adjustment, Security
from underlier.model.memo import Reading
from underlier.model.news import Expiry, News, Notice
from underlier.model.symbols import stock_of
from underlier.parser.grammar.deliverable import security_class
from underlier.parser.grammar.rules import Rule
from underlier.parser.grammar.tokens import Phrase, bare_words, tokenize
from underlier.parser.grammar.words import roots_in
from underlier.parser.limits import MAX_PARTS
from underlier.parser.links import prose
from underlier.parser.links.subject import MemoSubject, kinds_in
from underlier.parser.sections.header import MemoHeader
from underlier.parser.sections.prose import Prose

# No memo's prose is longer, and the rules' time is then bounded.
_MOST_PROSE = 40_000
_SUFFIXES = {"right": "RT", "warrant": "WS"}
_STANDINGS = {"accepted": "accepted", "review": "held", "ignored": "ignored"}
_OF_A_MONTH = Rule("a month's notice", "<word> <whole> expiration", "June 2021 Expiration")
_ALWAYS_ADJUSTED = Rule(
    "a split or a spin-off", "[ reverse <word>? ]? split | spinoff | spin off", "reverse split"
)
_NAMED = Rule("a root or a stock", "root=<root>|<symbol> options | ( stock=<symbol> )", "(BAY)")


def with_links(reading: Reading, header: MemoHeader, memo_prose: Prose) -> Reading:
    """The reading with its news, if it says anything that its terms do not."""
    memo = reading.memo
    if memo.date is None:
        return reading
    # From the subject on: the memo's own date comes before it.
    heading = tokenize(memo_prose.bare.text, header.title_span[0], header.end).tokens.bare()
    text = heading.followed_by(memo_prose.bare).between(0, min(memo_prose.end, _MOST_PROSE))
    terms = [a for a in reading.adjustments or reading.drafts if not a.recited]
    if _errors(reading) == {"withdrawn"} and _is_moved(text, terms):
        # A postponement whose terms start on the new date takes back only the old one.
        left = tuple(problem for problem in reading.problems if problem.code != "withdrawn")
        firm = {"adjustments": reading.drafts, "drafts": (), "problems": left}
        reading = reading.model_copy(update={"outcome": "accepted", **firm})
    old = tuple(dict.fromkeys(a.previous_root or a.root for a in terms)) or memo.roots[:1]
    new = tuple(root for root in memo.roots if root not in old)
    subject = MemoSubject.of(memo.subject or "")._replace(
        old_roots=old, new_roots=new if terms else (), marks=bare_words(memo.revision or "")
    )
    fields: dict[str, Any] = {
        "expiries": tuple(_expiries(text, terms, memo.date)),
        "accelerated": prose.accelerated_to(text) if "ACCELERAT" in text.words else None,
        **_voiding(reading, subject, text),
    }
    has_news = fields.get("calls_off") or fields["expiries"]
    if _errors(reading) == {"no-terms"} and memo_prose.complete and has_news:
        # A whole memo that is held only for giving no terms has none to give if it puts them off.
        reading = reading.model_copy(update={"outcome": "ignored", "problems": ()})
    if not fields.get("calls_off"):
        fields |= _event(reading, subject, text, terms, header)
    if not any(fields.values()) and not (reading.outcome == "ignored" and subject.changes):
        return reading
    roots = memo.roots
    if fields["accelerated"] and (not roots or _OF_A_MONTH.search(subject.event)):
        # The month's notice has a table of roots, and only those that deliver cash are affected.
        words = (token.written for token in text.each_token())
        listed = [word for word in words if roots_in(word) == [word]]
        roots = tuple(dict.fromkeys([*roots, *listed]))[: 2 * MAX_PARTS]
    elif fields.get("calls_off") and not terms:
        roots = _with_flex_and_futures(roots or _named_in_prose(text))
    of_memo = {"memo_id": memo.id, "number": memo.number, "date": memo.date, "roots": roots}
    kinds = {"kinds": subject.kinds, "revised": subject.revised}
    notice = Notice.model_validate(
        {"standing": _STANDINGS[reading.outcome], **of_memo, **kinds, **fields}
    )
    return reading.model_copy(update={"news": News(memo_id=memo.id, notices=(notice,))})


def _errors(reading: Reading) -> set[str]:
    return {problem.code for problem in reading.problems if problem.severity == "error"}


def _is_moved(text: Phrase, terms: Sequence[Adjustment]) -> bool:
    days = {a.effective_date for a in terms}
    return bool(days) and all(day and prose.is_moved_to(text, day) for day in days)


def _voiding(reading: Reading, subject: MemoSubject, text: Phrase) -> dict[str, Any]:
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
        events = () if "DIVIDEND" in text.words else _ALWAYS_ADJUSTED.every(text)
        words = " ".join(event.whole.words for event in events)
    taken_back = (
        keeps and subject.revised and subject.is_of_an_event and "ORDINARY" not in text.words
    )
    if not (words or subject.calls_off or taken_back or prose.cited(text, as_replaced=True)):
        return {"keeps": keeps and reading.outcome == "ignored"}
    rescinds = "RESCIND" in text.words or "DISREGARD" in text.words
    if not (words or subject.calls_off or keeps or rescinds):
        return {}
    until = prose.day_put_off_to(text)
    day = prose.day_called_off(text) or prose.labelled_day(text)
    return {
        "calls_off": True,
        "kinds": subject.kinds or kinds_in(bare_words(words)),
        "day": day if day != until else None,
        "until": until,
        "stocks": subject.stocks if until else (),
        "replaces": prose.cited(text, as_replaced=False),
    }


def _event(
    reading: Reading,
    subject: MemoSubject,
    text: Phrase,
    terms: Sequence[Adjustment],
    header: MemoHeader,
) -> dict[str, Any]:
    """The stocks that its event changes, and when.

    An accepted memo on an ordinary option shows its event in its terms, and needs no more.
    """
    if reading.outcome == "ignored" or subject.anticipated:
        return {}
    if any(a.status == "anticipated" for a in terms):
        return {}
    if reading.adjustments and any(root.isalpha() for root in subject.old_roots):
        return {}
    stocks = subject.stocks if subject.changes else ()
    if not stocks and "settlement" not in subject.kinds:
        stocks = tuple(sorted(prose.changed_stocks(text)))
    taken: set[str] = set()
    if reading.outcome == "review" and "settlement" not in subject.kinds:
        # Whoever had a new symbol before has it no more, whether or not the terms can be read.
        renamed = "symbol_change" in subject.kinds and "merger" not in subject.kinds
        taken = {stock_of(root) for root in header.new_roots if renamed or root.isalpha()}
        taken = (taken | prose.new_symbols(text)) - {*stocks, *map(stock_of, header.old_roots)}
    if not (stocks or taken):
        return {}
    days: list[date] = [a.effective_date for a in terms if a.effective_date]
    kinds = terms[0].kinds if terms else subject.kinds
    day = min(days, default=None) or prose.labelled_day(text)
    new_roots = tuple(dict.fromkeys([*header.new_roots, *sorted(taken)])) if taken else ()
    return {"stocks": (*stocks, *sorted(taken)), "new_roots": new_roots, "day": day, "kinds": kinds}


def _expiries(text: Phrase, terms: Sequence[Adjustment], dated: date) -> Iterator[Expiry]:
    if not terms and prose.offer_is_ended(text):
        yield Expiry(symbol="", day=dated)
        return
    securities = [i for a in terms for i in a.deliverable if isinstance(i, Security)]
    symbols = {
        noun: {
            s.symbol
            for s in securities
            if suffix in s.symbol.split()[1:] or security_class(str(s.name).upper()) == noun.upper()
        }
        for noun, suffix in _SUFFIXES.items()
    }
    if not terms and ("EXTEN" in text.words or "NOW EXPIRE" in text.words):
        symbols = {noun: {""} for noun in _SUFFIXES if f"{noun.upper()}S" in text.words}
    alone = sum(map(len, symbols.values())) == 1
    for noun, named in symbols.items():
        # With two series of warrants, one date could be either's.
        if len(named) == 1 and (day := prose.expiry(text, noun, alone=alone)):
            yield Expiry(symbol=named.pop(), day=day)


def _named_in_prose(text: Phrase) -> tuple[str, ...]:
    """For a notice with no line of symbols: its options, or else the first stock that it names."""
    named = [match for match in _NAMED.every(text) if "OPTIONS" not in match.whole.written]
    options = [match["root"].words for match in named if match["root"].written.isupper()]
    stocks = [match["stock"].words for match in named if match["stock"].written.isupper()]
    return tuple(dict.fromkeys(options or stocks[:1]))[:MAX_PARTS]


def _with_flex_and_futures(roots: tuple[str, ...]) -> tuple[str, ...]:
    """An event that is off is off for every product, whichever the memo names."""
    options = [root for root in roots if root[0].isalpha()]
    flex = (f"{digit}{root}" for root in options for digit in "12")
    futures = (f"{root}1{letter}" for root in options if stock_of(root) == root for letter in "CD")
    return tuple(dict.fromkeys((*roots, *flex, *futures)))

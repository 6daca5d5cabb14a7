"""What a memo's sentences say: the ratio, earlier terms, and sums."""

import re
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from underlier.parser.grammar.deliverable import Listing, read_listing
from underlier.parser.grammar.words import day, number, rule
from underlier.parser.limits import MAX_PARTS
from underlier.parser.text.views import Span

_DISCLAIMER = rule(r"DISCLAIMER|THIS INFORMATION MEMO PROVIDES")
_SPLIT = rule(
    r"\b(?P<new><NUM>)[- ]FOR[- ]?(?P<old><NUM>) (?:REVERSE |FORWARD )?(?:\w+ )?(?:SPLIT|CONSOLID)"
)
_STOCK_DIVIDEND = rule(r"\b(?P<percent><NUM>) ?% STOCK DIVIDEND")
# A full stop ends the sentence, unless it is in a figure or an abbreviation.
_SENTENCE = r"(?:[^.]|\.(?! |$)|(?:(?<=INC)|(?<=CORP)|(?<=LTD)|(?<= CO)|(?<=\.[A-Z]))\.)"
_CONVERSION = rule(
    r"(?:CONVERTED INTO|EXCHANGED FOR)(?: THE RIGHT TO RECEIVE)? "
    rf"(?P<what>(?:<APPROX> )?\$?\.?\d{_SENTENCE}{{1,250}})"
)
_RECEIPT = rule(rf"HOLDERS WILL RECEIVE (?P<what>\$?\.?\d{_SENTENCE}{{1,150}}?) FOR EACH")
_DISTRIBUTION = rule(rf"DISTRIBUTION RATIO IS (?P<what>(?:<APPROX> )?\.?\d{_SENTENCE}{{1,250}})")
_DIVIDEND = rule(r"CASH (?:DIVIDEND|DISTRIBUTION) OF (?:<APPROX> )?\$(?P<amount><NUM>)")
_ADJUSTED_ON = rule(r"(?:OPTIONS|FUTURES) WERE (?:\w+ )?ADJUSTED ON (?P<date><DATE>)")
_RECITAL = rule(
    r"DELIVERABLE(?: [A-Z0-9/ ]{1,40}?)? (?:BECAME|IS NOW|WAS|IS CURRENTLY):? ?"
    r"|(?:PRIOR|PREVIOUS|CURRENT|OLD|EXISTING|ORIGINAL|FORMER) DELIVERABLES?(?: PER CONTRACT)?"
    r"(?: IS)? ?:? ?"
)
_PRODUCT = rule(r"(?<![\d.$])(?P<fraction><NUM>) ?[X*] ?\$(?P<price><NUM>) ?= ?\$(?P<amount><NUM>)")
_PERIOD = rule(r"DURING THE PERIOD (?:OF|FROM) (?P<date><DATE>)(?:,? THROUGH (?P<end><DATE>))?")


@dataclass(frozen=True)
class Stated:
    figure: Decimal
    span: Span


@dataclass(frozen=True)
class Fixing:
    """0.97 x $37.3277 = $36.21"""

    fraction: Decimal
    price: Decimal
    amount: Decimal
    span: Span


@dataclass
class Prose:
    end: int
    complete: bool
    splits: list[Stated] = field(default_factory=list)
    conversions: list[Span] = field(default_factory=list)
    distributions: list[Span] = field(default_factory=list)
    dividends: list[Stated] = field(default_factory=list)
    recitals: list[Listing] = field(default_factory=list)
    adjusted_on: list[tuple[date | None, Span]] = field(default_factory=list)
    fixings: list[Fixing] = field(default_factory=list)
    delayed_since: date | None = None
    delayed_until: date | None = None


def read_prose(flat: str, start: int) -> Prose:
    disclaimer = _DISCLAIMER.search(flat, start)
    end = disclaimer.start() if disclaimer else len(flat)

    def every(pattern: re.Pattern[str]) -> list[re.Match[str]]:
        found = zip(range(MAX_PARTS), pattern.finditer(flat, start, end), strict=False)
        return [match for _, match in found]

    prose = Prose(end, complete=disclaimer is not None)
    prose.splits = [
        Stated(number(found["new"]) / number(found["old"]), found.span())
        for found in every(_SPLIT)
        if number(found["old"])
    ] + [Stated(1 + number(f["percent"]) / 100, f.span()) for f in every(_STOCK_DIVIDEND)]
    # A sentence that the text cuts off may have lost digits.
    conversions = every(_CONVERSION) or every(_RECEIPT)
    prose.conversions = [f.span("what") for f in conversions if f.end() < len(flat) - 1]
    prose.distributions = [f.span("what") for f in every(_DISTRIBUTION) if f.end() < len(flat) - 1]
    prose.dividends = [Stated(number(f["amount"]), f.span("amount")) for f in every(_DIVIDEND)]
    prose.recitals = [
        listing for found in every(_RECITAL) if (listing := read_listing(flat, found.end(), end))
    ]
    prose.adjusted_on = [(day(found["date"]), found.span("date")) for found in every(_ADJUSTED_ON)]
    prose.fixings = [
        Fixing(number(f["fraction"]), number(f["price"]), number(f["amount"]), f.span())
        for f in every(_PRODUCT)
    ]
    if period := _PERIOD.search(flat, start, end):
        prose.delayed_since = day(period["date"])
        prose.delayed_until = day(period["end"]) if period["end"] else None
    return prose

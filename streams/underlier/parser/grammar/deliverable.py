"""The lists of what a contract delivers, each for all roots, some roots or one day."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from underlier.parser.grammar.items import Entry
from underlier.parser.grammar.remarks import read_item
from underlier.parser.grammar.rules import Rule
from underlier.parser.grammar.tokens import Phrase, Tokens
from underlier.parser.grammar.words import day, roots_in, rule
from underlier.parser.text.views import Span

_MOST_ITEMS = 40
_MARKER = Rule(
    "what comes before an item",
    """,|;|.? [ # <whole> ]? and|plus|'+'|-?
       [ (? &<marker> n=!) .? ) | dotted=<small> . ]?""",
    ", and 3)",
    "(ii)",
)
_LETTERS = {"A": 1, "B": 2, "C": 3, "D": 4, "I": 1, "II": 2, "III": 3}
# An election merger says whose consideration the deliverable is, and then may list it.
_PREAMBLE = Rule(
    "whose consideration",
    """[ the deliverable <word>|<root>|/{0,12}? [ will be | is ] ]? based on the <word>{0,10}?
       non-electing <word>|<root>{0,6}? holders|shareholders|unitholders|stockholders <bracket>?
       [ ,? as follows ]? .|:?""",
    "Based on the merger consideration which accrues to non-electing BAY shareholders:",
)
_SCOPE = rule(
    r" ?(?:(?:EFFECTIVE |ON )?(?P<date><DATE>)"
    r"|(?:FOR )?(?:ADJUSTED )?(?:(?:OPTION )?SYMBOLS? )?\(?(?P<roots><ROOTS>)\)?"
    r"(?: \((?:FORMERLY )?<ROOTS>\))?(?: OPTIONS| FUTURES)?(?: DELIVERABLE)?) ?[-:]? ?"
)
_CLASSES = ("WARRANT", "RIGHT", "PREFERRED")


@dataclass
class Listing:
    entries: list[Entry]
    span: Span
    markers: list[int] = field(default_factory=list)
    roots: list[str] = field(default_factory=list)
    day: date | None = None

    def of(self, *kinds: str) -> list[Entry]:
        return [entry for entry in self.entries if entry.kind in kinds]

    def shares(self, *kinds: str) -> dict[str, Decimal]:
        """How many of each symbol, fractions included unless `kinds` says otherwise."""
        total: dict[str, Decimal] = {}
        for entry in self.of(*(kinds or ("security", "cash_in_lieu"))):
            total[entry.symbol] = total.get(entry.symbol, Decimal(0)) + entry.figure
        return total

    def cash(self, *kinds: str) -> Decimal:
        return sum((e.figure for e in self.of(*(kinds or ("cash", "fee")))), Decimal(0))

    def content(self) -> list[tuple[str, str, Decimal]]:
        return [(entry.kind, entry.symbol, entry.figure) for entry in self.entries]


def read_listings(tokens: Tokens, start: int, end: int, roots: Collection[str]) -> list[Listing]:
    """The lists that begin at `start`. Every one after the first must say what it is for."""
    listings: list[Listing] = []
    if preamble := _PREAMBLE.match(tokens.reread(start, end)):
        start = preamble.whole.span[1]
    while len(listings) < _MOST_ITEMS:
        at, named, when = _read_scope(tokens.text.flat, start, end, roots)
        listing = read_listing(tokens.reread(at, end)) if named or when or not listings else None
        if listing is None:
            break
        listing.roots, listing.day = named, when
        listings.append(listing)
        start = listing.span[1]
    return listings


def _read_scope(
    flat: str, at: int, end: int, roots: Collection[str]
) -> tuple[int, list[str], date | None]:
    named: list[str] = []
    when = None
    while scope := _SCOPE.match(flat, at, end):
        listed = roots_in(scope["roots"] or "")
        if scope["date"] and not when and (when := day(scope["date"])):
            at = scope.end()
        elif listed and not named and all(root in roots for root in listed):
            named, at = listed, scope.end()
        else:
            break
    return at, named, when


def read_listing(phrase: Phrase) -> Listing | None:
    entries: list[Entry] = []
    markers: list[int] = []
    rest = phrase
    while len(entries) < _MOST_ITEMS and (marker := _MARKER.match(rest)):
        place = (marker["n"] or marker["dotted"]).words
        if place == "1" and entries and markers != [1]:
            break  # Another list.
        item, after = read_item(marker.rest)
        # Unnumbered, an item with no symbol is more likely a sentence that starts with a figure.
        if not item or (entries and not place and not _plainly_an_item(item[0])):
            break
        entries += item
        markers.append(_LETTERS.get(place) or int(place or 0))
        rest = after
    if not entries:
        return None
    listing = Listing(entries, phrase.before(rest).span, markers)
    stocks = {each.symbol for each in listing.of("security") if not class_of(each.words)}
    for security in listing.of("security"):
        if security.symbol in stocks and class_of(security.words):
            security.symbol = security.spelled = ""  # "Acme (ACME) Warrants" names the issuer.
    name_fractions(listing)
    return listing


def _plainly_an_item(entry: Entry) -> bool:
    return entry.kind != "security" or bool(entry.symbol)


def name_fractions(listing: Listing) -> None:
    for fraction in listing.of("cash_in_lieu"):
        fraction.symbol = _symbol_of(fraction, listing.of("security"))


def class_of(words: str) -> str:
    return next((name for name in _CLASSES if re.search(rf"\b{name}S?\b", words)), "")


def _symbol_of(fraction: Entry, securities: list[Entry]) -> str:
    """Which security a fraction is of. "0.5 fractional OXY Warrants" is not half a share of OXY."""
    named, kind = fraction.named, class_of(fraction.words)
    alike = [security for security in securities if class_of(security.words) == kind]
    listed = [security for security in securities if security.symbol == named]
    if named and listed and (not kind or listed[0] in alike or " " in named):
        return named
    if named and not listed:
        by_name = [security for security in alike if security.words.startswith(f"{named} ")]
        if not by_name:
            return "" if fraction.is_name else named
        alike = by_name
    return alike[0].symbol if len(alike) == 1 else ""

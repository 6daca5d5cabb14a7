"""The lists of what a contract delivers, each for all roots, some roots or one day."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from underlier.model.symbols import canonical
from underlier.parser.grammar.items import Entry, read_item
from underlier.parser.grammar.words import day, roots_in, rule
from underlier.parser.text.views import Span

_MOST_ITEMS = 40
_MARKER = rule(
    r" ?(?:[,;.] ?)?(?:#\d{4,6} )?(?:(?:AND|PLUS) ?|\+ |- )?"
    r"(?:\(?(?P<n>\d\d?|(?:[A-D]|I{1,3})(?=\)))(?:\.?\) ?|\. ))?"
)
_LETTERS = {"A": 1, "B": 2, "C": 3, "D": 4, "I": 1, "II": 2, "III": 3}
# An election merger says whose consideration the deliverable is, and then may list it.
_PREAMBLE = rule(
    r"(?:THE DELIVERABLE [A-Z0-9/ ]{0,60}?(?:WILL BE|IS) )?BASED ON THE [A-Z ]{0,60}NON-? ?ELECTING"
    r" [A-Z0-9 ]{0,40}?HOLDERS(?: \([^()]{1,80}\))?(?:,? AS FOLLOWS)?[.:]? ?"
)
_SCOPE = rule(
    r" ?(?:(?:EFFECTIVE |ON )?(?P<date><DATE>)"
    r"|(?:FOR )?(?:ADJUSTED )?(?:(?:OPTION )?SYMBOLS? )?\(?(?P<roots><ROOTS>)\)?"
    r"(?: \((?:FORMERLY )?<ROOTS>\))?(?: OPTIONS| FUTURES)?(?: DELIVERABLE)?) ?[-:]? ?"
)
_SYMBOL_OF_FRACTION = rule(
    r".*\((?!NEW|AD[RS])(?P<bracketed><SYMBOL>)\)"
    r"|.* OF (?!AN? |BENEF)(?P<after><SYMBOL>)$"
    r"|(?:OF |AN? |ONE |FRACTION(?:AL)? |\(NEW\) |NEW (?=\w+ \w))*"
    r"(?!(?:OF|AN? FRACTION|COMMON|CLASS|SHARES?|UNITS?|RIGHTS?|AD[RS]S?|NEW)\b)(?P<first><SYMBOL>)"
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


def read_listings(flat: str, start: int, end: int, roots: Collection[str]) -> list[Listing]:
    """The lists that begin at `start`. Every one after the first must say what it is for."""
    listings: list[Listing] = []
    if preamble := _PREAMBLE.match(flat, start, end):
        start = preamble.end()
    while len(listings) < _MOST_ITEMS:
        at, named, when = _read_scope(flat, start, end, roots)
        listing = read_listing(flat, at, end) if named or when or not listings else None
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


def read_listing(flat: str, start: int, end: int) -> Listing | None:
    entries: list[Entry] = []
    markers: list[int] = []
    at = start
    while len(entries) < _MOST_ITEMS and (marker := _MARKER.match(flat, at, end)):
        if marker["n"] == "1" and entries and markers != [1]:
            break  # Another list.
        item, after = read_item(flat, marker.end(), end)
        # Unnumbered, an item with no symbol is more likely a sentence that starts with a figure.
        if not item or (entries and not marker["n"] and not _plainly_an_item(item[0])):
            break
        entries += item
        markers.append(_LETTERS.get(marker["n"]) or int(marker["n"] or 0))
        at = after
    if not entries:
        return None
    listing = Listing(entries, (start, at), markers)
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
        fraction.symbol = _symbol_of(fraction.words, listing.of("security"))


def class_of(words: str) -> str:
    return next((name for name in _CLASSES if re.search(rf"\b{name}S?\b", words)), "")


def _symbol_of(words: str, securities: list[Entry]) -> str:
    """Which security a fraction is of. "0.5 fractional OXY Warrants" is not half a share of OXY."""
    found = _SYMBOL_OF_FRACTION.match(words)
    named = canonical(found[found.lastgroup]) if found and found.lastgroup else ""
    kind = class_of(words)
    alike = [security for security in securities if class_of(security.words) == kind]
    listed = [security for security in securities if security.symbol == named]
    if named and listed and (not kind or listed[0] in alike or " " in named):
        return named
    if named and not listed:
        by_name = [security for security in alike if security.words.startswith(f"{named} ")]
        if not by_name:
            return named
        alike = by_name
    return alike[0].symbol if len(alike) == 1 else ""

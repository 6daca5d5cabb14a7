"""The lists of what a contract delivers, each for all roots, some roots or one day."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from underlier.parser.grammar.items import DeliverableEntry
from underlier.parser.grammar.remarks import read_item
from underlier.parser.grammar.rules import Rule
from underlier.parser.grammar.tokens import Phrase, TokenizedText
from underlier.parser.grammar.words import day, regex, roots_in
from underlier.parser.text.views import Span

_MAX_ITEMS = 40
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
_SCOPE = regex(
    r" ?(?:(?:EFFECTIVE |ON )?(?P<date><DATE>)"
    r"|(?:FOR )?(?:ADJUSTED )?(?:(?:OPTION )?SYMBOLS? )?\(?(?P<roots><ROOTS>)\)?"
    r"(?: \((?:FORMERLY )?<ROOTS>\))?(?: OPTIONS| FUTURES)?(?: DELIVERABLE)?) ?[-:]? ?"
)
_CLASSES = ("WARRANT", "RIGHT", "PREFERRED")


@dataclass
class ParsedDeliverable:
    """What one contract delivers, as the memo lists it."""

    entries: list[DeliverableEntry]
    span: Span
    # The number printed before each item, or 0 if it has none.
    markers: list[int] = field(default_factory=list)
    # The roots and the day that its heading limits it to, if any.
    roots: list[str] = field(default_factory=list)
    day: date | None = None

    def of_kind(self, *kinds: str) -> list[DeliverableEntry]:
        return [entry for entry in self.entries if entry.kind in kinds]

    def shares(self, *kinds: str) -> dict[str, Decimal]:
        """How many of each symbol, fractions included unless `kinds` says otherwise."""
        total: dict[str, Decimal] = {}
        for entry in self.of_kind(*(kinds or ("security", "cash_in_lieu"))):
            total[entry.symbol] = total.get(entry.symbol, Decimal(0)) + entry.figure
        return total

    def cash(self, *kinds: str) -> Decimal:
        return sum((e.figure for e in self.of_kind(*(kinds or ("cash", "fee")))), Decimal(0))

    def content(self) -> list[tuple[str, str, Decimal]]:
        return [(entry.kind, entry.symbol, entry.figure) for entry in self.entries]


def read_deliverables(
    tokens: TokenizedText, start: int, end: int, roots: Collection[str]
) -> list[ParsedDeliverable]:
    """The deliverables that begin at `start`. Each after the first must name its roots or day."""
    deliverables: list[ParsedDeliverable] = []
    if preamble := _PREAMBLE.match(tokens.reread(start, end)):
        start = preamble.whole.span[1]
    while len(deliverables) < _MAX_ITEMS:
        at, named, when = _read_scope(tokens.text.flat, start, end, roots)
        deliverable = (
            read_deliverable(tokens.reread(at, end)) if named or when or not deliverables else None
        )
        if deliverable is None:
            break
        deliverable.roots, deliverable.day = named, when
        deliverables.append(deliverable)
        start = deliverable.span[1]
    return deliverables


def _read_scope(
    flat: str, at: int, end: int, roots: Collection[str]
) -> tuple[int, list[str], date | None]:
    """Read a deliverable's heading. Returns where it ends, and the roots and day that it names."""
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


def read_deliverable(phrase: Phrase) -> ParsedDeliverable | None:
    entries: list[DeliverableEntry] = []
    markers: list[int] = []
    rest = phrase
    while len(entries) < _MAX_ITEMS and (marker := _MARKER.match(rest)):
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
    deliverable = ParsedDeliverable(entries, phrase.before(rest).span, markers)
    stocks = {
        each.symbol for each in deliverable.of_kind("security") if not security_class(each.words)
    }
    for security in deliverable.of_kind("security"):
        if security.symbol in stocks and security_class(security.words):
            security.symbol = security.written_symbol = (
                ""  # "Acme (ACME) Warrants" names the issuer.
            )
    assign_fraction_symbols(deliverable)
    return deliverable


def _plainly_an_item(entry: DeliverableEntry) -> bool:
    return entry.kind != "security" or bool(entry.symbol)


def assign_fraction_symbols(deliverable: ParsedDeliverable) -> None:
    for fraction in deliverable.of_kind("cash_in_lieu"):
        fraction.symbol = _symbol_of(fraction, deliverable.of_kind("security"))


def security_class(words: str) -> str:
    """WARRANT, RIGHT or PREFERRED if the words say so. Empty for common stock."""
    return next((name for name in _CLASSES if re.search(rf"\b{name}S?\b", words)), "")


def _symbol_of(fraction: DeliverableEntry, securities: list[DeliverableEntry]) -> str:
    """Which security a fraction is of. "0.5 fractional OXY Warrants" is not half a share of OXY."""
    named, kind = fraction.symbol_hint, security_class(fraction.words)
    alike = [security for security in securities if security_class(security.words) == kind]
    listed = [security for security in securities if security.symbol == named]
    if named and listed and (not kind or listed[0] in alike or " " in named):
        return named
    if named and not listed:
        by_name = [security for security in alike if security.words.startswith(f"{named} ")]
        if not by_name:
            return "" if fraction.hint_is_a_name else named
        alike = by_name
    return alike[0].symbol if len(alike) == 1 else ""

"""The shapes of the values in a table of terms. A new wording of a value is one line here."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Literal

from underlier.parser.grammar.rules import Rule, piece
from underlier.parser.grammar.tokens import TokenizedText
from underlier.parser.grammar.words import day, number, regex
from underlier.parser.text.views import Span

Meaning = Literal["plain", "divide", "reduce", "conditional"]


@dataclass(frozen=True)
class TableValue:
    """The value beside a label: a figure or a day, and how it applies."""

    span: Span
    meaning: Meaning = "plain"
    figure: Decimal | None = None
    day: date | None = None


ValueReader = Callable[[TokenizedText, int, int], TableValue | None]


def _regex_reader(
    pattern: str, meaning: Meaning = "plain", figure: int | None = None
) -> ValueReader:
    """A reader for a pattern whose `figure` and `date` groups, if it has them, are the value."""
    compiled = regex(pattern)

    def read(tokens: TokenizedText, start: int, end: int) -> TableValue | None:
        match = compiled.match(tokens.text.flat, start, end)
        if not match:
            return None
        groups = match.groupdict()
        when = day(groups["date"]) if groups.get("date") else None
        if groups.get("date") and not when:
            return None
        stated = number(groups["figure"]) if groups.get("figure") else figure
        return TableValue(match.span(), meaning, None if stated is None else Decimal(stated), when)

    return read


_FIGURE = r"(?P<figure><NUM>)(?![)%/:-]| FOR \d| ?X\b)"
_BRACKET = r"(?: ?\((?:[^()]|\([^()]{1,40}\)){1,250}\))?"
_EXAMPLE = r"(?: ?\((?=E\.? ?G|I\.? ?E|FOR |A PREMIUM)(?:[^()]|\([^()]{1,40}\)){1,250}\))?"
_SAME = r"(?:NO CHANGES?|UNCHANGED|NOT CHANGED|SAME|N/A|(?:WILL )?REMAINS? (?:THE SAME|UNCHANGED))"
_CLAUSE = r"(?:[^.:()]|\.\d){0,140}?"
_ROUNDING = r"(?:,? (?:AND )?ROUND(?:ED|ING) [A-Z ]{1,30}?(?:PENNY|CENT|PLACES))?\.?"
_DAY_OF = r"(?:(?P<date><DATE>) ?[-:] ?)?"

_PRICES = (
    _regex_reader(
        # As in memo #40989: unchanged on the first day, reduced on the next.
        rf"(?:<DATE> ?[-:] ?{_CLAUSE}{_SAME}\.?{_BRACKET} ?)?{_DAY_OF}(?:{_CLAUSE} )?"
        rf"(?:REDUCED|DECREASED) BY \$?{_FIGURE}{_ROUNDING}{_BRACKET}",
        "reduce",
    ),
    _regex_reader(
        rf"(?:{_CLAUSE} )?DIVID(?:ED|ING)(?: [A-Z ]{{1,30}})? BY {_FIGURE}{_ROUNDING}{_BRACKET}",
        "divide",
    ),
    _regex_reader(rf"(?:(?:STRIKE|SETTLEMENT) PRICES )?{_SAME}"),
)

piece("opening", "[ at|on|before | prior to ]? the? market? open|opening [ of business ]?")
piece("on_day", "effective? [ <opening> ,? ]? on? date=<date>")
piece(
    "hoped",
    """anticipated|expected|tentative(ly)|estimated|pending|contingent|assuming|provided
     | subject to | if the|approved|consummated""",
)
piece("to_the_stop", "!<stop>{0,45}+ [ <stop> | END ]")
_DAYS: tuple[tuple[Meaning, Rule], ...] = (
    (
        "conditional",
        Rule(
            "a day that is only hoped for",
            """<on_day> [ '?'{1,9} | ( !(|){0,14}? <hoped> !(|){0,28} )
                        | ,? <hoped> <word>|,{0,12}? [ . | END ] ]""",
            "March 4, 2020 (anticipated)",
            "March 4, 2020, subject to shareholder approval.",
        ),
    ),
    (
        "plain",
        Rule(
            "a day",
            """<on_day> ~[ ,? (? [ or the|on|as|such|<date> | after|at the? market? close |
                   <hoped> ] ]
               <bracket>?""",
            "Effective before the open on Wednesday, March 4, 2020",
        ),
    ),
    (
        "conditional",
        Rule(
            "the day after an event",
            """effective|the|on|upon !.|:|(|){0,28}?
               after|following|upon|when|consummated|consummation
               <to_the_stop>
               [ the? contract? adjustment is
                 [ !<stop>{0,14}? <whole>|<date> &<money>|<number> | <to_the_stop> ] ]?""",
            "Effective the opening of the business day after the merger is consummated.",
        ),
    ),
    ("conditional", Rule("no day yet", "'?'{1,9} | tbd | to be determined|announced", "???")),
)


def _read_day(tokens: TokenizedText, start: int, end: int) -> TableValue | None:
    words = tokens.reread(start, end)
    for meaning, wording in _DAYS:
        if (match := wording.match(words)) and (match["date"].day or not match["date"]):
            return TableValue(match.whole.span, meaning, day=match["date"].day)
    return None


VALUE_READERS: dict[str, tuple[ValueReader, ...]] = {
    "date": (_read_day,),
    "strikes": _PRICES,
    "settlement_prices": _PRICES,
    "strike_divisor": (_regex_reader(_FIGURE + _EXAMPLE), _regex_reader(_SAME, figure=1)),
    "contract_multiplier": (
        _regex_reader(_FIGURE + _EXAMPLE),
        _regex_reader(_SAME, figure=1),
        _regex_reader("DOUBLED", figure=2),
        _regex_reader("TRIPLED", figure=3),
        _regex_reader("QUADRUPLED", figure=4),
        _regex_reader(r"(?:MULTIPLIED|INCREASED) BY (?:A FACTOR OF )?" + _FIGURE),
        _regex_reader(r"(?:INCREASED )?(?P<figure><NUM>)(?: TIMES|[- ]FOR[- ]1\b|X\b)"),
    ),
    "multiplier": (
        _regex_reader(rf"(?:REMAINS |{_SAME},? \(?)?\$?{_FIGURE}{_EXAMPLE}"),
        _regex_reader(_SAME + _EXAMPLE),
    ),
}

# Values that can be told from prose, so may be looked for beyond it.
LANDMARKS = {
    "symbols": regex(r"\b<ROOT> (?:CHANGES TO|BECOMES|REMAINS) "),
    "multiplier": regex(r"\b\d+ \([EI]\.[GE]"),
    "deliverable": regex(
        r"\b1\) [\d$]|(?<= )1\d\d [A-Z][^()$:]{0,80}\(<SYMBOL>\) (?:COMMON |ORDINARY )?SHARES"
    ),
}

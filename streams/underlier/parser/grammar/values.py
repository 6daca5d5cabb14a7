"""The shapes of the values in a table of terms. A new wording of a value is one line here."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Literal

from underlier.parser.grammar.rules import Rule, piece
from underlier.parser.grammar.tokens import Tokens
from underlier.parser.grammar.words import day, number, rule
from underlier.parser.text.views import Span

Meaning = Literal["plain", "divide", "reduce", "conditional"]


@dataclass(frozen=True)
class Value:
    span: Span
    meaning: Meaning = "plain"
    figure: Decimal | None = None
    day: date | None = None


Shape = Callable[[Tokens, int, int], Value | None]


def _shape(pattern: str, meaning: Meaning = "plain", figure: int | None = None) -> Shape:
    """A pattern whose `figure` and `date` groups, if it has them, are the value."""
    compiled = rule(pattern)

    def read(tokens: Tokens, start: int, end: int) -> Value | None:
        found = compiled.match(tokens.text.flat, start, end)
        if not found:
            return None
        groups = found.groupdict()
        when = day(groups["date"]) if groups.get("date") else None
        if groups.get("date") and not when:
            return None
        stated = number(groups["figure"]) if groups.get("figure") else figure
        return Value(found.span(), meaning, None if stated is None else Decimal(stated), when)

    return read


_FIGURE = r"(?P<figure><NUM>)(?![)%/:-]| FOR \d| ?X\b)"
_BRACKET = r"(?: ?\((?:[^()]|\([^()]{1,40}\)){1,250}\))?"
_EXAMPLE = r"(?: ?\((?=E\.? ?G|I\.? ?E|FOR |A PREMIUM)(?:[^()]|\([^()]{1,40}\)){1,250}\))?"
_SAME = r"(?:NO CHANGES?|UNCHANGED|NOT CHANGED|SAME|N/A|(?:WILL )?REMAINS? (?:THE SAME|UNCHANGED))"
_CLAUSE = r"(?:[^.:()]|\.\d){0,140}?"
_ROUNDING = r"(?:,? (?:AND )?ROUND(?:ED|ING) [A-Z ]{1,30}?(?:PENNY|CENT|PLACES))?\.?"
_DAY_OF = r"(?:(?P<date><DATE>) ?[-:] ?)?"

_PRICES = (
    _shape(
        # 40989: unchanged on the first day, reduced on the next.
        rf"(?:<DATE> ?[-:] ?{_CLAUSE}{_SAME}\.?{_BRACKET} ?)?{_DAY_OF}(?:{_CLAUSE} )?"
        rf"(?:REDUCED|DECREASED) BY \$?{_FIGURE}{_ROUNDING}{_BRACKET}",
        "reduce",
    ),
    _shape(
        rf"(?:{_CLAUSE} )?DIVID(?:ED|ING)(?: [A-Z ]{{1,30}})? BY {_FIGURE}{_ROUNDING}{_BRACKET}",
        "divide",
    ),
    _shape(rf"(?:(?:STRIKE|SETTLEMENT) PRICES )?{_SAME}"),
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
               <to_the_stop> [ the? contract? adjustment is <to_the_stop> ]?""",
            "Effective the opening of the business day after the merger is consummated.",
        ),
    ),
    ("conditional", Rule("no day yet", "'?'{1,9} | tbd | to be determined|announced", "???")),
)


def _read_day(tokens: Tokens, start: int, end: int) -> Value | None:
    words = tokens.reread(start, end)
    for meaning, shape in _DAYS:
        if (found := shape.match(words)) and (found["date"].day or not found["date"]):
            return Value(found.whole.span, meaning, day=found["date"].day)
    return None


SHAPES: dict[str, tuple[Shape, ...]] = {
    "date": (_read_day,),
    "strikes": _PRICES,
    "settlement_prices": _PRICES,
    "strike_divisor": (_shape(_FIGURE + _EXAMPLE), _shape(_SAME, figure=1)),
    "contract_multiplier": (
        _shape(_FIGURE + _EXAMPLE),
        _shape(_SAME, figure=1),
        _shape("DOUBLED", figure=2),
        _shape("TRIPLED", figure=3),
        _shape("QUADRUPLED", figure=4),
        _shape(r"(?:MULTIPLIED|INCREASED) BY (?:A FACTOR OF )?" + _FIGURE),
        _shape(r"(?:INCREASED )?(?P<figure><NUM>)(?: TIMES|[- ]FOR[- ]1\b|X\b)"),
    ),
    "multiplier": (
        _shape(rf"(?:REMAINS |{_SAME},? \(?)?\$?{_FIGURE}{_EXAMPLE}"),
        _shape(_SAME + _EXAMPLE),
    ),
}

# Values that can be told from prose, so may be looked for beyond it.
LANDMARKS = {
    "symbols": rule(r"\b<ROOT> (?:CHANGES TO|BECOMES|REMAINS) "),
    "multiplier": rule(r"\b\d+ \([EI]\.[GE]"),
    "deliverable": rule(
        r"\b1\) [\d$]|(?<= )1\d\d [A-Z][^()$:]{0,80}\(<SYMBOL>\) (?:COMMON |ORDINARY )?SHARES"
    ),
}

"""The shapes of the values in a table of terms. A new wording of a value is one line here."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Literal

from underlier.parser.grammar.words import day, number, rule
from underlier.parser.text.views import Span

Meaning = Literal["plain", "divide", "reduce", "conditional"]


@dataclass(frozen=True)
class Value:
    span: Span
    meaning: Meaning = "plain"
    figure: Decimal | None = None
    day: date | None = None


Shape = Callable[[str, int, int], Value | None]


def _shape(pattern: str, meaning: Meaning = "plain", figure: int | None = None) -> Shape:
    """A pattern whose `figure` and `date` groups, if it has them, are the value."""
    compiled = rule(pattern)

    def read(flat: str, start: int, end: int) -> Value | None:
        found = compiled.match(flat, start, end)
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
_SENTENCE = r"(?:[^.]|\.\d){0,200}(?:\.|$)"
_ROUNDING = r"(?:,? (?:AND )?ROUND(?:ED|ING) [A-Z ]{1,30}?(?:PENNY|CENT|PLACES))?\.?"
_DAY_OF = r"(?:(?P<date><DATE>) ?[-:] ?)?"
_OPENING = r"(?:(?:AT|ON|BEFORE|PRIOR TO) )?(?:THE )?(?:MARKET )?OPEN(?:ING)?(?: OF BUSINESS)?"
_ON_DAY = rf"(?:EFFECTIVE )?(?:{_OPENING},? )?(?:ON )?(?P<date><DATE>)"
_HOPED = (
    r"\b(?:ANTICIPATED|EXPECTED|TENTATIVE|ESTIMATED|PENDING|SUBJECT TO|CONTINGENT|ASSUMING"
    r"|PROVIDED|IF (?:THE|APPROVED|CONSUMMATED))"
)
_ANOTHER_DAY = (
    rf",? ?\(?(?:OR (?:THE|ON|AS|SUCH|<DATE>)|(?:AFTER|AT) (?:THE )?(?:MARKET )?CLOSE|{_HOPED})"
)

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

SHAPES: dict[str, tuple[Shape, ...]] = {
    "date": (
        _shape(rf"{_ON_DAY}(?: ?\?+| ?\([^()]{{0,60}}?{_HOPED}[^()]{{0,120}}\))", "conditional"),
        _shape(rf"{_ON_DAY},? {_HOPED}[A-Z ,]{{0,60}}?(?:\.|$)", "conditional"),
        _shape(rf"{_ON_DAY}(?!{_ANOTHER_DAY}){_BRACKET}"),
        _shape(
            rf"(?:EFFECTIVE|THE|ON|UPON) {_CLAUSE}(?:AFTER|FOLLOWING|UPON|WHEN|CONSUMMAT)"
            rf"{_SENTENCE}"
            rf"(?: (?:THE )?(?:CONTRACT )?ADJUSTMENT IS {_SENTENCE})?",
            "conditional",
        ),
        _shape(r"\?+|TBD|TO BE (?:DETERMINED|ANNOUNCED)", "conditional"),
    ),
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

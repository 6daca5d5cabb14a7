"""The pieces that every rule is written with: figures, dates, roots and symbols."""

import re
from datetime import date
from decimal import Decimal

from underlier.patterns import compiled

_MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC".split()  # noqa: SIM905
_MONTH = (
    r"(?:JAN(?:UARY)?|FEB(?:RUARY)?|MAR(?:CH)?|APR(?:IL)?|MAY|JUNE?|JULY?|AUG(?:UST)?"
    r"|SEP(?:T|TEMBER)?|OCT(?:OBER)?|NOV(?:EMBER)?|DEC(?:EMBER)?)"
)
_PIECES = {
    "NUM": r"(?:(?:\d{1,3}(?:,\d{3}){1,3}|\d{1,9})(?:\.\d{1,15})?|\.\d{1,15})(?![.,]?\d)",
    "DATE": (
        r"(?:(?:(?:MON|TUES|WEDNES|THURS|FRI|SATUR|SUN)DAY,? ?)?"
        rf"{_MONTH}\.?[ -]?\d\d?(?:ST|ND|RD|TH)?(?: ?, ?|[ -])\d{{4}}"
        r"|\d\d?[/-]\d\d?[/-](?:\d{4}|\d\d)(?!\d(?!\) ))|\d{4}-\d\d-\d\d"
        rf"|\d\d?[ -]{_MONTH},?[ -]\d{{4}}|\d\d?-{_MONTH}-\d\d(?!\d))"
    ),
    # ABT, ABT1, the flex 1ABT1, the future ABT2D.
    "ROOT": r"(?:\d?[A-Z]{1,6}(?:\d\d?(?:[A-Z](?![A-Z]))?|(?![A-Z]))(?!\d))",
    # WH, BRK.B, WCC PR A, SRG RT, OXY.WS.
    "SYMBOL": (
        r"(?:[A-Z]{1,6}(?:[./][A-Z]\b| [A-C](?=\)))?"
        r"(?:[ ./](?:PR ?[A-Z]?|W[ST](?:[ .][A-Z])?|RT|WI|WD|U)\b){0,2}(?![A-Z]|\d(?!\) )))"
    ),
    "APPROX": r"(?:APPROXIMATELY|APPROX\.?|AN ESTIMATED)",
}
_PIECES["ROOTS"] = "(?:{0}(?:(?: ?/ ?|,? AND (?=\\w*\\d)|, (?=\\w*\\d)){0}){{0,40}})".format(
    _PIECES["ROOT"]
)


def regex(pattern: str) -> re.Pattern[str]:
    """Compile a pattern for `MemoText.flat`. <NUM>, <DATE> and the like stand for the pieces."""
    return compiled(re.sub(r"<([A-Z]+)>", lambda name: _PIECES[name[1]], pattern), re.ASCII)


DATE = regex("<DATE>")
NUM = regex("<NUM>")
_ROOT = regex(r"(?!AND )\b<ROOT>")


def number(figure: str) -> Decimal:
    return Decimal(figure.replace(",", ""))


def places(value: Decimal) -> int:
    """How many decimal places were printed."""
    return max(0, -int(value.as_tuple().exponent))


def last_place(value: Decimal) -> Decimal:
    """One unit of the last digit printed."""
    return Decimal(1).scaleb(-places(value))


def day(words: str) -> date | None:
    """The date that <DATE> matched, month first as OCC writes it. None if there is no such day."""
    figures = [int(figure) for figure in re.findall(r"[0-9]+", words)]
    if month := re.search(_MONTH, words):
        figures.insert(0, _MONTHS.index(month[0][:3]) + 1)
    elif figures[0] > 999:
        figures.append(figures.pop(0))
    if figures[2] < 100:
        figures[2] += 2000 if figures[2] < 73 else 1900
    try:
        return date(figures[2], figures[0], figures[1]) if 1973 <= figures[2] < 2200 else None
    except ValueError:
        return None


def day_in(words: str) -> date | None:
    """The first date in the words."""
    return day(match[0]) if (match := DATE.search(words.upper())) else None


def roots_in(words: str) -> list[str]:
    """The roots of a list that <ROOTS> matched."""
    return _ROOT.findall(words)


def is_future(root: str) -> bool:
    return len(root) > 2 and root[-1].isalpha() and root[-2].isdigit()


def without_flex_prefix(root: str) -> str:
    return root.lstrip("0123456789")


def is_adjusted(root: str) -> bool:
    """Whether a root is an adjusted one, such as ABT1 or ABT2D.

    Weekly futures have their week's number in the same place, so for them the root cannot tell.
    """
    return root[-1].isdigit() or (is_future(root) and root[-1] in "CD" and root[-2] != "1")


_CAPITALS = frozenset(
    "ADR ADS AG ETF ETN II III IV LLC LP MSCI NV PLC REIT SA SE SPDR UK US USA".split()  # noqa: SIM905
)


def normalize_name(words: str, symbols: frozenset[str]) -> str:
    """A name in one spelling whatever case it came in, so that its record's id is the same."""

    def spelled(match: re.Match[str]) -> str:
        word = match[0]
        if word in ("AND", "OF", "DE"):
            return word.lower()
        return word if word in _CAPITALS or word in symbols else word.capitalize()

    return re.sub(r"[^\W\d_]+(?:'S\b)?", spelled, words.strip(" ,-"))

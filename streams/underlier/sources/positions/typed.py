"""Lines as people type them, with no header or no delimiter: "short 5 WYND1 7/20/18 110c"."""

import re

from underlier.model.osi import Contract
from underlier.sources.positions.cells import SIDE_WORDS, is_number, side_of

_COUNT = rf"(?:(?:{SIDE_WORDS}) )?[-+−(]?\d[\d,]*(?:\.\d+)?\)?"
_COUNT_FIRST = re.compile(rf"(?i)({_COUNT})(?: ?[x×]| contracts?| shares?| shs?)?(?: of)? (.+)")
_COUNT_LAST = re.compile(
    rf"(?i)(.+?):? (?:[x×] ?)?({_COUNT}(?: long| short)?)(?: shares| shs?| contracts)?"
)
_PRICE_PAID = re.compile(r" (?:@ ?|at |for )\$?[\d.]+$")
# A bullet, the number of a line in a list, and the dollar sign before a ticker.
_ORNAMENT = re.compile(r"^(?:[*•·]|\d{1,3}[.)](?= \S+ \S)) |\$(?=[A-Za-z])")
# A ticker in any case, or a company's name, which is not valued but must not be lost.
_is_name = re.compile(r"[A-Za-z][A-Za-z.&/'-]*(?: [A-Za-z&][A-Za-z.&]*){0,3}").fullmatch
_is_label = re.compile(
    r"(?i)\b(?:account|acct|ira|page|week|desk|positions?|holdings|portfolio|as of|rows?)\b"
).search
_DASH = re.compile(r"[-–—](?: +|$)")


def without_dashes(lines: list[list[str]]) -> tuple[list[list[str]], bool]:
    """A list without the dashes that are its bullets, and whether they could be minus signs.

    Before a number, a dash is a bullet only if every position has one.
    """
    bare = [
        [_DASH.sub("", cells[0], count=1), *cells[1:]] if _DASH.match("".join(cells[:1])) else cells
        for cells in lines
    ]
    dashed = [new for old, new in zip(lines, bare, strict=True) if new is not old]
    if not dashed:
        return lines, False
    doubtful = [cells for cells in dashed if "".join(cells)[:1].isdecimal()]
    plain = (typed(old) for old, new in zip(lines, bare, strict=True) if new is old)
    if len(dashed) > 1 and not any(count or Contract.is_named_by(name) for name, count, _ in plain):
        return bare, len(doubtful) == len(dashed)
    kept = zip(lines, bare, strict=True)
    return [old if "".join(new)[:1].isdecimal() else new for old, new in kept], False


def typed(cells: list[str]) -> list[str]:
    """As a symbol, a quantity and a side."""
    side = next((cell for cell in cells if side_of(cell) and len(cell) > 2), "")
    cells = [cell for cell in cells if cell and cell != side]
    whole = _ORNAMENT.sub("", _PRICE_PAID.sub("", " ".join(cells)[:200]))
    if Contract.is_named_by(whole):
        return [whole, "", side]
    numbers = list(filter(is_number, cells))
    names = [cell for cell in cells if cell not in numbers]
    if len(numbers) == 1 and names and (len(names) == 1 or Contract.is_named_by(names[0])):
        return [names[0], numbers[0], side]
    first, last = _COUNT_FIRST.fullmatch(whole), _COUNT_LAST.fullmatch(whole)
    for match, symbol, count in ((first, 2, 1), (last, 1, 2)):
        if match and _is_holding(match[symbol], match[count]):
            return [match[symbol], match[count], side]
    if len(numbers) > 1 and names:
        return [names[0], " or ".join(numbers), side]
    return [whole, "", side]


def _is_holding(name: str, count: str) -> bool:
    if Contract.is_named_by(name):
        return True
    is_year = re.fullmatch(r"20[0-3]\d", count) and not name.islower()
    return not _is_label(name) and (name.isupper() or bool(_is_name(name) and not is_year))

"""Lines as people type them, with no header or no delimiter: "short 5 WYND1 7/20/18 110c"."""

import re

from underlier.model.errors import UnderlierError
from underlier.model.osi import Contract
from underlier.sources.positions.cells import SIDES, is_number

_COUNT = r"(?:(?:long|short|buy|sell|bought|sold) )?[-+−(]?\d[\d,]*\)?"
_COUNT_FIRST = re.compile(rf"(?i)({_COUNT})(?: ?[x×]| contracts?| shares?)?(?: of)? (.+)")
_COUNT_LAST = re.compile(
    rf"(?i)(.+?):? (?:[x×] ?)?({_COUNT}(?: long| short)?)(?: shares| contracts)?"
)
_PRICE_PAID = re.compile(r" (?:@ ?|at |for )\$?[\d.]+$")


def typed(cells: list[str]) -> list[str]:
    """As a symbol, a quantity and a side."""
    side = next((cell for cell in cells if cell.lower() in SIDES and len(cell) > 1), "")
    cells = [cell for cell in cells if cell and cell != side]
    whole = _PRICE_PAID.sub("", " ".join(cells)[:200])
    if is_contract(whole):
        return [whole, "", side]
    numbers = list(filter(is_number, cells))
    names = [cell for cell in cells if cell not in numbers]
    if len(numbers) == 1 and names and (len(names) == 1 or is_contract(names[0])):
        return [names[0], numbers[0], side]
    first, last = _COUNT_FIRST.fullmatch(whole), _COUNT_LAST.fullmatch(whole)
    for match, symbol, count in ((first, 2, 1), (last, 1, 2)):
        if match and (is_contract(match[symbol]) or match[symbol].isupper()):
            return [match[symbol], match[count], side]
    if len(numbers) > 1 and names:
        return [names[0], " or ".join(numbers), side]
    return [whole, "", side]


def is_contract(text: str) -> bool:
    try:
        return Contract.find(text) is not None
    except UnderlierError:
        return True

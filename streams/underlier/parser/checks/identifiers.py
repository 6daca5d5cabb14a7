"""CUSIPs and the settlement allocation. Neither can change a price, so faults only warn."""

from collections.abc import Collection
from decimal import Decimal

from stdnum import cusip

from underlier.model.symbols import canonical
from underlier.parser.grammar.words import number, rule
from underlier.parser.notes import Notes

# From its second character, since a digit is found far sooner than a letter.
_CUSIP = rule(r"\d(?<=[0-9A-Z].)(?<![#\d]..)\d[0-9A-Z]{5}\d(?!\d)")
_PERCENT = rule(r"(?<![\d.])(<NUM>) ?%")
_ALLOCATION = rule(
    r"(?=[^:]{1,30}+:)(?:(?:\(NEW\) )?\b<SYMBOL>(?: \(NEW\))?: ?(?:<NUM> ?% ?)*){1,20}(?<=[% ])"
)
_KEY = rule(r"\b(<SYMBOL>)(?: \(NEW\))?:")
_OWNER = rule(r"\b(<SYMBOL>)(?: ?\(NEW\))? ?[-:]? ?(?:\(NEW\) )?$")


def read_cusips(symbols: Collection[str], start: int, notes: Notes) -> dict[str, str]:
    flat = notes.text.flat
    cusips: dict[str, str] = {}
    first = flat.find("CUSIP", start)
    for _, found in zip(range(100), _CUSIP.finditer(flat, max(first, start)), strict=False):
        at = found.start() - 1
        code = flat[at : found.end()]
        owner = _OWNER.search(flat, max(0, at - 24), at)
        symbol = canonical(owner[1]) if owner else ""
        if symbol not in symbols:
            if first < 0 or len(symbols) != 1 or cusips:
                continue
            (symbol,) = symbols
        if code != cusips.get(symbol) and not cusip.is_valid(code):
            notes.warn("bad-cusip", f"the CUSIP {code} of {symbol} fails its check digit")
        elif cusips.setdefault(symbol, code) == code:
            notes.passed("cusip", f"the check digit of {code} ({symbol}) is right")
            notes.cite("cusip", code, (at, found.end()))
        else:
            notes.warn("bad-cusip", f"{symbol} is given two CUSIPs: {cusips[symbol]} and {code}")
    return cusips


def read_allocations(start: int, notes: Notes) -> list[dict[str, Decimal]]:
    """Each run of "WYND: 40% WH: 60%", or of "EXPE: TRIP: 50% 50%"."""
    flat = notes.text.flat
    first = flat.find("ALLOCATION", start)
    allocations = []
    last = flat.rfind("%", first, first + 20_000) + 2
    for run in _ALLOCATION.finditer(flat, first, last) if first >= 0 else ():
        words = run[0][: run[0].rfind("%") + 1]
        symbols = [canonical(symbol) for symbol in _KEY.findall(words)]
        percents = [number(percent) for percent in _PERCENT.findall(words)]
        if not percents:
            continue
        if sum(percents) != 100 or len(symbols) < len(percents):
            notes.warn("bad-allocation", f"the allocation comes to {sum(percents)}%: {words}")
        else:
            allocations.append(dict(zip(symbols[-len(percents) :], percents, strict=True)))
            notes.passed("allocation", f"the settlement allocation comes to 100%: {words}")
            notes.cite("allocation", words, (run.start(), run.start() + len(words)))
    return allocations

"""CUSIPs and the settlement allocation. Neither can change a price, so faults only warn."""

from collections.abc import Collection
from decimal import Decimal

from stdnum import cusip

from underlier.model.symbols import canonical
from underlier.parser.diagnostics import Diagnostics
from underlier.parser.grammar.words import number, regex

# From its second character, since a digit is found far sooner than a letter.
_CUSIP = regex(r"\d(?<=[0-9A-Z].)(?<![#\d]..)\d[0-9A-Z]{5}\d(?!\d)")
_PERCENT = regex(r"(?<![\d.])(<NUM>) ?%")
_ALLOCATION = regex(
    r"(?=[^:]{1,30}+:)(?:(?:\(NEW\) )?\b<SYMBOL>(?: \(NEW\))?: ?(?:<NUM> ?% ?)*){1,20}(?<=[% ])"
)
_KEY = regex(r"\b(<SYMBOL>)(?: \(NEW\))?:")
_OWNER = regex(r"\b(<SYMBOL>)(?: ?\(NEW\))? ?[-:]? ?(?:\(NEW\) )?$")


def read_cusips(symbols: Collection[str], start: int, diagnostics: Diagnostics) -> dict[str, str]:
    """The CUSIP of each of `symbols` for which the memo gives a valid one."""
    flat = diagnostics.text.flat
    cusips: dict[str, str] = {}
    first = flat.find("CUSIP", start)
    for _, match in zip(range(100), _CUSIP.finditer(flat, max(first, start)), strict=False):
        at = match.start() - 1
        code = flat[at : match.end()]
        owner = _OWNER.search(flat, max(0, at - 24), at)
        symbol = canonical(owner[1]) if owner else ""
        if symbol not in symbols:
            if first < 0 or len(symbols) != 1 or cusips:
                continue
            (symbol,) = symbols
        if code != cusips.get(symbol) and not cusip.is_valid(code):
            diagnostics.warn("bad-cusip", f"the CUSIP {code} of {symbol} fails its check digit")
        elif cusips.setdefault(symbol, code) == code:
            diagnostics.passed("cusip", f"the check digit of {code} ({symbol}) is right")
            diagnostics.cite("cusip", code, (at, match.end()))
        else:
            diagnostics.warn(
                "bad-cusip", f"{symbol} is given two CUSIPs: {cusips[symbol]} and {code}"
            )
    return cusips


def read_allocations(start: int, diagnostics: Diagnostics) -> list[dict[str, Decimal]]:
    """Each settlement allocation, written "WYND: 40% WH: 60%" or "EXPE: TRIP: 50% 50%"."""
    flat = diagnostics.text.flat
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
            diagnostics.warn("bad-allocation", f"the allocation comes to {sum(percents)}%: {words}")
        else:
            allocations.append(dict(zip(symbols[-len(percents) :], percents, strict=True)))
            diagnostics.passed("allocation", f"the settlement allocation comes to 100%: {words}")
            diagnostics.cite("allocation", words, (run.start(), run.start() + len(words)))
    return allocations

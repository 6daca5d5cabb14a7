"""One item of a deliverable: a security, a fraction awaiting cash in lieu, or cash."""

import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from underlier.model.symbols import canonical
from underlier.parser.text import Span
from underlier.parser.words import number, rule

_NOUN = (
    r"(?:SHARES?|UNITS?|STOCK|RIGHTS?|WARRANTS?|AD[SR]'?S?|RECEIPTS?|ET[FN]S?|NOTES|CVRS?"
    r"|INTERESTS?)(?![A-Z:])"
)
# Words that would change what an item means, so no name or description may swallow them.
_LOADED = r"(?:LESS|OR|IF|NOT|CASH IN|TO BE|PER|TIMES|BASED|NOTE|WILL|IS|ARE)\b"
_PROSE = r"(?:AND|PLUS|CASH|THE|THESE|ALL|EACH|ON|X|SETTLEMENT|PRICING)\b"
_CLASS_WORD = rf"(?!{_LOADED}|{_PROSE})(?:[A-Z'-]{{1,20}},?|\((?:NEW|OLD)\)|[\d.]{{1,6}}%)"
# "Class A Common Shares", "Common Units Representing Limited Partner Interests (ADS)".
_CLASS = (
    rf"(?: ?(?:{_CLASS_WORD} ){{0,7}}?{_NOUN}){{0,3}}"
    r"(?: ?\(\"?(?:NEW|AD[SR]S?|CVRS?)\"?\))?"
)
_NAME = rf"(?:(?! {_LOADED}| \(?\d\d?\)|\bSHARES,? (?:AND |PLUS )?\d)[^()$:=;]){{0,130}}?"
# Brackets inside a name: "(New) Expedia", "Banco Santander (Brasil) S.A.".
_ASIDE = (
    r"\((?:(?:NEW|OLD|THE|POST[- ]\w+|(?:CLASS|SERIES) \w)\)"
    r"|(?<=SHARES \()AD[SR]S?\)|(?<=RIGHTS \()CVRS?\)"
    r"|[A-Z. ]{2,15}\)(?=,? (?:S\.A|INC\b|LTD|LIMITED(?! PART)|PLC|CORP|CO\b|HOLDING|N\.V)))"
)
_QUANTITY = r"(?P<approx><APPROX> )?(?P<quantity><NUM>)"
_SECURITIES = (
    rule(
        # Not two figures running: the first may be a page number or another label's value.
        rf"{_QUANTITY} (?!X |CASH\b|<NUM> )(?P<name>{_NAME}(?:{_ASIDE}{_NAME}){{0,3}})(?!{_ASIDE})"
        rf"\( ?\"?(?:(?:NYSE|NASDAQ): ?)?(?P<symbol><SYMBOL>)\"? ?\)(?P<class>{_CLASS})"
    ),
    rule(
        rf"{_QUANTITY} (?:\(NEW\) )?(?!X |CASH |NEW |COMMON )(?P<name>)(?P<symbol><SYMBOL>)"
        rf"(?= (?:CLASS \w )?(?:COMMON|ORDINARY|AMERICAN|SHARES))(?P<class>{_CLASS})"
    ),
    # No symbol: only the formula can say what this is.
    rule(
        rf"{_QUANTITY} (?!X |CASH\b)(?:\(NEW\) )?(?P<name>[A-Z]{_NAME})(?P<symbol>)"
        rf" (?P<class>{_NOUN}{_CLASS})"
    ),
)
_FRACTION = (
    rf"IN[- ]LIEU (?:OF |FOR )?(?:AN? |THE )?{_QUANTITY} ?"
    rf"(?P<what>(?:(?! {_LOADED}| \d\d?\) )[^$:=;]){{0,100}}?\b{_NOUN}"
    r"(?: OF (?!BENEFICIAL)<SYMBOL>)?(?: \(<SYMBOL>\))?"
    rf"(?: (?:OF BENEFICIAL |COMMON )?{_NOUN})?)"
)
_IN_LIEU = rule(rf"CASH[- ]{_FRACTION}")
_CASH = rule(
    r"(?:CASH(?: OF|:)? )?(?P<approx><APPROX> )?(?:US ?)?\$ ?(?P<amount><NUM>)"
    r"(?: ?(?:\(?(?:USD|U\.?S\.?)\)? )?(?:NET |IN |GROSS )?CASH(?![A-Z]| IN LIEU))?"
    rf"(?: (?:CASH )?\(?{_FRACTION.replace('?P<', '?P<fixed_')}\)?(?<![^A-Z)]))?"
    r"(?: ?\((?!\d\d?\)|SUBJECT)(?P<sum>(?:[^()]|\([^()]{1,60}\)){1,200})\))?"
    r"(?: PER CONTRACT)?"
)
_FEE_WORDS = r"(?:(?:AND|OR|AND/OR|ANY|THE|TAX|AD[RS]|[A-Z]{4,14}),? ){0,7}"
_FEE = rule(
    r"(?P<open> ?\()?,? ?(?:LESS|MINUS|NET OF) (?:AN? )?(?P<approx><APPROX> )?"
    rf"(?:\$(?P<amount><NUM>) (?:IN )?)?(?:{_FEE_WORDS}(?:FEES?|TAX(?:ES)?|WITHHOLDINGS?|COSTS)\b)"
    r"(?:,? \(?(?P<unsure>IF ANY|IF APPLICABLE)\)?)?(?(open)\))"
)
_IF_ANY = rule(r",? (?:IF ANY|\(IF ANY\))")
_REMARK = rule(
    r" ?(?:\*(?!\*)|\((?:SUBJECT TO DELAYED|DELAYED|SEE |FORMERLY|WHEN[- ]ISSUED)[^()$]{0,60}\)"
    r"|\((?:EACH|REPRESENTING) (?:(?!CASH|\$)[^()]){1,80}\)"
    r"|(?<=S )TO (?:PURCHASE|SUBSCRIBE FOR) [A-Z ,.&']{0,60}?"
    r"(?:\(<SYMBOL>\) [A-Z ]{0,20}?)?(?:SHARES|STOCK)"
    r"|,? SUBJECT TO DELAYED SETTLEMENT)"
)


@dataclass
class Entry:
    """An item as written. `symbol` is empty until the list or the formula supplies one."""

    kind: Literal["security", "cash_in_lieu", "cash", "fee"]
    figure: Decimal
    span: Span
    symbol: str = ""
    words: str = ""
    approximate: bool = False
    # The memo's own spelling of `symbol`, which is canonical so that spellings can be compared.
    spelled: str = ""


def read_item(flat: str, start: int, end: int) -> tuple[list[Entry], int]:
    """The item at `start` with any fee taken from it, and where it ends."""
    entry = _entry(flat, start, end)
    if entry is None:
        return [], start
    entries, at = [entry], entry.span[1]
    if entry.kind != "security" and (fee := _FEE.match(flat, at, end)):
        at = fee.end()
        entry.approximate |= bool(fee["unsure"] or not fee["amount"]) and entry.kind == "cash"
        if fee["amount"]:
            amount = -number(fee["amount"])
            entries.append(Entry("fee", amount, fee.span(), approximate=bool(fee["approx"])))
    if entry.kind == "cash_in_lieu" and (maybe := _IF_ANY.match(flat, at, end)):
        at = maybe.end()
    if remark := _REMARK.match(flat, at, end):
        at = remark.end()
    return entries, at


def _entry(flat: str, start: int, end: int) -> Entry | None:
    if found := _IN_LIEU.match(flat, start, end):
        quantity = number(found["quantity"])
        return Entry(
            "cash_in_lieu", quantity, found.span(), "", found["what"], bool(found["approx"])
        )
    if found := _CASH.match(flat, start, end):
        working = found["sum"] or ""
        unsure = found["approx"] or re.search("APPROX|IF ANY|ESTIMAT|TO BE|PENDING", working)
        return Entry("cash", number(found["amount"]), found.span(), "", working, bool(unsure))
    for pattern in _SECURITIES:
        if found := pattern.match(flat, start, end):
            return Entry(
                "security",
                number(found["quantity"]),
                found.span(),
                canonical(found["symbol"]),
                " ".join(f"{found['name']} {found['class']}".replace("(NEW)", "").split()),
                bool(found["approx"]),
                found["symbol"],
            )
    return None

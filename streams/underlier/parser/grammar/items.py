"""One item of a deliverable: a security, a fraction awaiting cash in lieu, or cash."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from underlier.model.symbols import canonical
from underlier.parser.grammar.words import number, places, rule
from underlier.parser.text.views import Span

_NOUN = (
    r"(?:SHARES?|UNITS?|STOCK|RIGHTS?|WARRANTS?|AD[SR]'?S?|RECEIPTS?|ET[FN]S?|NOTES|CVRS?"
    r"|INTERESTS?|GD[SR]S?|CERTIFICATES?)(?![A-Z:])"
)
# Words that would change what an item means, so no name or description may swallow them.
_LOADED = (
    r"(?<!FRACTIONAL )(?:LESS|OR|IF|NOT|CASH IN|TO BE|PER|BASED|WILL|IS|ARE"
    r"|(?<!YORK )TIMES|(?<!TRADED )NOTE)\b"
)
_PROSE = r"(?:AND|PLUS|ALSO|FOR|CASH|THE|THESE|ALL|EACH|ON|X|SETTLEMENT|PRICING)\b"
_CLASS_WORD = (
    rf"(?!{_LOADED}|{_PROSE})(?:(?:\d\d?-)?[A-Z'-]{{1,25}},?|\((?:NEW|OLD)\)|[\d.]{{1,6}}%)"
)
_SORT = r"(?:COMMON|ORDINARY|PREFERRED|DEPOSIT[AO]RY|PURCHASE|SUBSCRIPTION|(?:CLASS|SERIES) [A-Z])"
# "Class A Common Shares", "Common Units Representing Limited Partner Interests (ADS)".
_CLASS = (
    rf"(?: ?(?:{_CLASS_WORD} ){{0,9}}?{_NOUN}"
    rf"(?: (?:(?:OF|REPRESENTING) (?:{_CLASS_WORD} ){{0,6}}?|(?:{_SORT} ){{0,3}}){_NOUN}){{0,2}}"
    rf"|(?: {_SORT}\b(?!:)){{1,3}})?"
    r"(?: ?\(\"?(?:NEW|AD[SR]S?|CVRS?)\"?\))?"
)
_NAME = (
    rf"(?:(?! {_LOADED}| \(?\d\d?\)|\bSHARES,? (?:AND |PLUS )?\d(?![\d.]*X))[^()$:=;]){{0,130}}?"
)
# Brackets inside a name: "(New) Expedia", "Banco Santander (Brasil) S.A.".
_ASIDE = (
    r"\((?:(?:NEW|OLD|THE|POST[- ]\w+|(?:CLASS|SERIES) \w)\)"
    r"|(?<=SHARES \()AD[SR]S?\)|(?<=RIGHTS \()CVRS?\)"
    # The issuer's symbol, in "Acme (ACME) Rights (ACME RT)".
    r"|[A-Z]{1,5}\)(?= (?:RIGHTS|WARRANTS) \((?!NEW|CVR|SEE)<SYMBOL>\))"
    r"|[A-Z. ]{2,15}\)(?=,? (?:S\.A|INC\b|LTD|LIMITED(?! PART)|PLC|CORP|CO\b|HOLDING|N\.V))"
    rf"|[A-Z. ]{{2,15}}\)(?=,?(?: (?!{_NOUN}|{_LOADED}|{_PROSE})[A-Z&.,-]{{1,20}}){{1,5}}"
    r" \((?!NEW|OLD)<SYMBOL>\)))"
)
_QUANTITY = r"(?P<approx><APPROX> )?(?P<spelled>[A-Z-]{3,12} \()?(?P<quantity><NUM>)(?(spelled)\))"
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
    r"IN[- ]LIEU(?:, IF ANY,)? (?:OF |FOR )?(?:AN? |THE )?(?P<approx><APPROX> )?"
    r"(?:(?P<quantity><NUM>)(?:/(?P<parts>[1-9]\d?))? ?|(?:ANY )?(?=FRACTIONAL))"
    rf"(?P<what>(?:(?! {_LOADED}| \d\d?\) )[^$:=;]){{0,100}}?\b{_NOUN}"
    r"(?: OF (?!BENEFICIAL)<SYMBOL>(?: (?:CORP|INC|LTD)\.)?)?(?: \(<SYMBOL>\))?"
    rf"(?: (?:OF BENEFICIAL |COMMON )?{_NOUN})?|FRACTIONAL <SYMBOL>)"
)
_IN_LIEU = rule(rf"CASH[- ]{_FRACTION}")
_CASH = rule(
    r"(?:CASH(?: OF|:)? )?(?P<approx><APPROX> )?"
    r"(?:(?:USD? ?)?\$ ?|(?=[\d,]{1,12}\.\d\d CASH \())(?P<amount><NUM>)"
    r"(?: ?(?:\(?(?:USD|U\.?S\.?)\)? )?(?:NET |IN |GROSS )?CASH(?![A-Z]| IN LIEU))?"
    rf"(?: (?:CASH )?\(?{_FRACTION.replace('?P<', '?P<fixed_')}\)?(?<![^A-Z)]))?"
    r"(?: ?[(\[](?!\d\d?\)|[A-D]\) |I{1,3}\) |SUBJECT TO DELAYED|LESS|MINUS|NET OF)"
    r"(?P<sum>(?:[^()\[\]]|[(\[][^()\[\]]{1,60}[)\]]){1,200})[)\]](?: CASH\b(?![- ]IN| WILL))?)?"
    r"(?: PER CONTRACT)?"
)
_FEE_WORDS = r"(?:(?:AND|OR|AND/OR|ANY|THE|TAX|AD[RS]|[A-Z]{4,14}),? ){0,7}"
_FEE = rule(
    r"(?P<open> ?\()?,? ?(?:LESS|MINUS|(?P<net>NET OF)) (?:AN? )?(?P<approx><APPROX> )?"
    rf"(?:\$(?P<amount><NUM>) (?:IN )?)?(?:{_FEE_WORDS}(?:FEES?|TAX(?:ES)?|WITHHOLDINGS?|COSTS)\b)"
    r"(?:,? \(?(?P<unsure>IF ANY|IF APPLICABLE)\)?)?(?(open)\))"
)
_IF_ANY = rule(r",? (?:IF ANY|\(IF ANY\))")
_REMARK = rule(
    r" ?(?:\*(?!\*)|\((?:SUBJECT TO DELAYED|DELAYED|SEE |CUSIP|FORMERLY|WHEN[- ]ISSUED)"
    r"[^()$]{0,60}\)"
    r"|\((?:EACH|REPRESENTING) (?:(?!CASH|\$)[^()]){1,80}\)"
    r"|(?<=S )TO (?:PURCHASE|SUBSCRIBE FOR) [A-Z ,.&']{0,60}?"
    r"(?:\(<SYMBOL>\) [A-Z ]{0,20}?)?(?:SHARES|STOCK)"
    r"|,? EACH REPRESENTING <NUM> (?:CLASS \w )?(?:ORDINARY|COMMON) SHARES?"
    r"|,? \(?(?:NO PAR VALUE|PAR VALUE \$<NUM>(?: PER SHARE)?)\)?|\(100 X <NUM>\)|\(<NUM> X 100\)"
    r"|,? SUBJECT TO DELAYED SETTLEMENT)"
)
_TO_BE_FIXED = rule(r" ?\((?:AMOUNT |PRICE )?(?:TO BE DETERMINED|TBD|PENDING)\)")
_UNSURE = rule(r"APPROX|IF ANY|ESTIMAT|TO BE|PENDING|SUBJECT TO|BEFORE|LESS (?![^$]*\$)")
# The symbol in "Warrants to purchase Acme (ACME) Shares" is not that of what is delivered.
_OF_ANOTHER = rule(r"\b(?:WARRANTS?|RIGHTS?) (?:TO|FOR|EXERCISABLE)\b")


@dataclass
class Entry:
    """An item as written. `symbol` is empty until the list or the formula supplies one."""

    # "unsized" is cash in lieu of a fraction that the memo does not give.
    kind: Literal["security", "cash_in_lieu", "unsized", "cash", "fee"]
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
    fraction = entry.kind in ("cash_in_lieu", "unsized")
    if fraction and (maybe := _IF_ANY.match(flat, at, end) or _TO_BE_FIXED.match(flat, at, end)):
        at = maybe.end()
    if entry.kind != "security" and (fee := _FEE.match(flat, at, end)):
        at = fee.end()
        entry.approximate |= bool(fee["unsure"] or not fee["amount"]) and entry.kind == "cash"
        # Cash that is "net of" a fee has had it taken off already.
        if fee["amount"] and (fraction or not fee["net"]):
            amount = -number(fee["amount"])
            entries.append(Entry("fee", amount, fee.span(), approximate=bool(fee["approx"])))
    if remark := _REMARK.match(flat, at, end):
        at = remark.end()
    return entries, at


def _entry(flat: str, start: int, end: int) -> Entry | None:
    if found := _IN_LIEU.match(flat, start, end):
        if not found["quantity"]:
            return Entry("unsized", Decimal(0), found.span(), approximate=True)
        exact = number(found["quantity"]) / int(found["parts"] or 1)
        quantity = round(exact, 6) if found["parts"] and places(exact) > 6 else exact
        rough = bool(found["approx"]) or quantity != exact
        return Entry("cash_in_lieu", quantity, found.span(), "", found["what"], rough)
    if found := _CASH.match(flat, start, end):
        working = found["sum"] or ""
        unsure = found["approx"] or _UNSURE.search(working)
        return Entry("cash", number(found["amount"]), found.span(), "", working, bool(unsure))
    for pattern in _SECURITIES:
        if found := pattern.match(flat, start, end):
            symbol = "" if _OF_ANOTHER.search(found["name"]) else found["symbol"]
            return Entry(
                "security",
                number(found["quantity"]),
                found.span(),
                canonical(symbol),
                " ".join(f"{found['name']} {found['class']}".replace("(NEW)", "").split()),
                bool(found["approx"]),
                symbol,
            )
    return None

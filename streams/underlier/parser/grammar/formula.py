"""Printed formulas, "VAC1 = 0.165 (VAC) + 14.75", and whether one fits a deliverable."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from decimal import Decimal

from underlier.model.symbols import canonical
from underlier.parser.grammar.deliverable import Listing
from underlier.parser.grammar.words import last_place, number, places, roots_in, rule
from underlier.parser.limits import MAX_PARTS, Refused
from underlier.parser.text.views import Span

_NAMED = rule(r"(?<![A-Z0-9$.])(<ROOTS>) ?$")
_INTRODUCED = rule(r"PRICES? (?:FOR|OF) (?:THE )?(?:ADJUSTED )?(<ROOTS>)[^=]{0,200}$")
_TERMS = (
    rule(
        r"(?:(?P<weight><NUM>) ?(?:[X*] ?)?)?[(\[] ?(?:\(?NEW\)? )?(?P<symbol><SYMBOL>) ?[)\]]"
        r"(?! ?[X*] ?[\d.])"
    ),
    rule(r"\( ?(?P<weight><NUM>) ?(?:[X*] )?(?P<symbol><SYMBOL>) ?\)"),
    rule(r"\(?(?P<weight><NUM>)\)? ?(?:X |\* ?)(?P<symbol><SYMBOL>)"),
    rule(r"\(?(?P<symbol><SYMBOL>)\)? ?[X*] ?(?P<weight><NUM>)"),
    rule(r"(?P<weight>)(?P<symbol><SYMBOL>)"),
)
# "0.5 XYZ" and "14.75 DELAYED" differ only in whether the word is a security.
_UNBRACKETED = rule(r"(?P<weight><NUM>) ?(?P<symbol><SYMBOL>)")
_CASH = rule(r"(?P<open>\()?\$? ?(?P<cash><NUM>)(?(open)\))(?: CASH\b(?! IN| WILL))?")
_SIGN = rule(r" ?([-+]) ?")
_EXAMPLE = rule(r"(?:[-+\d$(). ,*]|X ){1,200}= ?\$?(?P<result><NUM>)")
_EXAMPLE_CUT = rule(r"[-+\d$(). ,*X=]{0,200}$")
_UNFINISHED = rule(
    r" ?(?:[-+/^=]|\* ?[\d.(]|\((?!SEE|NOTE|WHERE)|X |LESS\b|PLUS\b|MINUS\b)| ?(?!<ROOTS> ?=)\.?\d"
)
_CLOSE = rule(r"\b(<SYMBOL>)(?: STOCK| SHARES)? (?:CLOSES|CLOSED|IS TRADING|TRADES) AT \$?(<NUM>)")


@dataclass
class Printed:
    roots: list[str]
    span: Span
    legs: dict[str, Decimal] = field(default_factory=dict)
    cash: Decimal = Decimal(0)
    whole: bool = True
    # The text ends here, so digits or terms may be lost.
    cut: bool = False
    example: tuple[dict[str, Decimal], Decimal] | None = None


def read_formulas(
    flat: str, start: int, symbols: Collection[str], known: set[str]
) -> list[Printed]:
    """`symbols` and `known` are the securities and the roots of the memo's tables."""
    formulas: list[Printed] = []
    done = start
    for sign in re.finditer("= ?", flat):
        named = _NAMED.search(flat, max(done, sign.start() - 80), sign.start())
        if sign.start() < done or not named:
            continue
        roots = roots_in(named[1])
        if example := _EXAMPLE.match(flat, sign.end()):
            if formulas:
                since = max(formulas[-1].span[1], named.start() - 600)
                closes = _CLOSE.findall(flat, since, named.start())
                prices = {canonical(symbol): number(price) for symbol, price in closes}
                formulas[-1].example = prices, number(example["result"])
            done = example.end()
            continue
        if _EXAMPLE_CUT.match(flat, sign.end()) and any(roots[0] in f.roots for f in formulas):
            break
        introduced = _INTRODUCED.search(flat, max(done, named.start() - 300), named.start())
        roots += roots_in(introduced[1]) if introduced else []
        printed = _read_terms(Printed(roots, named.span(1)), flat, sign.end(), symbols)
        of_a_root = known.intersection(roots) or any(c.isdigit() for c in named[1])
        if not of_a_root and not any(leg in symbols for leg in printed.legs):
            continue  # "1 ADS = 2 shares", "Net rate = $0.64".
        formulas.append(printed)
        done = formulas[-1].span[1]
        if len(formulas) > MAX_PARTS:
            raise Refused("too-large", f"the text has over {MAX_PARTS} formulas")
    return formulas


def _read_terms(printed: Printed, flat: str, at: int, symbols: Collection[str]) -> Printed:
    sign = "+"
    while True:
        leg = next((found for term in _TERMS if (found := term.match(flat, at))), None)
        if not leg and (bare := _UNBRACKETED.match(flat, at)):
            leg = bare if canonical(bare["symbol"]) in symbols else None
        if leg and sign == "+":
            symbol = canonical(leg["symbol"])
            printed.legs[symbol] = printed.legs.get(symbol, 0) + number(leg["weight"] or "1")
            at = leg.end()
        elif not leg and (cash := _CASH.match(flat, at)):
            printed.cash += number(sign + cash["cash"])
            at = cash.end()
        else:
            printed.whole = False
            break
        if not (following := _SIGN.match(flat, at)):
            printed.whole = not _UNFINISHED.match(flat, at)
            break
        sign, at = following[1], following.end()
    printed.span = (printed.span[0], at)
    printed.cut = (
        re.fullmatch(r"[ .]?| ?[(\[]?[A-Z .]{0,3}| ?\([A-Z .]{0,10}", flat[at : at + 20])
        is not None
    )
    return printed


def disagreement(printed: Printed, listing: Listing, multiplier: Decimal) -> str | None:
    """How the formula differs from the deliverable beyond the rounding shown, if it does."""
    shares = listing.shares()
    if printed.legs.keys() != shares.keys():
        return f"it prices {_names(printed.legs)} and the deliverable has {_names(shares)}"
    for symbol, weight in printed.legs.items():
        # "0.1" is not 12 shares rounded: only a long figure is taken to have been rounded.
        rough = any(f.approximate and f.symbol == symbol for f in listing.of("cash_in_lieu"))
        slack = [last_place(weight)] if places(weight) >= (3 if rough else 4) else []
        slack += [
            last_place(fraction.figure) / multiplier
            for fraction in listing.of("cash_in_lieu")
            if fraction.symbol == symbol and (fraction.approximate or places(fraction.figure) > 1)
        ]
        if not _near(weight, shares[symbol] / multiplier, slack):
            return f"it has {weight:f} ({symbol}) and the deliverable has {shares[symbol]:f} shares"
    slack = [last_place(printed.cash)] if places(printed.cash) >= 2 else []
    totals = [listing.cash()]
    if listing.of("cash_in_lieu") or any(entry.approximate for entry in listing.entries):
        totals.append(listing.cash("cash"))  # OCC leaves fees out until the amount is fixed.
    if not any(_near(printed.cash, total / multiplier, slack) for total in totals):
        return f"it adds {printed.cash:f} and the deliverable has ${listing.cash():f}"
    return None


def is_start_of(printed: Printed, listing: Listing, multiplier: Decimal) -> bool:
    """Whether a formula that the text cuts off could have gone on to fit the deliverable."""
    shares = listing.shares()
    return all(
        abs(weight - shares[symbol] / multiplier) < Decimal("0.0001")
        if symbol in shares
        else any(whole.startswith(symbol) for whole in shares)
        for symbol, weight in list(printed.legs.items())[: -1 if printed.whole else None]
    ) and all(any(whole.startswith(symbol) for whole in shares) for symbol in printed.legs)


def _near(printed: Decimal, exact: Decimal, slack: list[Decimal]) -> bool:
    return printed == exact or abs(printed - exact) < max(slack, default=0)


def _names(legs: dict[str, Decimal]) -> str:
    return ", ".join(symbol or "an unnamed security" for symbol in legs) or "no security"

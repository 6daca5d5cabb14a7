"""Printed formulas, "VAC1 = 0.165 (VAC) + 14.75", and whether one fits a deliverable."""

from collections.abc import Collection
from dataclasses import dataclass, field
from decimal import Decimal

from underlier.model.symbols import canonical
from underlier.parser.grammar.deliverable import ParsedDeliverable
from underlier.parser.grammar.rules import Rule, first_match, piece
from underlier.parser.grammar.tokens import Phrase
from underlier.parser.grammar.words import last_place, places, regex, roots_in
from underlier.parser.limits import MAX_PARTS, Refused
from underlier.parser.text.views import Span

_LEFT_HAND_ROOTS = regex(r"(?<![A-Z0-9$.])(<ROOTS>) ?$")
_INTRODUCED = regex(r"PRICES? (?:FOR|OF) (?:THE )?(?:ADJUSTED )?(<ROOTS>)[^=]{0,200}$")
_CUT_AFTER = regex(r"[ .]?| ?[(\[]?[A-Z .]{0,3}| ?\([A-Z .]{0,10}")

piece("times", "x|'*'")
piece("figures", "<number>|<money>|<factor>|'+'|-|(|)|<times>|,|.|$")
_LEGS = (
    Rule(
        "weight and bracketed symbol",
        """[ weight=<number> <times>? ]? ( [ ( new ) | new ]? symbol=<symbol> )
           ~[ <times> <number> ]""",
        "0.165 (VAC)",
        ".5 x ((New) BAY)",
    ),
    Rule(
        "bracketed product", "( weight=<number>|<factor> <times>? symbol=<symbol> )", "(0.5 x BAY)"
    ),
    Rule(
        "weight times symbol",
        "(? weight=[ <number> )? <times> | <factor> ] symbol=<symbol>",
        "0.75 * BAY",
        "0.75x BAY",
    ),
    Rule("symbol times weight", "(? symbol=<symbol> )? <times> weight=<number>", "(BAY) x 0.75"),
    Rule("one share", "symbol=<symbol>", "WCC PR A"),
)
# "0.5 XYZ" and "14.75 DELAYED" differ only in whether the word is a security.
_UNBRACKETED = Rule("weight and bare symbol", "weight=<number> symbol=<symbol>", ".8357 BAY")
_CASH = Rule(
    "cash term",
    "cash=[ <number>|<money> | ( <number>|<money> ) ] [ cash ~in|will|in-lieu ]?",
    "$12.50 Cash",
    "(12.50)",
)
_EQUALS = Rule("equals sign", "=", "=")
_SIGN = Rule("sign", "'+'|-", "+")
_EXAMPLE = Rule(
    "worked example", "<figures>{1,80} = result=<number>|<money>", "0.23 (32.18) + 73.3334 = 80.73"
)
_EXAMPLE_CUT = Rule("example that is cut off", "<figures>|={0,80} END", "0.23 (32.")
_UNFINISHED = Rule(
    "more of a formula",
    """/|^|=|x|less|plus|minus|<number>|<factor>|<date> | '*' <number>|(
     | ( ~see|note|where""",
    "/ 2",
    "less fees",
)
_CLOSE = Rule(
    "an example's close",
    "symbol=<symbol> stock|shares? [ closes|closed|trades | is trading ] at price=<number>|<money>",
    "WCC PR A closes at 26.40",
)


@dataclass
class PrintedFormula:
    """A pricing formula as the memo prints it: each symbol's weight, and the cash."""

    roots: list[str]
    span: Span
    legs: dict[str, Decimal] = field(default_factory=dict)
    cash: Decimal = Decimal(0)
    # Every term was understood.
    fully_read: bool = True
    # The text ends here, so digits or terms may be lost.
    truncated: bool = False
    # The worked example: each symbol's close, and the price that it arrives at.
    example: tuple[dict[str, Decimal], Decimal] | None = None
    example_span: Span = (0, 0)


def read_formulas(
    body: Phrase, symbols: Collection[str], known_roots: set[str]
) -> list[PrintedFormula]:
    """Every formula in the text, each with its worked example.

    `symbols` and `known_roots` are the securities and the roots of the memo's tables.
    """
    flat = body.tokens.text.flat
    formulas: list[PrintedFormula] = []
    done = body.span[0]
    for sign in _EQUALS.every(body):
        at = sign.whole.span[0]
        left_side = _LEFT_HAND_ROOTS.search(flat, max(done, at - 80), at)
        if at < done or not left_side:
            continue
        roots = roots_in(left_side[1])
        if example := _EXAMPLE.match(sign.rest):
            done = example.whole.span[1]
            if formulas:
                last = formulas[-1]
                lead_in = body.tokens.between(
                    max(last.span[1], left_side.start() - 600), left_side.start()
                )
                closes = {
                    canonical(c["symbol"].words): c["price"].figure for c in _CLOSE.every(lead_in)
                }
                last.example = closes, example["result"].figure
                last.example_span = (left_side.start(), done)
            continue
        if _EXAMPLE_CUT.match(sign.rest) and any(roots[0] in f.roots for f in formulas):
            break
        introduced = _INTRODUCED.search(flat, max(done, left_side.start() - 300), left_side.start())
        roots += roots_in(introduced[1]) if introduced else []
        printed = PrintedFormula(roots, (left_side.start(), sign.whole.span[1]))
        _read_terms(printed, sign.rest, symbols)
        of_a_root = known_roots.intersection(roots) or any(c.isdigit() for c in left_side[1])
        if not of_a_root and not any(leg in symbols for leg in printed.legs):
            continue  # "1 ADS = 2 shares", "Net rate = $0.64".
        done = printed.span[1]
        printed.truncated = bool(_CUT_AFTER.fullmatch(flat[done : done + 20]))
        formulas.append(printed)
        if len(formulas) > MAX_PARTS:
            raise Refused("too-large", f"the text has over {MAX_PARTS} formulas")
    return formulas


def _read_terms(printed: PrintedFormula, rest: Phrase, symbols: Collection[str]) -> None:
    adds = True
    while True:
        term = first_match(_LEGS, rest)
        if not term and (bare := _UNBRACKETED.match(rest)):
            term = bare if canonical(bare["symbol"].words) in symbols else None
        if term and adds:
            symbol = canonical(term["symbol"].words)
            weight = term["weight"].figure if term["weight"] else Decimal(1)
            printed.legs[symbol] = printed.legs.get(symbol, 0) + weight
        elif not term and (term := _CASH.match(rest)):
            printed.cash += term["cash"].figure if adds else -term["cash"].figure
        else:
            printed.fully_read = False
            return
        sign = _SIGN.match(term.rest)
        printed.span = (printed.span[0], (sign or term).whole.span[1])
        if not sign:
            printed.fully_read = not _UNFINISHED.match(term.rest)
            return
        adds, rest = sign.whole.words == "+", sign.rest


def disagreement(
    printed: PrintedFormula, deliverable: ParsedDeliverable, multiplier: Decimal
) -> str | None:
    """How the formula differs from the deliverable beyond the rounding shown, if it does."""
    shares = deliverable.shares()
    if printed.legs.keys() != shares.keys():
        return f"it prices {_names(printed.legs)} and the deliverable has {_names(shares)}"
    for symbol, weight in printed.legs.items():
        # "0.1" is not 12 shares rounded: only a long figure is taken to have been rounded.
        rough = any(
            f.approximate and f.symbol == symbol for f in deliverable.of_kind("cash_in_lieu")
        )
        tolerance = [last_place(weight)] if places(weight) >= (3 if rough else 4) else []
        tolerance += [
            last_place(fraction.figure) / multiplier
            for fraction in deliverable.of_kind("cash_in_lieu")
            if fraction.symbol == symbol and (fraction.approximate or places(fraction.figure) > 1)
        ]
        if not _near(weight, shares[symbol] / multiplier, tolerance):
            return f"it has {weight:f} ({symbol}) and the deliverable has {shares[symbol]:f} shares"
    tolerance = [last_place(printed.cash)] if places(printed.cash) >= 2 else []
    totals = [deliverable.cash()]
    if deliverable.of_kind("cash_in_lieu") or any(
        entry.approximate for entry in deliverable.entries
    ):
        totals.append(deliverable.cash("cash"))  # OCC leaves fees out until the amount is fixed.
    if not any(_near(printed.cash, total / multiplier, tolerance) for total in totals):
        return f"it adds {printed.cash:f} and the deliverable has ${deliverable.cash():f}"
    return None


def is_start_of(
    printed: PrintedFormula, deliverable: ParsedDeliverable, multiplier: Decimal
) -> bool:
    """Whether a formula that the text cuts off could have gone on to fit the deliverable."""
    shares = deliverable.shares()
    return all(
        abs(weight - shares[symbol] / multiplier) < Decimal("0.0001")
        if symbol in shares
        else any(whole.startswith(symbol) for whole in shares)
        for symbol, weight in list(printed.legs.items())[: -1 if printed.fully_read else None]
    ) and all(any(whole.startswith(symbol) for whole in shares) for symbol in printed.legs)


def _near(printed: Decimal, exact: Decimal, tolerance: list[Decimal]) -> bool:
    return printed == exact or abs(printed - exact) < max(tolerance, default=0)


def _names(legs: dict[str, Decimal]) -> str:
    return ", ".join(symbol or "an unnamed security" for symbol in legs) or "no security"

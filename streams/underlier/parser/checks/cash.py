"""Do the memo's sums come out?"""

from decimal import Decimal

from underlier.parser.diagnostics import Diagnostics
from underlier.parser.grammar.arithmetic import evaluate
from underlier.parser.grammar.deliverable import ParsedDeliverable
from underlier.parser.grammar.words import last_place, number, places, regex
from underlier.parser.sections.prose import Prose
from underlier.parser.terms.draft import DraftAdjustment

_CENT = Decimal("0.01")
_RATE = regex(r"(?:<APPROX> )?\$(<NUM>) (?:NET )?(?:CASH )?PER [A-Z ]{1,30}")
_FIGURED = regex(r"[$%]|\bX \d|\d X\b")
_NOT_ALL_SHOWN = regex(r"%|/|FEE|TAX|WITHH|APPROX|RATE|PER ")
_EXAMPLE = regex(
    r"(?<![\d.$/])\$?(?P<price><NUM>) (?:YIELDS|EQUALS|WILL EQUAL|WILL YIELD|=) \$(?P<total><NUM>)"
)
# A bracket that may make the figure before it something other than US dollars a contract.
_MAY_NOT_BE_DOLLARS = regex(
    r"CANAD|AUSTRAL|\b(?:CAD|AUD|EUR\w*|GBP|CHF|OR|MAXIMUM|UP TO)\b|[A-Z](?<!US)\$|CONVERT"
    r"|^(?:PER|PLUS)|ESCROW|PRINCIPAL"
)
_FEES = regex(r"\b(?:FEES?|TAX|WITHH|LESS\b)")


def check_cash_items(draft: DraftAdjustment, diagnostics: Diagnostics) -> None:
    """Check each cash amount against its working: "$1,475.00 Cash ($14.75 x 100)"."""
    for entry in draft.deliverable.of_kind("cash"):
        words = diagnostics.text.quote(entry.span)
        totals = evaluate(entry.words)
        if not totals and (rate := _RATE.fullmatch(entry.words)):
            totals = [number(rate[1]) * 100]
        if _MAY_NOT_BE_DOLLARS.search(entry.words) and not draft.printed_formula:
            diagnostics.hold("unread-item", f"cannot tell the dollars in {words!r}")
        elif any(abs(total - entry.figure) < _CENT for total in totals):
            diagnostics.passed("cash-arithmetic", words)
        elif totals and not (draft.printed_formula and _NOT_ALL_SHOWN.search(entry.words)):
            diagnostics.hold("cash-mismatch", f"{words!r} comes to ${totals[0]:f}")
        elif _FIGURED.search(entry.words) and not draft.printed_formula:
            diagnostics.hold("unread-item", f"cannot follow the working in {words!r}")


def check_cash_in_lieu(
    drafts: list[DraftAdjustment], prose: Prose, diagnostics: Diagnostics
) -> bool:
    """Check each "0.97 x $37.3277 = $36.21", and that these and the earlier cash make the new cash.

    Returns whether that confirms the earlier deliverable that the memo recites.
    """
    for calculation in prose.cash_in_lieu_calculations:
        start, end = calculation.span
        words = diagnostics.text.quote(calculation.span)
        # OCC multiplies by the exact fraction, and prints a rounded one.
        tolerance = (
            last_place(calculation.fraction) * calculation.price
            if places(calculation.fraction) > 3
            else 0
        )
        if abs(calculation.fraction * calculation.price - calculation.amount) < _CENT + tolerance:
            diagnostics.passed("cash-in-lieu", words)
        else:
            diagnostics.hold(
                "cash-mismatch", f"{diagnostics.excerpt(start, end - start)} does not multiply out"
            )
    if not prose.cash_in_lieu_calculations:
        return False
    fixed = {calculation.fraction for calculation in prose.cash_in_lieu_calculations}
    for draft in drafts:
        if any(entry.figure in fixed for entry in draft.deliverable.of_kind("cash_in_lieu")):
            diagnostics.hold(
                "cash-mismatch", f"cash in lieu is fixed, yet {draft.root} still lists it"
            )
    if len(prose.recitals) != 1 or len({str(p.deliverable.content()) for p in drafts}) != 1:
        return False
    return _check_total(prose.recitals[0], drafts[0], prose, diagnostics)


def _check_total(
    before: ParsedDeliverable, draft: DraftAdjustment, prose: Prose, diagnostics: Diagnostics
) -> bool:
    amounts = {
        (calculation.fraction, calculation.price): calculation.amount
        for calculation in prose.cash_in_lieu_calculations
    }
    pending_fractions = sorted(entry.figure for entry in before.of_kind("cash_in_lieu"))
    if pending_fractions != sorted(fraction for fraction, _ in amounts) or "" in before.shares():
        return False
    after = draft.deliverable
    total = before.cash() + sum(amounts.values())
    if sorted(before.shares("security").values()) != sorted(after.shares("security").values()):
        doubt = diagnostics.warn if draft.printed_formula else diagnostics.hold
        doubt("recital-mismatch", "the settlement lists other shares than the terms it recalls")
    elif abs(total - after.cash()) < _CENT:
        diagnostics.passed("cash-total", f"earlier cash and cash in lieu come to ${total:f}")
        return before.shares("security") == after.shares("security")
    elif not _FEES.search(diagnostics.text.flat, before.span[0], after.span[1]) and not any(
        entry.approximate for entry in before.of_kind("cash")
    ):
        diagnostics.hold("cash-mismatch", f"the cash comes to ${total:f}, not ${after.cash():f}")
    return False


def check_multiplier_example(draft: DraftAdjustment, diagnostics: Diagnostics) -> None:
    """Check the multiplier against its example: "100 (e.g., a premium of 1.50 yields $150)"."""
    stated = draft.table.values.get("multiplier")
    examples = list(_EXAMPLE.finditer(diagnostics.text.flat, *stated.span)) if stated else []
    right = [e for e in examples if number(e["price"]) * draft.multiplier == number(e["total"])]
    if right:
        words = diagnostics.text.quote(right[0].span())
        diagnostics.passed(
            "multiplier-example", f"at a multiplier of {draft.multiplier:f}, {words}"
        )
    elif examples:
        words = diagnostics.text.quote(examples[0].span())
        diagnostics.hold(
            "multiplier-mismatch", f"the multiplier is {draft.multiplier:f}, yet {words}"
        )


def check_worked_example(draft: DraftAdjustment, diagnostics: Diagnostics) -> None:
    """Check the formula against the price that the memo works out from it."""
    printed = draft.printed_formula
    if not printed or not printed.example:
        return
    closes, result = printed.example
    if closes.keys() != printed.legs.keys():
        return
    price = printed.cash + sum(weight * closes[leg] for leg, weight in printed.legs.items())
    # OCC sometimes rounds each term before adding.
    if abs(price - result) <= _CENT * max(1, len(closes)):
        diagnostics.passed(
            "worked-example", f"the example's closes give {price:f}; it says {result:f}"
        )
    else:
        # The formula and the deliverable agree with each other, and outvote the example.
        diagnostics.warn(
            "example-mismatch", f"the example says {result:f}; its closes give {price:f}"
        )

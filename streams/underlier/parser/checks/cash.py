"""Do the memo's sums come out?"""

from decimal import Decimal

from underlier.parser.grammar.arithmetic import results
from underlier.parser.grammar.deliverable import Listing
from underlier.parser.grammar.words import last_place, number, places, rule
from underlier.parser.notes import Notes
from underlier.parser.sections.prose import Prose
from underlier.parser.terms.plan import Plan

_CENT = Decimal("0.01")
_RATE = rule(r"(?:<APPROX> )?\$(<NUM>) (?:NET )?(?:CASH )?PER [A-Z ]{1,30}")
_FIGURED = rule(r"[$%]|\bX \d|\d X\b")
_NOT_ALL_SHOWN = rule(r"%|/|FEE|TAX|WITHH|APPROX|RATE|PER ")
_EXAMPLE = rule(
    r"(?<![\d.$/])\$?(?P<price><NUM>) (?:YIELDS|EQUALS|WILL EQUAL|WILL YIELD|=) \$(?P<total><NUM>)"
)
# A bracket that may make the figure before it something other than US dollars a contract.
_RECASTS = rule(
    r"CANAD|AUSTRAL|\b(?:CAD|AUD|EUR\w*|GBP|CHF|OR|MAXIMUM|UP TO)\b|[A-Z](?<!US)\$|CONVERT"
    r"|^(?:PER|PLUS)|ESCROW|PRINCIPAL"
)
_FEES = rule(r"\b(?:FEES?|TAX|WITHH|LESS\b)")


def check_cash_items(plan: Plan, notes: Notes) -> None:
    """$1,475.00 Cash ($14.75 x 100)."""
    for entry in plan.listing.of("cash"):
        words = notes.text.quote(entry.span)
        totals = results(entry.words)
        if not totals and (rate := _RATE.fullmatch(entry.words)):
            totals = [number(rate[1]) * 100]
        if _RECASTS.search(entry.words) and not plan.printed:
            notes.hold("unread-item", f"cannot tell the dollars in {words!r}")
        elif any(abs(total - entry.figure) < _CENT for total in totals):
            notes.passed("cash-arithmetic", words)
        elif totals and not (plan.printed and _NOT_ALL_SHOWN.search(entry.words)):
            notes.hold("cash-mismatch", f"{words!r} comes to ${totals[0]:f}")
        elif _FIGURED.search(entry.words) and not plan.printed:
            notes.hold("unread-item", f"cannot follow the working in {words!r}")


def check_fixings(plans: list[Plan], prose: Prose, notes: Notes) -> bool:
    """0.97 x $37.3277 = $36.21, and earlier cash plus such amounts is the new cash."""
    for fixing in prose.fixings:
        words = notes.text.quote(fixing.span)
        # OCC multiplies by the exact fraction, and prints a rounded one.
        slack = last_place(fixing.fraction) * fixing.price if places(fixing.fraction) > 3 else 0
        if abs(fixing.fraction * fixing.price - fixing.amount) < _CENT + slack:
            notes.passed("cash-in-lieu", words)
        else:
            notes.hold("cash-mismatch", f"{words!r} does not multiply out")
    if not prose.fixings:
        return False
    fixed = {fixing.fraction for fixing in prose.fixings}
    for plan in plans:
        if any(entry.figure in fixed for entry in plan.listing.of("cash_in_lieu")):
            notes.hold("cash-mismatch", f"cash in lieu is fixed, yet {plan.root} still lists it")
    if len(prose.recitals) != 1 or len({str(p.listing.content()) for p in plans}) != 1:
        return False
    return _check_total(prose.recitals[0], plans[0], prose, notes)


def _check_total(before: Listing, plan: Plan, prose: Prose, notes: Notes) -> bool:
    amounts = {(fixing.fraction, fixing.price): fixing.amount for fixing in prose.fixings}
    waited = sorted(entry.figure for entry in before.of("cash_in_lieu"))
    if waited != sorted(fraction for fraction, _ in amounts) or "" in before.shares():
        return False
    after = plan.listing
    total = before.cash() + sum(amounts.values())
    if sorted(before.shares("security").values()) != sorted(after.shares("security").values()):
        doubt = notes.warn if plan.printed else notes.hold
        doubt("recital-mismatch", "the settlement lists other shares than the terms it recalls")
    elif abs(total - after.cash()) < _CENT:
        notes.passed("cash-total", f"earlier cash and cash in lieu come to ${total:f}")
        return before.shares("security") == after.shares("security")
    elif not _FEES.search(notes.text.flat, before.span[0], after.span[1]) and not any(
        entry.approximate for entry in before.of("cash")
    ):
        notes.hold("cash-mismatch", f"the cash comes to ${total:f}, not ${after.cash():f}")
    return False


def check_multiplier_example(plan: Plan, notes: Notes) -> None:
    """100 (e.g., a premium of 1.50 yields $150)."""
    stated = plan.table.values.get("multiplier")
    examples = list(_EXAMPLE.finditer(notes.text.flat, *stated.span)) if stated else []
    right = [e for e in examples if number(e["price"]) * plan.multiplier == number(e["total"])]
    if right:
        words = notes.text.quote(right[0].span())
        notes.passed("multiplier-example", f"at a multiplier of {plan.multiplier:f}, {words}")
    elif examples:
        words = notes.text.quote(examples[0].span())
        notes.hold("multiplier-mismatch", f"the multiplier is {plan.multiplier:f}, yet {words}")


def check_worked_example(plan: Plan, notes: Notes) -> None:
    printed = plan.printed
    if not printed or not printed.example:
        return
    closes, result = printed.example
    if closes.keys() != printed.legs.keys():
        return
    price = printed.cash + sum(weight * closes[leg] for leg, weight in printed.legs.items())
    # OCC sometimes rounds each term before adding.
    if abs(price - result) <= _CENT * max(1, len(closes)):
        notes.passed("worked-example", f"the example's closes give {price:f}; it says {result:f}")
    else:
        # The formula and the deliverable agree with each other, and outvote the example.
        notes.warn("example-mismatch", f"the example says {result:f}; its closes give {price:f}")

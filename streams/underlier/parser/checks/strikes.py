"""Do the strike divisor and reduction fit the multipliers, the dividend and the strike table?"""

from bisect import bisect_left
from decimal import Decimal

from underlier.parser.grammar.words import NUM, last_place, number, places, rule
from underlier.parser.notes import Notes
from underlier.parser.sections.prose import Prose
from underlier.parser.terms.plan import Plan

_CENT = Decimal("0.01")
_TABLE = rule(r"OLD (?:NEW )?STRIKES?")
_ROWS = rule(r"(?: ?(?:\$?<NUM>|OLD\b|NEW\b|STRIKES?\b)){1,4000}")
_REDUCED = rule(r"OF \$?(?P<old><NUM>) WILL (?:BE REDUCED TO|BECOME) \$?(?P<new><NUM>)")


def check_strike_value(plan: Plan, notes: Notes) -> None:
    """An adjustment leaves what a position pays on exercise as it was."""
    changed = plan.strike_divisor != 1 or plan.contract_multiplier != 1
    if plan.later or not (changed or "strike_divisor" in plan.table.values):
        return
    kept = plan.multiplier * plan.contract_multiplier / plan.strike_divisor
    # A 4-for-3 split has a multiplier of 133 and a rounded divisor.
    if kept == 100 or (plan.multiplier != 100 and abs(kept - 100) < 1):
        notes.passed("strike-value", "multiplier x contracts / strike divisor is still 100")
    else:
        notes.hold(
            "multiplier-mismatch", f"multiplier x contracts / divisor is {kept:.2f}, not 100"
        )


def check_strikes_kept(plan: Plan, kinds: set[str], notes: Notes) -> None:
    """For an adjusted root, whose earlier multiplier is unknown: only a split changes it."""
    if plan.strike_divisor != plan.contract_multiplier and not kinds & {"split", "stock_dividend"}:
        notes.hold("multiplier-mismatch", "the strike divisor is not the contract multiplier")


def check_reduction(plan: Plan, prose: Prose, notes: Notes) -> None:
    less = plan.strike_reduction
    if not less:
        return
    if plan.listing.cash() == less * 100:
        notes.hold("strike-mismatch", f"{plan.root} gets the dividend in cash and in its strikes")
    slack = last_place(less) if places(less) > 1 else Decimal(0)
    amounts = [dividend.figure for dividend in prose.dividends]
    span = next(value.span for value in plan.table.values.values() if value.meaning == "reduce")
    examples = [
        number(example["old"]) - number(example["new"])
        for example in _REDUCED.finditer(notes.text.flat, *span)
    ]
    if any(amount == less or abs(amount - less) < slack for amount in [*amounts, sum(amounts)]):
        notes.passed("strike-reduction", f"strikes fall by the dividend, {less:f}")
    elif any(abs(fall - less) < _CENT for fall in examples):
        notes.passed("strike-reduction", f"the example's strikes fall by {less:f}")
    elif amounts or examples:
        notes.hold("strike-mismatch", f"nothing else in the memo reduces strikes by {less:f}")


def check_strike_table(plans: list[Plan], prose: Prose, notes: Notes) -> None:
    """Columns come out in any order, so each strike need only have its partner somewhere."""
    plan = next((plan for plan in plans if plan.strike_divisor != 1 or plan.strike_reduction), None)
    flat = notes.text.flat
    heading = _TABLE.search(flat, plan.table.start) if plan else None
    rows = _ROWS.match(flat, heading.end()) if heading else None
    # A table that the text cuts off, or that is in eighths, cannot be paired.
    if not plan or not rows or rows.end() > len(flat) - 12 or flat[rows.end()] == "/":
        return
    strikes = sorted(map(number, NUM.findall(rows[0])))

    def listed(strike: Decimal, slack: Decimal) -> bool:
        at = bisect_left(strikes, strike - slack)
        return at < len(strikes) and strikes[at] <= strike + slack

    divisor, less = plan.strike_divisor, plan.strike_reduction
    alone = [
        strike
        for strike in strikes
        if not listed(strike / divisor - less, _CENT)
        and not listed((strike + less) * divisor, _CENT * divisor)
    ]
    if strikes and not alone:
        notes.passed("strike-table", f"{len(strikes) // 2} old and new strikes fit the terms")
    elif alone:
        # Where the prose vouches for the terms, it is the table that came out badly.
        vouched = prose.splits or prose.dividends or len(alone) < len(strikes) / 3
        doubt = notes.warn if vouched else notes.hold
        doubt("strike-mismatch", f"{len(alone)} strikes do not fit the terms, such as {alone[0]}")

"""Do the strike divisor and reduction fit the multipliers, the dividend and the strike table?"""

from bisect import bisect_left
from decimal import Decimal

from underlier.parser.diagnostics import Diagnostics
from underlier.parser.grammar.words import NUM, last_place, number, places, regex
from underlier.parser.sections.prose import Prose
from underlier.parser.terms.draft import DraftAdjustment

_CENT = Decimal("0.01")
_TABLE = regex(r"OLD (?:NEW )?STRIKES?")
_ROWS = regex(r"(?: ?(?:\$?<NUM>|OLD\b|NEW\b|STRIKES?\b)){1,4000}")
_REDUCED = regex(r"OF \$?(?P<old><NUM>) WILL (?:BE REDUCED TO|BECOME) \$?(?P<new><NUM>)")


def check_strike_value(draft: DraftAdjustment, diagnostics: Diagnostics) -> None:
    """Check that the adjustment leaves what a position pays on exercise as it was."""
    changed = draft.strike_divisor != 1 or draft.contract_multiplier != 1
    if draft.later_stage or not (changed or "strike_divisor" in draft.table.values):
        return
    strike_value = draft.multiplier * draft.contract_multiplier / draft.strike_divisor
    # A 4-for-3 split has a multiplier of 133 and a rounded divisor.
    if strike_value == 100 or (draft.multiplier != 100 and abs(strike_value - 100) < 1):
        diagnostics.passed("strike-value", "multiplier x contracts / strike divisor is still 100")
    else:
        diagnostics.hold(
            "multiplier-mismatch",
            f"multiplier x contracts / divisor is {strike_value:.2f}, not 100",
        )


def check_strikes_kept(draft: DraftAdjustment, kinds: set[str], diagnostics: Diagnostics) -> None:
    """Check that an adjusted root's strike divisor equals its contract multiplier.

    Its earlier multiplier is unknown, but only a split or a stock dividend changes that.
    """
    if draft.strike_divisor != draft.contract_multiplier and not kinds & {
        "split",
        "stock_dividend",
    }:
        diagnostics.hold("multiplier-mismatch", "the strike divisor is not the contract multiplier")


def check_reduction(draft: DraftAdjustment, prose: Prose, diagnostics: Diagnostics) -> None:
    """Check the strike reduction against the dividend, or the memo's example."""
    reduction = draft.strike_reduction
    if not reduction:
        return
    if draft.deliverable.cash() == reduction * 100:
        diagnostics.hold(
            "strike-mismatch", f"{draft.root} gets the dividend in cash and in its strikes"
        )
    tolerance = last_place(reduction) if places(reduction) > 1 else Decimal(0)
    amounts = [dividend.figure for dividend in prose.dividends]
    span = next(value.span for value in draft.table.values.values() if value.meaning == "reduce")
    examples = [
        number(example["old"]) - number(example["new"])
        for example in _REDUCED.finditer(diagnostics.text.flat, *span)
    ]
    if any(
        amount == reduction or abs(amount - reduction) < tolerance
        for amount in [*amounts, sum(amounts)]
    ):
        diagnostics.passed("strike-reduction", f"strikes fall by the dividend, {reduction:f}")
    elif any(abs(fall - reduction) < _CENT for fall in examples):
        diagnostics.passed("strike-reduction", f"the example's strikes fall by {reduction:f}")
    elif amounts or examples:
        diagnostics.hold(
            "strike-mismatch", f"nothing else in the memo reduces strikes by {reduction:f}"
        )


def check_strike_table(
    drafts: list[DraftAdjustment], prose: Prose, diagnostics: Diagnostics
) -> None:
    """Check the table of old and new strikes against the divisor and the reduction.

    Columns come out in any order, so each strike need only have its partner somewhere.
    """
    draft = next(
        (draft for draft in drafts if draft.strike_divisor != 1 or draft.strike_reduction), None
    )
    flat = diagnostics.text.flat
    heading = _TABLE.search(flat, draft.table.start) if draft else None
    rows = _ROWS.match(flat, heading.end()) if heading else None
    # A table that the text cuts off, or that is in eighths, cannot be paired.
    if not draft or not rows or rows.end() > len(flat) - 12 or flat[rows.end()] == "/":
        return
    strikes = sorted(map(number, NUM.findall(rows[0])))

    def listed(strike: Decimal, tolerance: Decimal) -> bool:
        at = bisect_left(strikes, strike - tolerance)
        return at < len(strikes) and strikes[at] <= strike + tolerance

    divisor, reduction = draft.strike_divisor, draft.strike_reduction
    unpaired = [
        strike
        for strike in strikes
        if not listed(strike / divisor - reduction, _CENT)
        and not listed((strike + reduction) * divisor, _CENT * divisor)
    ]
    if strikes and not unpaired:
        diagnostics.passed("strike-table", f"{len(strikes) // 2} old and new strikes fit the terms")
    elif unpaired:
        # Where the prose vouches for the terms, it is the table that came out badly.
        confirmed = prose.splits or prose.dividends or len(unpaired) < len(strikes) / 3
        doubt = diagnostics.warn if confirmed else diagnostics.hold
        doubt(
            "strike-mismatch",
            f"{len(unpaired)} strikes do not fit the terms, such as {unpaired[0]}",
        )

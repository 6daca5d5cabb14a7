"""Do the terms fit the event that the prose describes?"""

from bisect import bisect_left
from decimal import Decimal

from underlier.model.adjustment import QUIET_KINDS
from underlier.model.symbols import is_standard
from underlier.parser.notes import Notes
from underlier.parser.plan import Plan
from underlier.parser.prose import Prose
from underlier.parser.text import Span
from underlier.parser.words import NUM, last_place, number, places, rule

_SPLITS = {"split", "reverse_split", "stock_dividend"}
_FIGURE = rule(r"(?<![\w.,-])(?P<dollars>\$)?(?P<figure><NUM>)(?![\w%-])")
_OPEN_ENDED = rule(r"\b(?:OR|ELECT\w*|LESS|SUBJECT|PLUS ACCRUED|CAD|EUR|EVERY|INTEREST)\b|C\$")
_STRIKE_TABLE = rule(r"OLD (?:NEW )?STRIKES? (?:NEW )?STRIKES?")
_STRIKE_ROWS = rule(r"(?: ?(?:\$?<NUM>|OLD\b|NEW\b|STRIKES?\b)){1,4000}")


def check_ratio(plan: Plan, prose: Prose, kinds: set[str], notes: Notes) -> None:
    """For a contract that delivered 100 shares until now."""
    events = kinds - QUIET_KINDS - {"further_adjustment"}
    shares = [n * plan.contract_multiplier / 100 for n in plan.listing.shares().values()]
    # With two events, a ratio may be for the shares before or after the other one.
    single = len(events) == 1
    if single and events <= _SPLITS and prose.splits and not plan.later:
        split = prose.splits[0]
        fits = any(abs(n - split.figure) <= _rounding(plan) for n in shares)
        _report(fits, split.span, plan, notes)
    if single and events <= {"merger", "reverse_split"} and len(prose.conversions) == 1:
        _check_sentence(prose.conversions[0], plan, shares, notes)
    if events == {"spinoff"} and len(prose.distributions) == 1 and not prose.splits:
        _check_sentence(prose.distributions[0], plan, shares, notes)
    if events == {"special_dividend"} and len({d.figure for d in prose.dividends}) == 1:
        _check_dividend(plan, prose, notes)
    if events and events <= {"spinoff", "special_dividend", "rights", "warrants"}:
        if not prose.splits and not prose.conversions and 1 not in shares:
            notes.hold("ratio-mismatch", f"{plan.root} should keep its 100 shares, and does not")


def _rounding(plan: Plan) -> Decimal:
    """With no cash in lieu, the fraction of a share may have been rounded away."""
    if fractions := plan.listing.of("cash_in_lieu"):
        return (
            max(last_place(f.figure) if places(f.figure) > 1 else Decimal(0) for f in fractions)
            / 100
        )
    return Decimal("0.00999")


def _check_sentence(span: Span, plan: Plan, shares: list[Decimal], notes: Notes) -> None:
    flat = notes.text.flat
    if _OPEN_ENDED.search(flat, *span) or plan.later:
        return
    figures = list(_FIGURE.finditer(flat, *span))
    dollars = [number(found["figure"]) for found in figures if found["dollars"]]
    # A later whole number is more likely part of a name or a date than a ratio.
    ratios = [
        number(found["figure"])
        for place, found in enumerate(figures)
        if not found["dollars"] and (place == 0 or "." in found["figure"])
    ]
    fits = all(
        any(
            abs(n - ratio) <= _rounding(plan)
            or (places(ratio) > 3 and abs(n - ratio) < last_place(ratio))
            for n in shares
        )
        for ratio in ratios
    )
    if len(dollars) == 1 and not (dollars[0] < Decimal("0.02") and not plan.listing.of("cash")):
        amounts = [plan.listing.cash(), *(entry.figure for entry in plan.listing.of("cash"))]
        fits &= any(abs(amount - dollars[0] * 100) < Decimal("0.01") for amount in amounts)
    _report(fits, span, plan, notes)


def _check_dividend(plan: Plan, prose: Prose, notes: Notes) -> None:
    dividend = prose.dividends[0]
    paid = plan.strike_reduction or plan.listing.cash("cash") / 100
    if abs(paid - dividend.figure) < Decimal("0.0001"):
        _report(True, dividend.span, plan, notes)
    elif paid:
        # Withholding, fees and a regular dividend paid alongside all move the amount.
        confirmed = (
            plan.printed or plan.strike_reduction or any(e.words for e in plan.listing.of("cash"))
        )
        doubt = notes.warn if confirmed else notes.hold
        doubt("ratio-mismatch", f"the dividend is ${dividend.figure:f} and the terms use {paid:f}")


def _report(fits: bool, span: Span, plan: Plan, notes: Notes) -> None:
    words = notes.excerpt(span[0], min(90, span[1] - span[0]))
    if fits:
        notes.passed("prose-ratio", f"the deliverable fits {words}")
    else:
        notes.hold("ratio-mismatch", f"the deliverable of {plan.root} does not fit {words}")


def check_strike_value(plan: Plan, notes: Notes) -> None:
    """An adjustment leaves what a position pays on exercise as it was."""
    values = plan.table.values
    if plan.later or not ("strike_divisor" in values or plan.strike_divisor != 1):
        return
    kept = plan.multiplier * plan.contract_multiplier / plan.strike_divisor
    if abs(kept - 100) < 1:
        notes.passed("strike-value", "multiplier x contracts / strike divisor is still 100")
    else:
        notes.hold(
            "multiplier-mismatch", f"multiplier x contracts / divisor is {kept:.2f}, not 100"
        )


def check_standard(plan: Plan, kinds: set[str], notes: Notes) -> None:
    """Paperwork cannot give a stock's own root anything but 100 shares."""
    shares = plan.listing.shares()
    own = [s for s in shares if is_standard(plan.root, plan.product, s)]
    if own and kinds <= QUIET_KINDS and (shares != {own[0]: 100} or plan.multiplier != 100):
        notes.hold("ratio-mismatch", f"{plan.root} should deliver just 100 shares, and does not")
    for change in plan.table.underlying:
        symbols = {symbol.replace(".", "") for symbol in shares}
        if change.old in symbols and change.new not in symbols:
            notes.hold("root-conflict", f"{change.old} becomes {change.new}, yet is still listed")


def check_strike_table(plan: Plan, notes: Notes) -> None:
    """Columns come out in any order, so each strike need only have its partner somewhere."""
    flat = notes.text.flat
    heading = _STRIKE_TABLE.search(flat, plan.table.start)
    rows = _STRIKE_ROWS.match(flat, heading.end()) if heading else None
    if not rows or rows.end() > len(flat) - 12 or flat[rows.end()] == "/":
        return
    strikes = sorted(map(number, NUM.findall(rows[0])))

    def listed(strike: Decimal, slack: Decimal) -> bool:
        at = bisect_left(strikes, strike - slack)
        return at < len(strikes) and strikes[at] <= strike + slack

    cent, divisor, less = Decimal("0.01"), plan.strike_divisor, plan.strike_reduction
    alone = [
        strike
        for strike in strikes
        if not listed(strike / divisor - less, cent)
        and not listed((strike + less) * divisor, cent * divisor)
    ]
    if not alone:
        notes.passed("strike-table", f"{len(strikes) // 2} old and new strikes fit the terms")
    else:
        doubt = notes.hold if len(alone) > len(strikes) / 3 else notes.warn
        doubt("strike-mismatch", f"{len(alone)} strikes do not fit the terms, such as {alone[0]}")

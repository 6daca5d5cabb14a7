"""Do the terms fit the event that the prose describes?"""

from decimal import Decimal

from underlier.model.adjustment import QUIET_KINDS
from underlier.model.symbols import is_standard
from underlier.parser.grammar.deliverable import Listing
from underlier.parser.grammar.words import is_adjusted, last_place, number, places, rule
from underlier.parser.notes import Notes
from underlier.parser.sections.prose import Prose
from underlier.parser.terms.plan import Plan
from underlier.parser.text.views import Span

_SPLITS = {"split", "reverse_split", "stock_dividend"}
_ADDITIONS = {"spinoff", "special_dividend", "rights", "warrants"}
_FIGURE = rule(r"(?<![\w.,-])(?P<dollars>\$)?(?P<figure><NUM>)(?![\w%-])")
_ROUGH = rule("<APPROX>")
_OPEN_ENDED = rule(
    r"\b(?:OR|ELECT\w*|LESS|SUBJECT|PLUS ACCRUED|CAD|EUR\w*|GBP|PENCE|EVERY|INTEREST|WORTH|DIVIDED"
    r"|AVERAGE|VWAP|(?<!PAR )VALUED? (?:OF|AT)|EACH (?:\d+|TWO|THREE|FOUR|FIVE|TEN))\b|[A-Z]\$|[€£]"
)
# From these words on, a sentence's figures are not those of the deliverable.
_NOT_DELIVERED = rule(r"\b(?:PAR|CVRS?|CONTINGENT|NON-?TRANS\w+|EXERCIS\w+|REPRESENTING)\b")
# Reasons why terms that the memo states twice may rightly differ from the merger's ratio.
_EXPLAINS = rule(r"DEPOSITARY|\bAD[RS]S?\b|DIVIDEND|\bFEES?\b|WITHH[OE]LD|EXCHANGE RATE|ACCRUED")
_ONE_RIGHT = rule(
    r"RATIO: ONE (?:\(1\) )?(?:[A-Z-]+ ){0,2}RIGHT (?:PER|FOR) (?:EACH )?(?!EVERY|\d)"
)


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
    if len(events) < 2 and events <= {"merger", "reverse_split"} and len(prose.conversions) == 1:
        _check_sentence(prose.conversions[0], plan, shares, notes)
    if events == {"spinoff"} and len(prose.distributions) == 1 and not prose.splits:
        _check_sentence(prose.distributions[0], plan, shares, notes)
    if events == {"special_dividend"} and len({d.figure for d in prose.dividends}) == 1:
        _check_dividend(plan, prose, notes)
    only_adds = events and events <= _ADDITIONS
    if only_adds and not (prose.splits or prose.conversions or plan.printed or 1 in shares):
        notes.hold("ratio-mismatch", f"{plan.root} should keep its 100 shares, and does not")
    if only_adds and shares == [1] and not plan.listing.cash():
        _check_compensated(plan, notes)


def _check_compensated(plan: Plan, notes: Notes) -> None:
    """A distribution that leaves the deliverable as it was must come off the strikes."""
    earlier = plan.later and any(v.meaning == "reduce" for v in plan.table.values.values())
    if not (plan.strike_reduction or earlier or plan.printed):
        notes.hold("ratio-mismatch", f"{plan.root} gets nothing for the distribution")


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
    aside = _NOT_DELIVERED.search(flat, *span)
    figures = list(_FIGURE.finditer(flat, span[0], aside.start() if aside else span[1]))
    dollars = [number(found["figure"]) for found in figures if found["dollars"]]
    # A later whole number is more likely part of a name or a date than a ratio.
    ratios = [
        number(found["figure"])
        for place, found in enumerate(figures)
        if not found["dollars"] and (place == 0 or "." in found["figure"])
    ]
    # A short ratio counts as rounded only if the prose says so and a formula backs the list.
    exact_to = 1 if plan.printed and _ROUGH.match(flat, span[0]) else 3
    fits = all(
        any(
            abs(n - ratio) <= _rounding(plan)
            or (places(ratio) > exact_to and abs(n - ratio) < last_place(ratio))
            for n in shares
        )
        for ratio in ratios
    )
    if len(dollars) == 1 and not (dollars[0] < Decimal("0.02") and not plan.listing.of("cash")):
        amounts = [plan.listing.cash(), *(entry.figure for entry in plan.listing.of("cash"))]
        fits &= any(abs(amount - dollars[0] * 100) < Decimal("0.01") for amount in amounts)
    worked = not shares and all(entry.words for entry in plan.listing.of("cash"))
    if not fits and (plan.printed or worked) and _EXPLAINS.search(flat):
        notes.warn("ratio-mismatch", f"the terms differ from {notes.excerpt(span[0])}")
    else:
        _report(fits, span, plan, notes)


def _check_dividend(plan: Plan, prose: Prose, notes: Notes) -> None:
    dividend, paid = prose.dividends[0], plan.listing.cash("cash") / 100
    if abs(paid - dividend.figure) < Decimal("0.0001"):
        _report(True, dividend.span, plan, notes)
    elif paid:
        # Withholding, fees and a regular dividend paid alongside all move the amount.
        confirmed = plan.printed or any(entry.words for entry in plan.listing.of("cash"))
        doubt = notes.warn if confirmed else notes.hold
        doubt("ratio-mismatch", f"the dividend is ${dividend.figure:f} and the terms use {paid:f}")


def _report(fits: bool, span: Span, plan: Plan, notes: Notes) -> None:
    words = notes.excerpt(span[0], min(90, span[1] - span[0]))
    if fits:
        notes.passed("prose-ratio", f"the deliverable fits {words}")
    else:
        notes.hold("ratio-mismatch", f"the deliverable of {plan.root} does not fit {words}")


def check_standard(plan: Plan, kinds: set[str], notes: Notes) -> None:
    """Paperwork cannot give a stock's own root anything but 100 shares."""
    shares = plan.listing.shares()
    own = [s for s in shares if is_standard(plan.root, plan.product, s)]
    renamed_only = kinds <= QUIET_KINDS - {"settlement", "expiry"} and not is_adjusted(plan.root)
    if own and renamed_only and (shares != {own[0]: 100} or plan.multiplier != 100):
        notes.hold("ratio-mismatch", f"{plan.root} should deliver just 100 shares, and does not")
    for change in plan.table.underlying:
        symbols = {symbol.replace(".", "") for symbol in shares}
        if change.old in symbols and change.new not in symbols:
            notes.hold("root-conflict", f"{change.old} becomes {change.new}, yet is still listed")


def check_against_recital(plan: Plan, prose: Prose, kinds: set[str], notes: Notes) -> None:
    """A distribution adds to an adjusted root's deliverable, and takes nothing away."""
    events = kinds - {"further_adjustment"}
    if not prose.recitals or not events or plan.printed:
        return
    before, after = prose.recitals[-1], plan.listing
    if events <= _SPLITS and len({split.figure for split in prose.splits}) == 1:
        _check_split_of(prose.recitals, prose.splits[0].figure, plan, notes)
    if not events <= _ADDITIONS:
        return
    now = after.shares("security")
    kept = all(now.get(symbol) == n for symbol, n in before.shares("security").items())
    settled = not any(e.approximate or e.kind == "cash_in_lieu" for e in before.entries)
    if settled and "special_dividend" not in events:
        kept &= before.cash() == after.cash()
    if before.content() == after.content():
        _check_compensated(plan, notes)
    elif kept:
        notes.passed("recital", "the new deliverable holds all of the earlier one")
    else:
        notes.hold("recital-mismatch", f"{plan.root} does not keep its earlier deliverable")


def _check_split_of(recitals: list[Listing], ratio: Decimal, plan: Plan, notes: Notes) -> None:
    now = [n * plan.contract_multiplier for n in plan.listing.shares().values()]
    earlier = [n for recital in recitals for n in recital.shares("security").values()]
    # The split that the prose names may be the one that made the earlier deliverable.
    unchanged = any(recital.shares() == plan.listing.shares() for recital in recitals)
    if any(abs(n * ratio - m) < 1 for n in earlier for m in now):
        notes.passed("recital", "the new deliverable is the earlier one, split")
    elif not unchanged:
        notes.hold("recital-mismatch", f"{plan.root} is not its earlier deliverable, split")


def check_rights(plan: Plan, prose: Prose, notes: Notes) -> None:
    """One right for each share makes as many rights as shares."""
    securities = plan.listing.of("security")
    rights = [entry for entry in securities if entry.words.endswith("RIGHTS")]
    if rights and not plan.printed and (said := _ONE_RIGHT.search(notes.text.flat, 0, prose.end)):
        stocks = {entry.figure for entry in securities if entry not in rights}
        _report(rights[-1].figure in stocks, said.span(), plan, notes)

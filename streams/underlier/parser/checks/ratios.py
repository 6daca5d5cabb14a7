"""Do the terms fit the event that the prose describes?"""

from decimal import Decimal

from underlier.model.adjustment import QUIET_KINDS
from underlier.model.symbols import is_standard, stock_of
from underlier.parser.grammar.deliverable import Listing
from underlier.parser.grammar.rules import Rule
from underlier.parser.grammar.tokens import Phrase
from underlier.parser.grammar.words import is_adjusted, last_place, places
from underlier.parser.notes import Notes
from underlier.parser.sections.kinds import UNSPECIFIC
from underlier.parser.sections.prose import Prose
from underlier.parser.terms.plan import Plan
from underlier.parser.text.views import Span

_SPLITS = {"split", "reverse_split", "stock_dividend"}
_ADDITIONS = {"spinoff", "special_dividend", "rights", "warrants"}
_FIGURE = Rule(
    "a figure of a ratio",
    "- <number> | <number> %|- | dollars=<money> | ratio=<decimal> | count=<whole>",
    "0.165 VAC Common Shares plus $14.75 Cash",
)
_ROUGH = Rule("a rough ratio", "<approx>", "approximately 0.33")
_OPEN_ENDED = Rule(
    "a ratio that is not one figure",
    """or|elect(s)|elected|election(s)|electing|non-electing|less|subject|cad|eur|euro(s)|gbp|pence
     | every|interest|worth|divided|average|vwap|<foreign> | plus accrued | !par value(d) of|at
     | each <whole>|two|three|four|five|ten""",
    "$30.00 worth of BAY shares",
    "1 BAY share for every 3 held",
)
_NOT_DELIVERED = Rule(
    "words after which figures are not the deliverable's",
    """par|cvr(s)|contingent|non-transferable|non-transferrable|representing
     | exercise|exercisable|exercised""",
    "plus one non-transferable Contingent Value Right of up to $3.00",
)
_EXPLAINS = Rule(
    "why terms may rightly differ from the merger's ratio",
    "depositary|<receipt>|dividend(s)|fee(s)|withheld|withholding(s)|accrued | exchange rate",
    "less a cancellation fee",
)
_ONE_RIGHT = Rule(
    "one right for each share",
    "ratio : one [ ( <small> ) ]? <word>{0,2} right per|for each{0,1}+ ~every|<number>",
    "Distribution Ratio: One transferable Right per each SHLD Common Share",
)
_CLASS = Rule("a class of shares", "class|series <symbol>", "Class B")


def check_ratio(plan: Plan, prose: Prose, kinds: set[str], notes: Notes) -> None:
    """For a contract that delivered 100 shares until now."""
    events = kinds - QUIET_KINDS - UNSPECIFIC
    shares = [n * plan.contract_multiplier / 100 for n in plan.listing.shares().values()]
    # With two events, a ratio may be for the shares before or after the other one.
    single = len(events) == 1
    if single and events <= _SPLITS and prose.splits and not plan.later:
        split = prose.splits[0]
        fits = any(abs(n - split.figure) <= _rounding(plan) for n in shares)
        _report(fits, split.span, plan, notes)
    if len(events) < 2 and events <= {"merger", "reverse_split"} and (own := _own(prose, plan)):
        _check_sentence(own, plan, prose, shares, notes)
    if events == {"spinoff"} and len(prose.distributions) == 1 and not prose.splits:
        _check_sentence(prose.distributions[0], plan, prose, shares, notes)
    if events == {"special_dividend"} and len({d.figure for d in prose.dividends}) == 1:
        _check_dividend(plan, prose, notes)
    only_adds = events and events <= _ADDITIONS
    if only_adds and not (prose.splits or prose.conversions or plan.printed or 1 in shares):
        notes.hold("ratio-mismatch", f"{plan.root} should keep its 100 shares, and does not")
    if only_adds and shares == [1] and not plan.listing.cash():
        _check_compensated(plan, notes)


def _own(prose: Prose, plan: Plan) -> Phrase | None:
    """What the root's own stock is converted into, where each class of shares has a ratio."""
    conversions = prose.conversions
    if len(conversions) > 1 and all(_CLASS.search(each.share) for each in conversions):
        stock = f"({stock_of(plan.old_root)})"
        conversions = [each for each in conversions if stock in each.share.words.replace(".", "")]
    return conversions[0].what if len(conversions) == 1 else None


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


def _check_sentence(
    what: Phrase, plan: Plan, prose: Prose, shares: list[Decimal], notes: Notes
) -> None:
    if _OPEN_ENDED.search(what) or plan.later:
        return
    span, aside = what.span, _NOT_DELIVERED.search(what)
    figures = list(_FIGURE.every(what.before(aside.whole) if aside else what))
    dollars = [found["dollars"].figure for found in figures if found["dollars"]]
    # A later whole number is more likely part of a name than a ratio.
    ratios = [
        found.whole.figure
        for found in figures
        if found["ratio"] or (found["count"] and found is figures[0])
    ]
    # A short ratio counts as rounded only if the prose says so and a formula backs the list.
    exact_to = 1 if plan.printed and _ROUGH.match(what) else 3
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
    if not fits and (plan.printed or worked) and _EXPLAINS.search(prose.body):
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
    events = kinds - UNSPECIFIC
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
    if rights and not plan.printed and (said := _ONE_RIGHT.search(prose.body)):
        stocks = {entry.figure for entry in securities if entry not in rights}
        _report(rights[-1].figure in stocks, said.whole.span, plan, notes)

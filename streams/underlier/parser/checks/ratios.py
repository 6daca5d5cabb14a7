"""Do the terms fit the event that the prose describes?"""

from decimal import Decimal

from underlier.model.adjustment import PAPERWORK_KINDS
from underlier.model.symbols import is_standard, stock_of
from underlier.parser.diagnostics import Diagnostics
from underlier.parser.grammar.deliverable import ParsedDeliverable
from underlier.parser.grammar.rules import Rule
from underlier.parser.grammar.tokens import Phrase
from underlier.parser.grammar.words import is_adjusted, last_place, places
from underlier.parser.sections.kinds import UNSPECIFIC
from underlier.parser.sections.prose import Prose
from underlier.parser.terms.draft import DraftAdjustment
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


def check_ratio(
    draft: DraftAdjustment, prose: Prose, kinds: set[str], diagnostics: Diagnostics
) -> None:
    """Check the deliverable against the prose's ratio, for a contract that delivered 100 shares."""
    events = kinds - PAPERWORK_KINDS - UNSPECIFIC
    shares = [n * draft.contract_multiplier / 100 for n in draft.deliverable.shares().values()]
    # With two events, a ratio may be for the shares before or after the other one.
    single = len(events) == 1
    if single and events <= _SPLITS and prose.splits and not draft.later_stage:
        split = prose.splits[0]
        fits = any(abs(n - split.figure) <= _rounding(draft) for n in shares)
        _record_fit(fits, split.span, draft, diagnostics)
    if (
        len(events) < 2
        and events <= {"merger", "reverse_split"}
        and (own := _own_conversion(prose, draft))
    ):
        _check_sentence(own, draft, prose, shares, diagnostics)
    if events == {"spinoff"} and len(prose.distributions) == 1 and not prose.splits:
        _check_sentence(prose.distributions[0], draft, prose, shares, diagnostics)
    if events == {"special_dividend"} and len({d.figure for d in prose.dividends}) == 1:
        _check_dividend(draft, prose, diagnostics)
    only_adds = events and events <= _ADDITIONS
    if only_adds and not (
        prose.splits or prose.conversions or draft.printed_formula or 1 in shares
    ):
        diagnostics.hold("ratio-mismatch", f"{draft.root} should keep its 100 shares, and does not")
    if only_adds and shares == [1] and not draft.deliverable.cash():
        _check_compensated(draft, diagnostics)


def _own_conversion(prose: Prose, draft: DraftAdjustment) -> Phrase | None:
    """What the root's own stock is converted into, where each class of shares has a ratio."""
    conversions = prose.conversions
    if len(conversions) > 1 and all(_CLASS.search(each.share) for each in conversions):
        stock = f"({stock_of(draft.old_root)})"
        conversions = [each for each in conversions if stock in each.share.words.replace(".", "")]
    return conversions[0].what if len(conversions) == 1 else None


def _check_compensated(draft: DraftAdjustment, diagnostics: Diagnostics) -> None:
    """Check that a distribution which leaves the deliverable as it was comes off the strikes."""
    earlier = draft.later_stage and any(v.meaning == "reduce" for v in draft.table.values.values())
    if not (draft.strike_reduction or earlier or draft.printed_formula):
        diagnostics.hold("ratio-mismatch", f"{draft.root} gets nothing for the distribution")


def _rounding(draft: DraftAdjustment) -> Decimal:
    """How far the shares delivered for one share may be from the ratio.

    With no cash in lieu, the fraction of a share may have been rounded away.
    """
    if fractions := draft.deliverable.of_kind("cash_in_lieu"):
        return (
            max(last_place(f.figure) if places(f.figure) > 1 else Decimal(0) for f in fractions)
            / 100
        )
    return Decimal("0.00999")


def _check_sentence(
    what: Phrase,
    draft: DraftAdjustment,
    prose: Prose,
    shares: list[Decimal],
    diagnostics: Diagnostics,
) -> None:
    if _OPEN_ENDED.search(what) or draft.later_stage:
        return
    span, aside = what.span, _NOT_DELIVERED.search(what)
    figures = list(_FIGURE.every(what.before(aside.whole) if aside else what))
    dollars = [match["dollars"].figure for match in figures if match["dollars"]]
    # A later whole number is more likely part of a name than a ratio.
    ratios = [
        match.whole.figure
        for match in figures
        if match["ratio"] or (match["count"] and match is figures[0])
    ]
    # A short ratio counts as rounded only if the prose says so and a formula backs the list.
    exact_to = 1 if draft.printed_formula and _ROUGH.match(what) else 3
    fits = all(
        any(
            abs(n - ratio) <= _rounding(draft)
            or (places(ratio) > exact_to and abs(n - ratio) < last_place(ratio))
            for n in shares
        )
        for ratio in ratios
    )
    if len(dollars) == 1 and not (
        dollars[0] < Decimal("0.02") and not draft.deliverable.of_kind("cash")
    ):
        amounts = [
            draft.deliverable.cash(),
            *(entry.figure for entry in draft.deliverable.of_kind("cash")),
        ]
        fits &= any(abs(amount - dollars[0] * 100) < Decimal("0.01") for amount in amounts)
    worked = not shares and all(entry.words for entry in draft.deliverable.of_kind("cash"))
    if not fits and (draft.printed_formula or worked) and _EXPLAINS.search(prose.body):
        diagnostics.warn("ratio-mismatch", f"the terms differ from {diagnostics.excerpt(span[0])}")
    else:
        _record_fit(fits, span, draft, diagnostics)


def _check_dividend(draft: DraftAdjustment, prose: Prose, diagnostics: Diagnostics) -> None:
    dividend, paid = prose.dividends[0], draft.deliverable.cash("cash") / 100
    if abs(paid - dividend.figure) < Decimal("0.0001"):
        _record_fit(True, dividend.span, draft, diagnostics)
    elif paid:
        # Withholding, fees and a regular dividend paid alongside all move the amount.
        confirmed = draft.printed_formula or any(
            entry.words for entry in draft.deliverable.of_kind("cash")
        )
        doubt = diagnostics.warn if confirmed else diagnostics.hold
        doubt("ratio-mismatch", f"the dividend is ${dividend.figure:f} and the terms use {paid:f}")


def _record_fit(fits: bool, span: Span, draft: DraftAdjustment, diagnostics: Diagnostics) -> None:
    words = diagnostics.excerpt(span[0], min(90, span[1] - span[0]))
    if fits:
        diagnostics.passed("prose-ratio", f"the deliverable fits {words}")
    else:
        diagnostics.hold("ratio-mismatch", f"the deliverable of {draft.root} does not fit {words}")


def check_standard_root(draft: DraftAdjustment, kinds: set[str], diagnostics: Diagnostics) -> None:
    """Check that a standard root still delivers 100 shares after a change of name or symbol."""
    shares = draft.deliverable.shares()
    own = [s for s in shares if is_standard(draft.root, draft.product, s)]
    renamed_only = kinds <= PAPERWORK_KINDS - {"settlement", "expiry"} and not is_adjusted(
        draft.root
    )
    if own and renamed_only and (shares != {own[0]: 100} or draft.multiplier != 100):
        diagnostics.hold(
            "ratio-mismatch", f"{draft.root} should deliver just 100 shares, and does not"
        )
    for change in draft.table.underlying:
        symbols = {symbol.replace(".", "") for symbol in shares}
        if change.old in symbols and change.new not in symbols:
            diagnostics.hold(
                "root-conflict", f"{change.old} becomes {change.new}, yet is still listed"
            )


def check_against_recital(
    draft: DraftAdjustment, prose: Prose, kinds: set[str], diagnostics: Diagnostics
) -> None:
    """Check an adjusted root's new deliverable against the earlier one that the memo recites.

    A split scales it. A distribution adds to it, and takes nothing away.
    """
    events = kinds - UNSPECIFIC
    if not prose.recitals or not events or draft.printed_formula:
        return
    before, after = prose.recitals[-1], draft.deliverable
    if events <= _SPLITS and len({split.figure for split in prose.splits}) == 1:
        _check_split_of(prose.recitals, prose.splits[0].figure, draft, diagnostics)
    if not events <= _ADDITIONS:
        return
    now = after.shares("security")
    kept = all(now.get(symbol) == n for symbol, n in before.shares("security").items())
    settled = not any(e.approximate or e.kind == "cash_in_lieu" for e in before.entries)
    if settled and "special_dividend" not in events:
        kept &= before.cash() == after.cash()
    if before.content() == after.content():
        _check_compensated(draft, diagnostics)
    elif kept:
        diagnostics.passed("recital", "the new deliverable holds all of the earlier one")
    else:
        diagnostics.hold("recital-mismatch", f"{draft.root} does not keep its earlier deliverable")


def _check_split_of(
    recitals: list[ParsedDeliverable],
    ratio: Decimal,
    draft: DraftAdjustment,
    diagnostics: Diagnostics,
) -> None:
    now = [n * draft.contract_multiplier for n in draft.deliverable.shares().values()]
    earlier = [n for recital in recitals for n in recital.shares("security").values()]
    # The split that the prose names may be the one that made the earlier deliverable.
    unchanged = any(recital.shares() == draft.deliverable.shares() for recital in recitals)
    if any(abs(n * ratio - m) < 1 for n in earlier for m in now):
        diagnostics.passed("recital", "the new deliverable is the earlier one, split")
    elif not unchanged:
        diagnostics.hold("recital-mismatch", f"{draft.root} is not its earlier deliverable, split")


def check_rights(draft: DraftAdjustment, prose: Prose, diagnostics: Diagnostics) -> None:
    """Check that one right for each share makes as many rights as shares."""
    securities = draft.deliverable.of_kind("security")
    rights = [entry for entry in securities if entry.words.endswith("RIGHTS")]
    if rights and not draft.printed_formula and (one_right := _ONE_RIGHT.search(prose.body)):
        stocks = {entry.figure for entry in securities if entry not in rights}
        _record_fit(rights[-1].figure in stocks, one_right.whole.span, draft, diagnostics)

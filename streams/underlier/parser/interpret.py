"""One memo's text to adjustments: read each part, join them, and check one against another."""

from dataclasses import replace

from pydantic import ValidationError

from underlier.model.adjustment import Adjustment
from underlier.model.errors import describe
from underlier.model.memo import Memo
from underlier.parser.checks import (
    agreement,
    cash,
    identifiers,
    lists,
    ratios,
    strikes,
    symbols,
    withdrawal,
)
from underlier.parser.grammar.formula import read_formulas
from underlier.parser.grammar.words import is_adjusted, rule, unflexed
from underlier.parser.notes import Notes
from underlier.parser.sections.header import Header
from underlier.parser.sections.kinds import first_kinds, kinds_of, settled_kinds
from underlier.parser.sections.prose import Prose
from underlier.parser.sections.table import Table
from underlier.parser.sections.untabled import tables_from_sentences
from underlier.parser.terms.plan import Plan
from underlier.parser.terms.planning import (
    attach_formulas,
    check_multiplier_known,
    make_plans,
    product_of,
)
from underlier.parser.terms.records import Common, adjustment
from underlier.parser.terms.rivals import choose_readings

_DELAYED = rule(
    r"WILL (?:CONTINUE TO )?DELAY (?:THE )?SETTLEMENT|(?:IS|BE|REMAINS?) SUBJECT TO DELAYED"
)


def interpret(
    memo: Memo, header: Header, tables: list[Table], prose: Prose, notes: Notes
) -> tuple[list[Adjustment], list[Plan], set[str]]:
    """The adjustments, and the plans and kinds behind them."""
    flat = notes.text.flat
    if not any("deliverable" in table.labels for table in tables):
        tables = tables_from_sentences(flat, header, prose) or tables
    whole = _without_cut_futures(tables, header, prose, len(flat))
    tables, end = whole, tables[-1].start if len(whole) < len(tables) else len(flat)
    kinds = kinds_of(header, flat, prose.end)
    plans = make_plans(tables, header, prose, "settlement" in kinds, notes)
    if not plans:
        if not notes.held:
            notes.hold("no-terms", "the text speaks of an adjustment but does not give its terms")
        return [], [], kinds
    listed = {entry.symbol for plan in plans for entry in plan.listing.entries} - {""}
    formulas = read_formulas(prose.body, listed, {plan.root for plan in plans})
    notes.parts += [(span, "formula") for f in formulas for span in (f.span, f.example_span)]
    choose_readings(plans, formulas, header, prose, notes)
    attach_formulas(plans, formulas, notes)
    kinds = settled_kinds(kinds, header, flat, prose.end, undated=all(p.undated for p in plans))
    if not any(plan.listing.entries for plan in plans):
        kinds = kinds - {"further_adjustment", "merger"} | {"cancellation"}
    if not (header.adjusted or prose.adjusted_on or any(is_adjusted(p.old_root) for p in plans)):
        kinds = first_kinds(kinds, header, flat, prose.end)

    lists.check_lists(tables, plans, prose, end, notes)
    withdrawal.check_not_withdrawn(header, plans, prose, notes)
    agreement.check_roots(header, plans, prose, notes)
    agreement.check_days(header, plans, prose, notes)
    if not header.adjusted:
        agreement.check_products(plans, notes)
    recital_confirmed = cash.check_fixings(plans, prose, notes)
    for plan in plans:
        _check_plan(plan, header, prose, kinds, notes)
    strikes.check_strike_table(plans, prose, notes)
    symbols.check_symbols(plans, prose, kinds, notes)

    securities = {symbol for plan in plans for symbol in plan.listing.shares()}
    common = Common(
        memo,
        identifiers.read_cusips(securities, header.end, notes),
        identifiers.read_allocations(header.end, notes),
        delayed=bool(_DELAYED.search(flat, header.end, prose.end)),
    )
    recited = _recited(plans, prose, notes) if recital_confirmed else []
    adjustments: dict[tuple[str, object], Adjustment] = {}
    for plan in recited + plans:
        if "" in plan.listing.shares() or (plan.day is None and not plan.anticipated):
            continue  # Held already, and too incomplete for a draft.
        earlier = any(plan is other for other in recited)
        try:
            made = adjustment(
                plan, {"further_adjustment"} if earlier else kinds, common, notes, recited=earlier
            )
        except ValidationError as error:
            notes.hold("bad-terms", f"the terms of {plan.root} are not usable: {describe(error)}")
        else:
            adjustments.setdefault((plan.root, plan.day), made)
    return list(adjustments.values()), plans, kinds


def _check_plan(plan: Plan, header: Header, prose: Prose, kinds: set[str], notes: Notes) -> None:
    check_multiplier_known(plan, header, prose, notes)
    cash.check_cash_items(plan, notes)
    cash.check_multiplier_example(plan, notes)
    cash.check_worked_example(plan, notes)
    ratios.check_standard(plan, kinds, notes)
    if not is_adjusted(plan.old_root) and not header.adjusted and not prose.adjusted_on:
        ratios.check_ratio(plan, prose, kinds, notes)
        strikes.check_strike_value(plan, notes)
    else:
        ratios.check_against_recital(plan, prose, kinds, notes)
        strikes.check_strikes_kept(plan, kinds, notes)
    ratios.check_rights(plan, prose, notes)
    strikes.check_reduction(plan, prose, notes)


def _without_cut_futures(
    tables: list[Table], header: Header, prose: Prose, size: int
) -> list[Table]:
    """A text that ends inside the futures table still gives the options' terms whole."""
    if prose.complete or len(tables) < 2 or product_of(tables[-1], header) != "future":
        return tables
    first, last = tables[0], tables[-1]
    if not first.listings or product_of(first, header) != "option":
        return tables
    if not last.listings:
        at = last.unread.get("deliverable", size if "deliverable" not in last.labels else 0)
        return tables[:-1] if size - at < 130 else tables
    whole, begun = first.listings[0].content(), last.listings[0].content()
    at_end = last.list_room[0] == size and size - last.listings[0].span[1] < 130
    partial = len(begun) <= len(whole) and begun != whole and begun[:-1] == whole[: len(begun) - 1]
    return tables[:-1] if at_end and partial else tables


def _recited(plans: list[Plan], prose: Prose, notes: Notes) -> list[Plan]:
    """The terms that a settlement replaces, when the memo shows that the root had them then."""
    if (
        len(prose.adjusted_on) != 1
        or len({unflexed(p.root) for p in plans if p.product == "option"}) > 1
    ):
        return []
    adjusted = prose.adjusted_on[0]
    since, span = adjusted.last, adjusted.span
    # Settlement of this root's exercises has been delayed from the very first of those days.
    if not since or not adjusted.first or adjusted.first != prose.delayed_since:
        return []
    earlier = [
        replace(plan, listing=prose.recitals[0], day=since, printed=None)
        for plan in plans
        if plan.root == plan.old_root and plan.day and since < plan.day
    ]
    notes.cite("recited_date", since, span, [plan.root for plan in earlier])
    return earlier

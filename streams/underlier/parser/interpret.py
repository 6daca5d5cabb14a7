"""One memo's text to adjustments: read each part, join them, and check one against another."""

from dataclasses import replace

from pydantic import ValidationError

from underlier.model.adjustment import Adjustment
from underlier.model.errors import describe
from underlier.model.memo import Memo
from underlier.parser.checks import (
    agreement,
    cash,
    completeness,
    identifiers,
    ratios,
    strikes,
    symbols,
    withdrawal,
)
from underlier.parser.diagnostics import Diagnostics
from underlier.parser.grammar.formula import read_formulas
from underlier.parser.grammar.words import is_adjusted, regex, without_flex_prefix
from underlier.parser.sections.header import MemoHeader
from underlier.parser.sections.kinds import first_adjustment_kinds, kinds_of, settlement_kinds
from underlier.parser.sections.prose import Prose
from underlier.parser.sections.table import TermsTable
from underlier.parser.sections.untabled import tables_from_sentences
from underlier.parser.terms.ambiguous_items import resolve_ambiguous_items
from underlier.parser.terms.draft import DraftAdjustment
from underlier.parser.terms.drafting import (
    attach_formulas,
    check_multiplier_known,
    draft_adjustments,
    product_of,
)
from underlier.parser.terms.records import SharedFacts, to_adjustment

_DELAYED = regex(
    r"WILL (?:CONTINUE TO )?DELAY (?:THE )?SETTLEMENT|(?:IS|BE|REMAINS?) SUBJECT TO DELAYED"
)


def interpret(
    memo: Memo, header: MemoHeader, tables: list[TermsTable], prose: Prose, diagnostics: Diagnostics
) -> tuple[list[Adjustment], list[DraftAdjustment], set[str]]:
    """The memo's adjustments, with the drafts and the kinds of event that they came from."""
    flat = diagnostics.text.flat
    if not any("deliverable" in table.labels for table in tables):
        tables = tables_from_sentences(flat, header, prose) or tables
    usable_tables = _without_truncated_futures(tables, header, prose, len(flat))
    tables, end = usable_tables, tables[-1].start if len(usable_tables) < len(tables) else len(flat)
    kinds = kinds_of(header, flat, prose.end)
    drafts = draft_adjustments(tables, header, prose, "settlement" in kinds, diagnostics)
    if not drafts:
        if not diagnostics.held:
            diagnostics.hold(
                "no-terms", "the text speaks of an adjustment but does not give its terms"
            )
        return [], [], kinds
    listed = {entry.symbol for draft in drafts for entry in draft.deliverable.entries} - {""}
    formulas = read_formulas(prose.body, listed, {draft.root for draft in drafts})
    diagnostics.read_spans += [
        (span, "formula") for f in formulas for span in (f.span, f.example_span)
    ]
    resolve_ambiguous_items(drafts, formulas, header, prose, diagnostics)
    attach_formulas(drafts, formulas, diagnostics)
    kinds = settlement_kinds(kinds, header, flat, prose.end, undated=all(p.undated for p in drafts))
    if not any(draft.deliverable.entries for draft in drafts):
        kinds = kinds - {"further_adjustment", "merger"} | {"cancellation"}
    if not (header.adjusted or prose.adjusted_on or any(is_adjusted(p.old_root) for p in drafts)):
        kinds = first_adjustment_kinds(kinds, header, flat, prose.end)

    completeness.check_deliverables(tables, drafts, prose, end, diagnostics)
    withdrawal.check_not_withdrawn(header, drafts, prose, diagnostics)
    agreement.check_roots(header, drafts, prose, diagnostics)
    agreement.check_days(header, drafts, prose, diagnostics)
    if not header.adjusted:
        agreement.check_products(drafts, diagnostics)
    recital_confirmed = cash.check_cash_in_lieu(drafts, prose, diagnostics)
    for draft in drafts:
        _check_draft(draft, header, prose, kinds, diagnostics)
    strikes.check_strike_table(drafts, prose, diagnostics)
    symbols.check_symbols(drafts, prose, kinds, diagnostics)

    securities = {symbol for draft in drafts for symbol in draft.deliverable.shares()}
    shared = SharedFacts(
        memo,
        identifiers.read_cusips(securities, header.end, diagnostics),
        identifiers.read_allocations(header.end, diagnostics),
        delayed=bool(_DELAYED.search(flat, header.end, prose.end)),
    )
    recited = _recited_drafts(drafts, prose, diagnostics) if recital_confirmed else []
    adjustments: dict[tuple[str, object], Adjustment] = {}
    for draft in recited + drafts:
        if "" in draft.deliverable.shares() or (draft.day is None and not draft.anticipated):
            continue  # Held already, and too incomplete to show the reviewer.
        is_recited = any(draft is other for other in recited)
        try:
            adjustment = to_adjustment(
                draft,
                {"further_adjustment"} if is_recited else kinds,
                shared,
                diagnostics,
                recited=is_recited,
            )
        except ValidationError as error:
            diagnostics.hold(
                "bad-terms", f"the terms of {draft.root} are not usable: {describe(error)}"
            )
        else:
            adjustments.setdefault((draft.root, draft.day), adjustment)
    return list(adjustments.values()), drafts, kinds


def _check_draft(
    draft: DraftAdjustment,
    header: MemoHeader,
    prose: Prose,
    kinds: set[str],
    diagnostics: Diagnostics,
) -> None:
    """Run the checks that concern a single draft."""
    check_multiplier_known(draft, header, prose, diagnostics)
    cash.check_cash_items(draft, diagnostics)
    cash.check_multiplier_example(draft, diagnostics)
    cash.check_worked_example(draft, diagnostics)
    ratios.check_standard_root(draft, kinds, diagnostics)
    if not is_adjusted(draft.old_root) and not header.adjusted and not prose.adjusted_on:
        ratios.check_ratio(draft, prose, kinds, diagnostics)
        strikes.check_strike_value(draft, diagnostics)
    else:
        ratios.check_against_recital(draft, prose, kinds, diagnostics)
        strikes.check_strikes_kept(draft, kinds, diagnostics)
    ratios.check_rights(draft, prose, diagnostics)
    strikes.check_reduction(draft, prose, diagnostics)


def _without_truncated_futures(
    tables: list[TermsTable], header: MemoHeader, prose: Prose, size: int
) -> list[TermsTable]:
    """The tables, less a futures table that the text ends inside.

    The options' terms before it are still complete.
    """
    if prose.complete or len(tables) < 2 or product_of(tables[-1], header) != "future":
        return tables
    first, last = tables[0], tables[-1]
    if not first.deliverables or product_of(first, header) != "option":
        return tables
    if not last.deliverables:
        at = last.unread.get("deliverable", size if "deliverable" not in last.labels else 0)
        return tables[:-1] if size - at < 130 else tables
    whole, begun = first.deliverables[0].content(), last.deliverables[0].content()
    at_end = last.deliverable_limits[0] == size and size - last.deliverables[0].span[1] < 130
    partial = len(begun) <= len(whole) and begun != whole and begun[:-1] == whole[: len(begun) - 1]
    return tables[:-1] if at_end and partial else tables


def _recited_drafts(
    drafts: list[DraftAdjustment], prose: Prose, diagnostics: Diagnostics
) -> list[DraftAdjustment]:
    """Drafts of the earlier terms that a settlement memo recites and replaces.

    There are none unless the memo shows from which day the root had those terms.
    """
    if (
        len(prose.adjusted_on) != 1
        or len({without_flex_prefix(p.root) for p in drafts if p.product == "option"}) > 1
    ):
        return []
    adjusted = prose.adjusted_on[0]
    since, span = adjusted.last, adjusted.span
    # Settlement of this root's exercises has been delayed from the very first of those days.
    if not since or not adjusted.first or adjusted.first != prose.delayed_since:
        return []
    earlier = [
        replace(draft, deliverable=prose.recitals[0], day=since, printed_formula=None)
        for draft in drafts
        if draft.root == draft.old_root and draft.day and since < draft.day
    ]
    diagnostics.cite("recited_date", since, span, [draft.root for draft in earlier])
    return earlier

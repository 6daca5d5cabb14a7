"""From tables to draft adjustments: roots, days, multipliers and formulas."""

from dataclasses import replace
from decimal import Decimal

from underlier.model.adjustment import Product
from underlier.parser.diagnostics import Diagnostics
from underlier.parser.grammar.deliverable import ParsedDeliverable, assign_fraction_symbols
from underlier.parser.grammar.formula import PrintedFormula, disagreement, is_start_of
from underlier.parser.grammar.words import is_adjusted, is_future, regex, without_flex_prefix
from underlier.parser.sections.header import MemoHeader
from underlier.parser.sections.prose import Prose
from underlier.parser.sections.table import TermsTable
from underlier.parser.terms.draft import (
    DraftAdjustment,
    drafts_of_table,
    read_effective_date,
    renames_of,
)

_HUNDRED = regex(r"(?:X|\*) ?100\b|\b100 ?(?:X|\*)")


def draft_adjustments(
    tables: list[TermsTable],
    header: MemoHeader,
    prose: Prose,
    settles: bool,
    diagnostics: Diagnostics,
) -> list[DraftAdjustment]:
    """The drafts of all the tables. A table or a value that cannot be read holds the memo."""
    drafts: list[DraftAdjustment] = []
    date_value = None
    for table in tables:
        product = product_of(table, header)
        if "date" in table.labels:
            date_value = table.values.get("date")
        elif date_value:
            table.values["date"] = date_value  # One date heads several roots' tables.
        if not table.deliverables and not {"symbols", "deliverable"} & table.labels:
            continue
        for name, at in table.unread.items():
            # Anticipated terms wait for a later memo or a person to give them their day.
            if name not in ("underlying", "prior") and not (name == "date" and header.anticipated):
                label = name.replace("_", " ")
                code = "unread-item" if name == "deliverable" else "unread-value"
                diagnostics.hold(code, f"cannot read the {label}: {diagnostics.excerpt(at)}")
        if not table.deliverables:
            if "deliverable" not in table.unread:
                diagnostics.hold(
                    "no-deliverable", f"no deliverable follows {diagnostics.excerpt(table.start)}"
                )
            continue
        renames = renames_of(table, header, product, diagnostics)
        if not renames:
            diagnostics.hold("root-unknown", "the memo does not say which root these terms are for")
            continue
        effective = read_effective_date(table, header, settles, diagnostics)
        for draft in drafts_of_table(table, renames, product, effective, diagnostics):
            _set_figures(draft, diagnostics)
            drafts.append(draft)
    return drafts


def product_of(table: TermsTable, header: MemoHeader) -> Product:
    roots = [rename.new for rename in table.renames] + table.roots
    if roots and all(map(is_future, roots)):
        return "future"
    products = set(header.roots.values())
    return table.product or ("future" if products == {"future"} else "option")


def _set_figures(draft: DraftAdjustment, diagnostics: Diagnostics) -> None:
    """Copy the table's multipliers, strike divisor and strike reduction to the draft."""
    for name, value in draft.table.values.items():
        if value.figure is None:
            continue
        field = {"divide": "strike_divisor", "reduce": "strike_reduction"}.get(value.meaning, name)
        if not value.figure:
            diagnostics.hold("unread-value", f"the {field.replace('_', ' ')} is zero")
        elif field == "multiplier" or (
            value.day == draft.day if value.day else not draft.later_stage
        ):
            setattr(draft, field, value.figure)
            diagnostics.cite(field, f"{value.figure:f}", value.span, [draft.root])


def attach_formulas(
    drafts: list[DraftAdjustment], formulas: list[PrintedFormula], diagnostics: Diagnostics
) -> None:
    """Give each draft the formula that names its root, or a root with the same deliverable."""
    used: set[int] = set()
    for draft in drafts:
        sharing = {p.root for p in drafts if p.deliverable is draft.deliverable}
        own = [f for f in formulas if draft.root in f.roots]
        own.sort(key=lambda formula: formula.roots[0] != draft.root)
        candidates = own or [f for f in formulas if sharing & set(f.roots)]
        for printed in candidates:
            _take_symbol_from(printed, draft.deliverable, draft.multiplier)
        fitting = [f for f in candidates if _fits(f, draft)]
        used |= set(map(id, fitting))
        if fitting:
            draft.printed_formula = fitting[0]
    for printed in formulas:
        if id(printed) not in used:
            _report_unused(printed, drafts, diagnostics)


def _fits(printed: PrintedFormula, draft: DraftAdjustment) -> bool:
    if not printed.fully_read or disagreement(printed, draft.deliverable, draft.multiplier):
        return False
    # "73.33" at the very end of a text may have been 73.3334.
    return (
        not printed.truncated
        or not printed.cash
        or printed.cash * draft.multiplier == draft.deliverable.cash()
    )


def _take_symbol_from(
    printed: PrintedFormula, deliverable: ParsedDeliverable, multiplier: Decimal
) -> None:
    """Give a security listed with no symbol the formula's one leg that the list does not name."""
    unnamed = [entry for entry in deliverable.of_kind("security") if not entry.symbol]
    spare = printed.legs.keys() - {entry.symbol for entry in deliverable.of_kind("security")}
    if len(unnamed) == 1 == len(spare) and not printed.truncated:
        trial = replace(deliverable, entries=[replace(entry) for entry in deliverable.entries])
        trial.entries[deliverable.entries.index(unnamed[0])].symbol = spare.pop()
        assign_fraction_symbols(trial)
        if not disagreement(printed, trial, multiplier):
            deliverable.entries = trial.entries


def _report_unused(
    printed: PrintedFormula, drafts: list[DraftAdjustment], diagnostics: Diagnostics
) -> None:
    words = diagnostics.excerpt(
        printed.span[0], printed.span[1] - printed.span[0] + 10 * (not printed.fully_read)
    )
    named = [draft for draft in drafts if draft.root in printed.roots]
    if printed.truncated and any(is_start_of(printed, p.deliverable, p.multiplier) for p in named):
        diagnostics.warn("cut-off", "the text ends inside a formula, so the deliverable gives it")
    elif not printed.fully_read:
        diagnostics.hold("unread-formula", f"cannot read the formula {words}")
    elif named:
        why = disagreement(printed, named[0].deliverable, named[0].multiplier)
        diagnostics.hold("formula-mismatch", f"the formula {words} does not fit: {why}")
    elif drafts and all(_fits(printed, draft) for draft in drafts):
        diagnostics.warn("formula-root", f"the formula {words} fits, but names another root")
    elif drafts:
        diagnostics.hold(
            "formula-mismatch", f"the formula {words} is for a root with no terms here"
        )


def check_multiplier_known(
    draft: DraftAdjustment, header: MemoHeader, prose: Prose, diagnostics: Diagnostics
) -> None:
    """Hold the memo if it gives no multiplier and 100 cannot be assumed.

    An adjusted root may have any multiplier, so 100 is assumed only with some sign of it.
    """
    stated = draft.table.values.get("multiplier")
    if (stated and stated.figure) or draft.printed_formula:
        return
    if draft.strike_divisor != draft.contract_multiplier:
        diagnostics.hold(
            "no-multiplier", f"strikes are divided but {draft.root} is given no multiplier"
        )
    elif is_adjusted(without_flex_prefix(draft.old_root)) or header.adjusted:
        hundred = any(
            _HUNDRED.search(entry.words) if entry.kind == "cash" else entry.figure == 100
            for entry in draft.deliverable.entries
        )
        # Only a split or a stock dividend raises the multiplier, and it raises the shares too.
        if len(prose.adjusted_on) == 1 == len(prose.recitals):
            hundred = max(prose.recitals[0].shares().values(), default=101) <= 100
        if draft.deliverable.entries and not hundred:
            diagnostics.hold(
                "no-multiplier", f"the memo does not give the multiplier of {draft.root}"
            )

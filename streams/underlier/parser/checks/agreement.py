"""Do the header and the tables agree on roots and days, and the tables with each other?"""

from datetime import timedelta

from underlier.parser.diagnostics import Diagnostics
from underlier.parser.grammar.words import is_adjusted
from underlier.parser.sections.header import MemoHeader
from underlier.parser.sections.prose import Prose
from underlier.parser.terms.draft import DraftAdjustment

_NEAR = timedelta(days=14)
_FAR = timedelta(days=300)


def check_roots(
    header: MemoHeader, drafts: list[DraftAdjustment], prose: Prose, diagnostics: Diagnostics
) -> None:
    """Check that the header and the tables name the same roots, with one set of terms a day."""
    drafted = {root for draft in drafts for root in (draft.root, draft.old_root)}
    missing = [root for root in header.roots if root not in drafted]
    lost_futures = (
        not prose.complete
        and all(header.roots[root] == "future" for root in missing)
        and all(draft.product == "option" for draft in drafts)
        # An adjusted root is being priced already, and would go on at its old terms.
        and not any(is_adjusted(root) for root in missing if root in header.old_roots)
    )
    if missing and lost_futures:
        diagnostics.warn("cut-off", f"the text ends before the terms of {', '.join(missing)}")
    elif missing:
        diagnostics.hold(
            "root-conflict", f"the header names {', '.join(missing)}; the terms do not"
        )
    for draft in drafts:
        listed = [root for root, product in header.roots.items() if product == draft.product]
        names = {root.lstrip("0123456789") for root in listed}
        renamed = any(product == draft.product for product in header.new_roots.values())
        stated = draft.root if renamed and draft.root != draft.old_root else draft.old_root
        if not listed:
            continue
        if stated.lstrip("0123456789") in names or draft.root in listed:
            diagnostics.passed("header-roots", "the header and the terms name the same roots")
        elif draft.product == "option" or missing:
            diagnostics.hold("root-conflict", f"the terms name {draft.root}; the header does not")
    seen: dict[tuple[str, object], DraftAdjustment] = {}
    for draft in drafts:
        first = seen.setdefault((draft.root, draft.day), draft)
        if (
            first.deliverable.content() != draft.deliverable.content()
            or first.multiplier != draft.multiplier
        ):
            diagnostics.hold(
                "root-conflict", f"{draft.root} is given two sets of terms for one day"
            )


def check_days(
    header: MemoHeader, drafts: list[DraftAdjustment], prose: Prose, diagnostics: Diagnostics
) -> None:
    """Check the effective dates against the header, or else the prose and the memo's date."""
    firm = [draft for draft in drafts if not draft.anticipated]
    if any(draft.day is None for draft in firm):
        diagnostics.hold("no-date", "the memo does not say when the terms start")
    days = {draft.day for draft in firm if draft.day}
    if not days:
        return
    tabled = {value.day for draft in firm for value in draft.table.values.values() if value.day}
    staged = {rename.day for rename in header.renames if rename.day}
    listed = ", ".join(map(str, sorted(days)))
    if not tabled <= days:
        diagnostics.hold(
            "date-conflict", f"the terms are dated {min(tabled - days)}, and start {listed}"
        )
    _check_stages(header, firm, diagnostics)
    if header.effective or staged:
        stated = staged | {header.effective} - {None}
        # Each table must start on a day that the header gives.
        starts = all(any(p.day in stated for p in firm if p.table is draft.table) for draft in firm)
        if stated <= days and starts:
            diagnostics.passed("header-date", f"the header and the terms agree on {listed}")
        else:
            given = ", ".join(sorted(map(str, stated)))
            diagnostics.hold("date-conflict", f"the header says {given} and the terms say {listed}")
        return
    until = prose.delayed_until
    if firm[0].undated and until and abs(until - min(days)) > _NEAR:
        diagnostics.hold("date-conflict", f"the memo is dated {listed}, and settles up to {until}")
    # With no day in the header, the prose is the only second statement.
    prose_days, last = prose.start_days, prose.advanced_to
    if last and not timedelta(0) <= last - min(days) < _FAR:
        diagnostics.hold("date-conflict", f"the terms start {listed}, and the series expire {last}")
    elif prose_days and not prose_days & days and not firm[0].undated:
        diagnostics.hold("date-conflict", f"the prose gives another day than {listed}")
    elif (
        header.issued and not prose.adjusted_on and any(abs(d - header.issued) > _FAR for d in days)
    ):
        diagnostics.hold("date-conflict", f"{listed} is far from the memo's date, {header.issued}")


def _check_stages(
    header: MemoHeader, drafts: list[DraftAdjustment], diagnostics: Diagnostics
) -> None:
    """Check that a root takes its new name on the header's day, soon after its new terms."""
    renamed = {(r.old, r.new): r.day for r in header.renames if r.day and r.old != r.new}
    for draft in drafts:
        stages = [p for p in drafts if p.old_root == draft.old_root and p.day]
        first = min((p.day for p in stages if p.day and p.root == draft.root), default=None)
        if renamed.get((draft.old_root, draft.root), first) != first:
            diagnostics.hold(
                "date-conflict", f"the header and the terms start {draft.root} on two days"
            )
        for other in stages:
            if draft.day and other.day and other.day > draft.day:
                revived = draft.root != draft.old_root == other.root
                if revived or other.day - draft.day > _NEAR:
                    diagnostics.hold(
                        "date-conflict", f"{draft.day} and {other.day} cannot be stages"
                    )


def check_products(drafts: list[DraftAdjustment], diagnostics: Diagnostics) -> None:
    """Check that options and futures on one stock get the same deliverable."""
    unadjusted = {
        draft.product: draft
        for draft in drafts
        if not is_adjusted(draft.old_root) and not draft.later_stage
    }
    if len(unadjusted) < 2:
        return
    option, future = unadjusted["option"], unadjusted["future"]
    of_option, of_future = option.deliverable, future.deliverable
    if (of_option.shares(), of_option.cash()) == (of_future.shares(), of_future.cash()):
        diagnostics.passed("options-futures", "options and futures have the same deliverable")
    elif not (option.printed_formula and future.printed_formula):
        diagnostics.hold(
            "product-mismatch", f"{option.root} and {future.root} deliver different things"
        )

"""Do the header and the tables agree on roots and days, and the tables with each other?"""

from datetime import timedelta

from underlier.parser.grammar.words import is_adjusted
from underlier.parser.notes import Notes
from underlier.parser.sections.header import Header
from underlier.parser.sections.prose import Prose
from underlier.parser.terms.plan import Plan

_NEAR = timedelta(days=14)
_FAR = timedelta(days=300)


def check_roots(header: Header, plans: list[Plan], prose: Prose, notes: Notes) -> None:
    planned = {root for plan in plans for root in (plan.root, plan.old_root)}
    missing = [root for root in header.roots if root not in planned]
    lost_futures = (
        not prose.complete
        and all(header.roots[root] == "future" for root in missing)
        and all(plan.product == "option" for plan in plans)
        # An adjusted root is being priced already, and would go on at its old terms.
        and not any(is_adjusted(root) for root in missing if root in header.old)
    )
    if missing and lost_futures:
        notes.warn("cut-off", f"the text ends before the terms of {', '.join(missing)}")
    elif missing:
        notes.hold("root-conflict", f"the header names {', '.join(missing)}; the terms do not")
    for plan in plans:
        listed = [root for root, product in header.roots.items() if product == plan.product]
        names = {root.lstrip("0123456789") for root in listed}
        renamed = any(product == plan.product for product in header.new.values())
        stated = plan.root if renamed and plan.root != plan.old_root else plan.old_root
        if not listed:
            continue
        if stated.lstrip("0123456789") in names or plan.root in listed:
            notes.passed("header-roots", "the header and the terms name the same roots")
        elif plan.product == "option" or missing:
            notes.hold("root-conflict", f"the terms name {plan.root}; the header does not")
    seen: dict[tuple[str, object], Plan] = {}
    for plan in plans:
        first = seen.setdefault((plan.root, plan.day), plan)
        if first.listing.content() != plan.listing.content() or first.multiplier != plan.multiplier:
            notes.hold("root-conflict", f"{plan.root} is given two sets of terms for one day")


def check_days(header: Header, plans: list[Plan], prose: Prose, notes: Notes) -> None:
    firm = [plan for plan in plans if not plan.anticipated]
    if any(plan.day is None for plan in firm):
        notes.hold("no-date", "the memo does not say when the terms start")
    days = {plan.day for plan in firm if plan.day}
    if not days:
        return
    tabled = {value.day for plan in firm for value in plan.table.values.values() if value.day}
    staged = {rename.day for rename in header.renames if rename.day}
    listed = ", ".join(map(str, sorted(days)))
    if not tabled <= days:
        notes.hold("date-conflict", f"the terms are dated {min(tabled - days)}, and start {listed}")
    _check_stages(header, firm, notes)
    if header.effective or staged:
        stated = staged | {header.effective} - {None}
        # Each table must start on a day that the header gives.
        starts = all(any(p.day in stated for p in firm if p.table is plan.table) for plan in firm)
        if stated <= days and starts:
            notes.passed("header-date", f"the header and the terms agree on {listed}")
        else:
            given = ", ".join(sorted(map(str, stated)))
            notes.hold("date-conflict", f"the header says {given} and the terms say {listed}")
        return
    until = prose.delayed_until
    if firm[0].undated and until and abs(until - min(days)) > _NEAR:
        notes.hold("date-conflict", f"the memo is dated {listed}, and settles up to {until}")
    # With no day in the header, the prose is the only second statement.
    said, last = prose.start_days, prose.advanced_to
    if last and not timedelta(0) <= last - min(days) < _FAR:
        notes.hold("date-conflict", f"the terms start {listed}, and the series expire {last}")
    elif said and not said & days and not firm[0].undated:
        notes.hold("date-conflict", f"the prose gives another day than {listed}")
    elif (
        header.issued and not prose.adjusted_on and any(abs(d - header.issued) > _FAR for d in days)
    ):
        notes.hold("date-conflict", f"{listed} is far from the memo's date, {header.issued}")


def _check_stages(header: Header, plans: list[Plan], notes: Notes) -> None:
    """A root takes its new name on the day that the header gives, soon after its new terms."""
    renamed = {(r.old, r.new): r.day for r in header.renames if r.day and r.old != r.new}
    for plan in plans:
        stages = [p for p in plans if p.old_root == plan.old_root and p.day]
        first = min((p.day for p in stages if p.day and p.root == plan.root), default=None)
        if renamed.get((plan.old_root, plan.root), first) != first:
            notes.hold("date-conflict", f"the header and the terms start {plan.root} on two days")
        for other in stages:
            if plan.day and other.day and other.day > plan.day:
                revived = plan.root != plan.old_root == other.root
                if revived or other.day - plan.day > _NEAR:
                    notes.hold("date-conflict", f"{plan.day} and {other.day} cannot be stages")


def check_products(plans: list[Plan], notes: Notes) -> None:
    """Options and futures on one stock get the same deliverable."""
    fresh = {
        plan.product: plan for plan in plans if not is_adjusted(plan.old_root) and not plan.later
    }
    if len(fresh) < 2:
        return
    option, future = fresh["option"], fresh["future"]
    ours, theirs = option.listing, future.listing
    if (ours.shares(), ours.cash()) == (theirs.shares(), theirs.cash()):
        notes.passed("options-futures", "options and futures have the same deliverable")
    elif not (option.printed and future.printed):
        notes.hold("product-mismatch", f"{option.root} and {future.root} deliver different things")

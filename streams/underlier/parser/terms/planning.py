"""From tables to plans: roots, days, multipliers and formulas."""

from dataclasses import replace
from decimal import Decimal

from underlier.model.adjustment import Product
from underlier.parser.grammar.deliverable import Listing, name_fractions
from underlier.parser.grammar.formula import Printed, disagreement, is_start_of
from underlier.parser.grammar.words import is_adjusted, is_future, rule, unflexed
from underlier.parser.notes import Notes
from underlier.parser.sections.header import Header
from underlier.parser.sections.prose import Prose
from underlier.parser.sections.table import Table
from underlier.parser.terms.plan import Plan, plan_table, read_when, renames_of

_HUNDRED = rule(r"(?:X|\*) ?100\b|\b100 ?(?:X|\*)")


def make_plans(
    tables: list[Table], header: Header, prose: Prose, settles: bool, notes: Notes
) -> list[Plan]:
    plans: list[Plan] = []
    dated = None
    for table in tables:
        product = product_of(table, header)
        if "date" in table.labels:
            dated = table.values.get("date")
        elif dated:
            table.values["date"] = dated  # One date heads several roots' tables.
        if not table.listings and not {"symbols", "deliverable"} & table.labels:
            continue
        for name, at in table.unread.items():
            # Anticipated terms wait for a later memo or a person to give them their day.
            if name not in ("underlying", "prior") and not (name == "date" and header.anticipated):
                label = name.replace("_", " ")
                code = "unread-item" if name == "deliverable" else "unread-value"
                notes.hold(code, f"cannot read the {label}: {notes.excerpt(at)}")
        if not table.listings:
            if "deliverable" not in table.unread:
                notes.hold("no-deliverable", f"no deliverable follows {notes.excerpt(table.start)}")
            continue
        renames = renames_of(table, header, product, notes)
        if not renames:
            notes.hold("root-unknown", "the memo does not say which root these terms are for")
            continue
        when = read_when(table, header, settles, notes)
        for plan in plan_table(table, renames, product, when, notes):
            _set_figures(plan, notes)
            plans.append(plan)
    return plans


def product_of(table: Table, header: Header) -> Product:
    roots = [rename.new for rename in table.renames] + table.roots
    if roots and all(map(is_future, roots)):
        return "future"
    products = set(header.roots.values())
    return table.product or ("future" if products == {"future"} else "option")


def _set_figures(plan: Plan, notes: Notes) -> None:
    for name, value in plan.table.values.items():
        if value.figure is None:
            continue
        field = {"divide": "strike_divisor", "reduce": "strike_reduction"}.get(value.meaning, name)
        if not value.figure:
            notes.hold("unread-value", f"the {field.replace('_', ' ')} is zero")
        elif field == "multiplier" or (value.day == plan.day if value.day else not plan.later):
            setattr(plan, field, value.figure)
            notes.cite(field, f"{value.figure:f}", value.span, [plan.root])


def attach_formulas(plans: list[Plan], formulas: list[Printed], notes: Notes) -> None:
    """Give each plan the formula that names it, or that names a root with the same list."""
    used: set[int] = set()
    for plan in plans:
        sharing = {p.root for p in plans if p.listing is plan.listing}
        own = [f for f in formulas if plan.root in f.roots]
        own.sort(key=lambda formula: formula.roots[0] != plan.root)
        candidates = own or [f for f in formulas if sharing & set(f.roots)]
        for printed in candidates:
            _name_from(printed, plan.listing, plan.multiplier)
        fitting = [f for f in candidates if _fits(f, plan)]
        used |= set(map(id, fitting))
        if fitting:
            plan.printed = fitting[0]
    for printed in formulas:
        if id(printed) not in used:
            _report_unused(printed, plans, notes)


def _fits(printed: Printed, plan: Plan) -> bool:
    if not printed.whole or disagreement(printed, plan.listing, plan.multiplier):
        return False
    # "73.33" at the very end of a text may have been 73.3334.
    return (
        not printed.cut or not printed.cash or printed.cash * plan.multiplier == plan.listing.cash()
    )


def _name_from(printed: Printed, listing: Listing, multiplier: Decimal) -> None:
    """A security listed with no symbol is the formula's one leg that the list does not name."""
    unnamed = [entry for entry in listing.of("security") if not entry.symbol]
    spare = printed.legs.keys() - {entry.symbol for entry in listing.of("security")}
    if len(unnamed) == 1 == len(spare) and not printed.cut:
        trial = replace(listing, entries=[replace(entry) for entry in listing.entries])
        trial.entries[listing.entries.index(unnamed[0])].symbol = spare.pop()
        name_fractions(trial)
        if not disagreement(printed, trial, multiplier):
            listing.entries = trial.entries


def _report_unused(printed: Printed, plans: list[Plan], notes: Notes) -> None:
    words = notes.excerpt(
        printed.span[0], printed.span[1] - printed.span[0] + 10 * (not printed.whole)
    )
    named = [plan for plan in plans if plan.root in printed.roots]
    if printed.cut and any(is_start_of(printed, p.listing, p.multiplier) for p in named):
        notes.warn("cut-off", "the text ends inside a formula, so the deliverable gives it")
    elif not printed.whole:
        notes.hold("unread-formula", f"cannot read the formula {words}")
    elif named:
        why = disagreement(printed, named[0].listing, named[0].multiplier)
        notes.hold("formula-mismatch", f"the formula {words} does not fit: {why}")
    elif plans and all(_fits(printed, plan) for plan in plans):
        notes.warn("formula-root", f"the formula {words} fits, but names another root")
    elif plans:
        notes.hold("formula-mismatch", f"the formula {words} is for a root with no terms here")


def check_multiplier_known(plan: Plan, header: Header, prose: Prose, notes: Notes) -> None:
    """An adjusted root may have any multiplier, so 100 is assumed only with some sign of it."""
    stated = plan.table.values.get("multiplier")
    if (stated and stated.figure) or plan.printed:
        return
    if plan.strike_divisor != plan.contract_multiplier:
        notes.hold("no-multiplier", f"strikes are divided but {plan.root} is given no multiplier")
    elif is_adjusted(unflexed(plan.old_root)) or header.adjusted:
        hundred = any(
            _HUNDRED.search(entry.words) if entry.kind == "cash" else entry.figure == 100
            for entry in plan.listing.entries
        )
        # Only a split or a stock dividend raises the multiplier, and it raises the shares too.
        if len(prose.adjusted_on) == 1 == len(prose.recitals):
            hundred = max(prose.recitals[0].shares().values(), default=101) <= 100
        if plan.listing.entries and not hundred:
            notes.hold("no-multiplier", f"the memo does not give the multiplier of {plan.root}")

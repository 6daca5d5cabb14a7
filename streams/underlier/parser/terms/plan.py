"""Which root gets which deliverable from which day."""

from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from underlier.model.adjustment import Product
from underlier.parser.grammar.deliverable import Listing
from underlier.parser.grammar.formula import Printed
from underlier.parser.grammar.renames import Rename
from underlier.parser.grammar.words import is_adjusted, is_future, rule, unflexed
from underlier.parser.notes import Notes
from underlier.parser.sections.header import Header
from underlier.parser.sections.table import Table
from underlier.parser.text.views import Span

# The table may give one row for all the weekly futures that the header lists.
_ALL_FUTURES = rule(r"NOTE: (?:ALL|WEEKLY) [^:]{0,120}?FUTURES ACTIVE [^:]{0,80}?WILL BE ADJUSTED")


@dataclass
class Plan:
    """One adjustment in the making."""

    root: str
    old_root: str
    product: Product
    table: Table
    listing: Listing
    day: date | None
    anticipated: bool
    # The memo names no day, so its own is used.
    undated: bool = False
    # A later day of a change made over several, when the strikes have been dealt with already.
    later: bool = False
    multiplier: Decimal = Decimal(100)
    strike_divisor: Decimal = Decimal(1)
    strike_reduction: Decimal = Decimal(0)
    contract_multiplier: Decimal = Decimal(1)
    printed: Printed | None = None


@dataclass(frozen=True)
class When:
    day: date | None
    span: Span | None
    anticipated: bool
    undated: bool = False


def read_when(table: Table, header: Header, settles: bool, notes: Notes) -> When:
    anticipated = header.anticipated
    stated = table.values.get("date")
    if stated:
        waits = stated.meaning == "conditional" and not anticipated
        if waits and header.effective not in (None, stated.day):
            notes.hold("date-conflict", "the header gives a day and the terms wait on an event")
        return When(stated.day, stated.span, anticipated or stated.meaning == "conditional")
    if header.effective:
        return When(header.effective, header.effective_span, anticipated)
    if anticipated:
        return When(None, None, True)
    if settles and header.issued:
        return When(header.issued, None, False, undated=True)
    return When(None, None, False)


def renames_of(table: Table, header: Header, product: Product, notes: Notes) -> list[Rename]:
    """The table's own rows, with the days and further roots that only the header gives."""
    if table.renames:
        renames = list(table.renames)
        named = {rename.old for rename in renames}
        for rename in [] if any(root[0].isdigit() for root in named) else table.renames:
            for flex in header.old.keys() - named:
                digit = flex.removesuffix(rename.old)
                if digit.isdigit() and digit + rename.new in header.roots:
                    renames.append(replace(rename, old=flex, new=digit + rename.new))
        if product == "future" and _ALL_FUTURES.search(notes.text.flat, table.start):
            listed = _header_renames(header, product, notes)
            renames += [r for r in listed if r.old not in named and not is_adjusted(r.old)]
        renames.sort(key=lambda rename: (rename.span, rename.old[0].isdigit(), rename.old))
        return _staged(renames, header)
    if not table.roots:
        return _header_renames(header, product, notes)
    renames = [r for each in ("option", "future") for r in _header_renames(header, each, notes)]
    wanted = {unflexed(root) for root in table.roots}
    chosen = [r for r in renames if {unflexed(r.old), unflexed(r.new)} & wanted]
    unlisted = [root for root in table.roots if root not in header.roots]
    return chosen + [Rename(root, root, None, (table.start, table.start + 1)) for root in unlisted]


def _header_renames(header: Header, product: str, notes: Notes) -> list[Rename]:
    old = [root for root, its in header.old.items() if its == product]
    new = [root for root, its in header.new.items() if its == product]
    if staged := [rename for rename in header.renames if rename.old in old]:
        return staged
    if new and len(new) != len(old):
        notes.hold("root-conflict", "the header's old and new symbols do not pair off")
        return []
    span = (header.title_span[1], header.end)
    return [Rename(a, b, None, span) for a, b in zip(old, new or old, strict=True)]


def _staged(renames: list[Rename], header: Header) -> list[Rename]:
    staged = []
    for rename in renames:
        stages = [stage for stage in header.renames if stage.old == rename.old and stage.day]
        own = [other for other in renames if other.old == rename.old]
        same = [s for s in stages if s.new == rename.new and rename.day in (None, s.day)]
        staged += stages if len(own) == 1 and same else [rename]
    return staged


def plan_table(
    table: Table, renames: list[Rename], product: Product, when: When, notes: Notes
) -> list[Plan]:
    plans: list[Plan] = []
    for rename in renames:
        family = {unflexed(root) for r in renames if r.old == rename.old for root in (r.old, r.new)}
        listings = _listings_for(rename, family, table)
        if not listings:
            notes.hold("no-deliverable", f"no deliverable is given for {rename.new}")
        stages = sorted({r.day for r in renames if r.old == rename.old and r.day})
        for listing in _in_force(listings, rename, stages):
            day = max(filter(None, (rename.day, listing.day)), default=when.day)
            plan = Plan(
                rename.new,
                rename.old,
                "future" if is_future(rename.new) else product,
                table,
                listing,
                day,
                when.anticipated,
                when.undated,
            )
            plans.append(plan)
            notes.cite("root", rename.new, rename.span, [rename.new])
            if day and when.span and day == when.day:
                notes.cite("effective_date", day, when.span, [rename.new])
    for plan in plans:
        days = [p.day for p in plans if p.old_root == plan.old_root and p.day]
        plan.later = bool(plan.day and plan.day > min(days))
    _check_shared(table, plans, notes)
    return plans


def _listings_for(rename: Rename, family: set[str], table: Table) -> list[Listing]:
    """Lists are headed by the new root, or failing that by the old one."""
    scoped = {root for listing in table.listings for root in listing.roots}
    by_new = all(r.new in scoped or r.new[0].isdigit() or r.new == r.old for r in table.renames)
    news = {unflexed(r.new) for r in table.renames if r.old == rename.old and r.new != r.old}
    for wanted in ({rename.new}, {unflexed(rename.new)}, news if by_new else family):
        if own := [each for each in table.listings if wanted & set(each.roots)]:
            if by_new or not _reused(rename, table):
                return own
            return []
    return [listing for listing in table.listings if not listing.roots]


def _reused(rename: Rename, table: Table) -> bool:
    """Whether one root's new name is another's old one, so that a heading could mean either."""
    return any(r.old != rename.old and rename.new == r.old for r in table.renames)


def _in_force(listings: list[Listing], rename: Rename, stages: list[date]) -> list[Listing]:
    """Of lists that have days, those that apply while the root has this name."""
    if not rename.day or not all(listing.day for listing in listings):
        return listings
    until = next((day for day in stages if day > rename.day), date.max)
    begun = [each for each in listings if each.day and each.day <= rename.day]
    return begun[-1:] + [each for each in listings if each.day and rename.day < each.day < until]


def _check_shared(table: Table, plans: list[Plan], notes: Notes) -> None:
    for listing in table.listings:
        users = [plan for plan in plans if plan.listing is listing]
        if not users:
            notes.hold("stray-item", f"no root takes the list {notes.excerpt(listing.span[0])}")
        # ABC and ABC1 delivered different things before, so one list cannot be for both.
        histories = {
            unflexed(plan.old_root).rstrip("CD") if is_adjusted(plan.old_root) else ""
            for plan in users
            if plan.product == users[0].product
        }
        if len(histories) > 1 and not listing.roots:
            names = ", ".join(dict.fromkeys(plan.root for plan in users))
            notes.hold("root-conflict", f"one deliverable is given for unlike roots: {names}")

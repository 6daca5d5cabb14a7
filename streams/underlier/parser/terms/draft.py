"""Which root gets which deliverable from which day."""

from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from underlier.model.adjustment import Product
from underlier.parser.diagnostics import Diagnostics
from underlier.parser.grammar.deliverable import ParsedDeliverable
from underlier.parser.grammar.formula import PrintedFormula
from underlier.parser.grammar.renames import Rename
from underlier.parser.grammar.words import is_adjusted, is_future, regex, without_flex_prefix
from underlier.parser.sections.header import MemoHeader
from underlier.parser.sections.table import TermsTable
from underlier.parser.text.views import Span

# The table may give one row for all the weekly futures that the header lists.
_ALL_FUTURES = regex(r"NOTE: (?:ALL|WEEKLY) [^:]{0,120}?FUTURES ACTIVE [^:]{0,80}?WILL BE ADJUSTED")


@dataclass
class DraftAdjustment:
    """One root's new terms from one day, before they are checked and become an `Adjustment`."""

    root: str
    old_root: str
    product: Product
    table: TermsTable
    deliverable: ParsedDeliverable
    day: date | None
    anticipated: bool
    # The memo names no day, so the day it was issued is used.
    undated: bool = False
    # A later day of a change made over several, when the strikes have been dealt with already.
    later_stage: bool = False
    multiplier: Decimal = Decimal(100)
    strike_divisor: Decimal = Decimal(1)
    strike_reduction: Decimal = Decimal(0)
    contract_multiplier: Decimal = Decimal(1)
    printed_formula: PrintedFormula | None = None


@dataclass(frozen=True)
class EffectiveDate:
    """The day that a table's terms start, where the memo says so, and whether it is firm."""

    day: date | None
    span: Span | None
    anticipated: bool
    undated: bool = False


def read_effective_date(
    table: TermsTable, header: MemoHeader, settles: bool, diagnostics: Diagnostics
) -> EffectiveDate:
    """The table's date, or else the header's. A settlement (`settles`) may use the memo's own."""
    anticipated = header.anticipated
    stated = table.values.get("date")
    if stated:
        awaits_event = stated.meaning == "conditional" and not anticipated
        if awaits_event and header.effective not in (None, stated.day):
            diagnostics.hold(
                "date-conflict", "the header gives a day and the terms wait on an event"
            )
        return EffectiveDate(
            stated.day, stated.span, anticipated or stated.meaning == "conditional"
        )
    if header.effective:
        return EffectiveDate(header.effective, header.effective_span, anticipated)
    if anticipated:
        return EffectiveDate(None, None, True)
    if settles and header.issued:
        return EffectiveDate(header.issued, None, False, undated=True)
    return EffectiveDate(None, None, False)


def renames_of(
    table: TermsTable, header: MemoHeader, product: Product, diagnostics: Diagnostics
) -> list[Rename]:
    """The table's symbol changes, with the days and further roots that only the header gives."""
    if table.renames:
        renames = list(table.renames)
        named = {rename.old for rename in renames}
        for rename in [] if any(root[0].isdigit() for root in named) else table.renames:
            for flex in header.old_roots.keys() - named:
                digit = flex.removesuffix(rename.old)
                if digit.isdigit() and digit + rename.new in header.roots:
                    renames.append(replace(rename, old=flex, new=digit + rename.new))
        if product == "future" and _ALL_FUTURES.search(diagnostics.text.flat, table.start):
            listed = _header_renames(header, product, diagnostics)
            renames += [r for r in listed if r.old not in named and not is_adjusted(r.old)]
        renames.sort(key=lambda rename: (rename.span, rename.old[0].isdigit(), rename.old))
        return _with_header_stages(renames, header)
    if not table.roots:
        return _header_renames(header, product, diagnostics)
    renames = [
        r for each in ("option", "future") for r in _header_renames(header, each, diagnostics)
    ]
    wanted = {without_flex_prefix(root) for root in table.roots}
    chosen = [
        r for r in renames if {without_flex_prefix(r.old), without_flex_prefix(r.new)} & wanted
    ]
    unlisted = [root for root in table.roots if root not in header.roots]
    return chosen + [Rename(root, root, None, (table.start, table.start + 1)) for root in unlisted]


def _header_renames(header: MemoHeader, product: str, diagnostics: Diagnostics) -> list[Rename]:
    old = [root for root, root_product in header.old_roots.items() if root_product == product]
    new = [root for root, root_product in header.new_roots.items() if root_product == product]
    if staged := [rename for rename in header.renames if rename.old in old]:
        return staged
    if new and len(new) != len(old):
        diagnostics.hold("root-conflict", "the header's old and new symbols do not pair off")
        return []
    span = (header.title_span[1], header.end)
    return [Rename(a, b, None, span) for a, b in zip(old, new or old, strict=True)]


def _with_header_stages(renames: list[Rename], header: MemoHeader) -> list[Rename]:
    """The renames, each replaced by its dated stages where the header gives them."""
    staged = []
    for rename in renames:
        stages = [stage for stage in header.renames if stage.old == rename.old and stage.day]
        own = [other for other in renames if other.old == rename.old]
        same = [s for s in stages if s.new == rename.new and rename.day in (None, s.day)]
        staged += stages if len(own) == 1 and same else [rename]
    return staged


def drafts_of_table(
    table: TermsTable,
    renames: list[Rename],
    product: Product,
    effective: EffectiveDate,
    diagnostics: Diagnostics,
) -> list[DraftAdjustment]:
    """A draft for each of the table's roots and each deliverable that applies to it."""
    drafts: list[DraftAdjustment] = []
    for rename in renames:
        family = {
            without_flex_prefix(root)
            for r in renames
            if r.old == rename.old
            for root in (r.old, r.new)
        }
        deliverables = _deliverables_for(rename, family, table)
        if not deliverables:
            diagnostics.hold("no-deliverable", f"no deliverable is given for {rename.new}")
        stages = sorted({r.day for r in renames if r.old == rename.old and r.day})
        for deliverable in _in_force(deliverables, rename, stages):
            day = max(filter(None, (rename.day, deliverable.day)), default=effective.day)
            draft = DraftAdjustment(
                rename.new,
                rename.old,
                "future" if is_future(rename.new) else product,
                table,
                deliverable,
                day,
                effective.anticipated,
                effective.undated,
            )
            drafts.append(draft)
            diagnostics.cite("root", rename.new, rename.span, [rename.new])
            if day and effective.span and day == effective.day:
                diagnostics.cite("effective_date", day, effective.span, [rename.new])
    for draft in drafts:
        days = [p.day for p in drafts if p.old_root == draft.old_root and p.day]
        draft.later_stage = bool(draft.day and draft.day > min(days))
    _check_shared(table, drafts, diagnostics)
    return drafts


def _deliverables_for(
    rename: Rename, family: set[str], table: TermsTable
) -> list[ParsedDeliverable]:
    """The deliverables headed by the new root, or else by the old one, or else by no root."""
    scoped = {root for deliverable in table.deliverables for root in deliverable.roots}
    by_new = all(r.new in scoped or r.new[0].isdigit() or r.new == r.old for r in table.renames)
    new_roots = {
        without_flex_prefix(r.new) for r in table.renames if r.old == rename.old and r.new != r.old
    }
    for wanted in (
        {rename.new},
        {without_flex_prefix(rename.new)},
        new_roots if by_new else family,
    ):
        if own := [each for each in table.deliverables if wanted & set(each.roots)]:
            if by_new or not _reused(rename, table):
                return own
            return []
    return [deliverable for deliverable in table.deliverables if not deliverable.roots]


def _reused(rename: Rename, table: TermsTable) -> bool:
    """Whether one root's new name is another's old one, so that a heading could mean either."""
    return any(r.old != rename.old and rename.new == r.old for r in table.renames)


def _in_force(
    deliverables: list[ParsedDeliverable], rename: Rename, stages: list[date]
) -> list[ParsedDeliverable]:
    """Of deliverables that have days, those that apply while the root has this name."""
    if not rename.day or not all(deliverable.day for deliverable in deliverables):
        return deliverables
    until = next((day for day in stages if day > rename.day), date.max)
    begun = [each for each in deliverables if each.day and each.day <= rename.day]
    return begun[-1:] + [
        each for each in deliverables if each.day and rename.day < each.day < until
    ]


def _check_shared(
    table: TermsTable, drafts: list[DraftAdjustment], diagnostics: Diagnostics
) -> None:
    """Hold the memo if a deliverable is for no root, or for roots with different histories."""
    for deliverable in table.deliverables:
        sharing = [draft for draft in drafts if draft.deliverable is deliverable]
        if not sharing:
            diagnostics.hold(
                "stray-item", f"no root takes the list {diagnostics.excerpt(deliverable.span[0])}"
            )
        # ABC and ABC1 delivered different things before, so one list cannot be for both.
        histories = {
            without_flex_prefix(draft.old_root).rstrip("CD") if is_adjusted(draft.old_root) else ""
            for draft in sharing
            if draft.product == sharing[0].product
        }
        if len(histories) > 1 and not deliverable.roots:
            names = ", ".join(dict.fromkeys(draft.root for draft in sharing))
            diagnostics.hold("root-conflict", f"one deliverable is given for unlike roots: {names}")

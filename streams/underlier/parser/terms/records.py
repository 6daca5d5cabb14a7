"""Turns drafts into the `Adjustment` records that leave the parser."""

from dataclasses import dataclass
from decimal import Decimal

from underlier.model.adjustment import (
    PAPERWORK_KINDS,
    Adjustment,
    Cash,
    CashInLieu,
    Formula,
    Item,
    Security,
    Status,
)
from underlier.model.memo import Memo
from underlier.parser.diagnostics import Diagnostics
from underlier.parser.grammar.items import DeliverableEntry
from underlier.parser.grammar.words import normalize_name
from underlier.parser.terms.draft import DraftAdjustment


@dataclass
class SharedFacts:
    """What all of one memo's adjustments share."""

    memo: Memo
    cusips: dict[str, str]
    allocations: list[dict[str, Decimal]]
    delayed: bool


def to_adjustment(
    draft: DraftAdjustment,
    kinds: set[str],
    shared: SharedFacts,
    diagnostics: Diagnostics,
    *,
    recited: bool = False,
) -> Adjustment:
    """The draft as a record, with its evidence cited. `recited` marks a memo's earlier terms."""
    deliverable, memo = draft.deliverable, shared.memo
    delivered = deliverable.shares("security").keys()
    allocation = next((each for each in shared.allocations if each.keys() == delivered), {})
    spelling = {
        entry.symbol: entry.written_symbol for entry in deliverable.entries if entry.written_symbol
    }
    sized = [entry for entry in deliverable.entries if entry.kind != "unsized"]
    items = tuple(
        _item(entry, spelling.get(entry.symbol, entry.symbol), shared.cusips, allocation)
        for entry in sized
    )
    if draft.printed_formula:
        legs = {
            spelling.get(leg, leg): weight for leg, weight in draft.printed_formula.legs.items()
        }
        formula = Formula(legs=legs, cash=draft.printed_formula.cash, source="printed")
        diagnostics.cite("formula", formula, draft.printed_formula.span, [draft.root])
        diagnostics.passed("formula", f"{draft.root} = {formula} fits the deliverable")
    else:
        formula = Formula.derive(items, draft.multiplier)
    for entry in sized:
        value = f"{entry.figure:f} {entry.symbol}" if entry.symbol else f"${entry.figure:f}"
        diagnostics.cite(
            "recited_deliverable" if recited else "deliverable", value, entry.span, [draft.root]
        )
    if not items:
        diagnostics.cite("deliverable", "nothing", deliverable.span, [draft.root])
    unfixed = any(
        entry.approximate or entry.kind == "cash_in_lieu" for entry in deliverable.entries
    )
    status: Status = "anticipated" if draft.anticipated else "provisional" if unfixed else "final"
    if draft.root != draft.old_root and kinds <= PAPERWORK_KINDS and "consolidation" not in kinds:
        kinds = kinds | {"symbol_change"}
    return Adjustment(
        memo_id=memo.id,
        memo_number=memo.number,
        memo_date=memo.date,
        revised=memo.revision is not None,
        recited=recited,
        company=memo.company,
        root=draft.root,
        previous_root=draft.old_root if draft.old_root != draft.root else None,
        product=draft.product,
        kinds=tuple(sorted(kinds)),
        status=status,
        effective_date=draft.day,
        multiplier=draft.multiplier,
        strike_divisor=draft.strike_divisor,
        strike_reduction=draft.strike_reduction,
        contract_multiplier=draft.contract_multiplier,
        deliverable=items,
        formula=formula,
        delayed_settlement=unfixed or shared.delayed,
    )


def _item(
    entry: DeliverableEntry, symbol: str, cusips: dict[str, str], allocation: dict[str, Decimal]
) -> Item:
    if entry.kind == "security":
        return Security(
            symbol=symbol,
            quantity=entry.figure,
            cusip=cusips.get(entry.symbol),
            name=normalize_name(entry.words, frozenset([entry.symbol])) or None,
            allocation=allocation.get(entry.symbol),
        )
    if entry.kind == "cash_in_lieu":
        return CashInLieu(symbol=symbol, quantity=entry.figure, approximate=entry.approximate)
    return Cash(amount=entry.figure, approximate=entry.approximate)

"""Plans as the records that leave the parser."""

from dataclasses import dataclass
from decimal import Decimal

from underlier.model.adjustment import (
    QUIET_KINDS,
    Adjustment,
    Cash,
    CashInLieu,
    Formula,
    Item,
    Security,
    Status,
)
from underlier.model.memo import Memo
from underlier.parser.grammar.items import Entry
from underlier.parser.grammar.words import as_name
from underlier.parser.notes import Notes
from underlier.parser.terms.plan import Plan


@dataclass
class Common:
    """What all of one memo's adjustments share."""

    memo: Memo
    cusips: dict[str, str]
    allocations: list[dict[str, Decimal]]
    delayed: bool


def adjustment(
    plan: Plan, kinds: set[str], common: Common, notes: Notes, *, recited: bool = False
) -> Adjustment:
    listing, memo = plan.listing, common.memo
    delivered = listing.shares("security").keys()
    allocation = next((each for each in common.allocations if each.keys() == delivered), {})
    spelling = {entry.symbol: entry.spelled for entry in listing.entries if entry.spelled}
    sized = [entry for entry in listing.entries if entry.kind != "unsized"]
    items = tuple(
        _item(entry, spelling.get(entry.symbol, entry.symbol), common.cusips, allocation)
        for entry in sized
    )
    if plan.printed:
        legs = {spelling.get(leg, leg): weight for leg, weight in plan.printed.legs.items()}
        formula = Formula(legs=legs, cash=plan.printed.cash, source="printed")
        notes.cite("formula", formula, plan.printed.span, [plan.root])
        notes.passed("formula", f"{plan.root} = {formula} fits the deliverable")
    else:
        formula = Formula.derive(items, plan.multiplier)
    for entry in sized:
        value = f"{entry.figure:f} {entry.symbol}" if entry.symbol else f"${entry.figure:f}"
        notes.cite(
            "recited_deliverable" if recited else "deliverable", value, entry.span, [plan.root]
        )
    if not items:
        notes.cite("deliverable", "nothing", listing.span, [plan.root])
    unfixed = any(entry.approximate or entry.kind == "cash_in_lieu" for entry in listing.entries)
    status: Status = "anticipated" if plan.anticipated else "provisional" if unfixed else "final"
    if plan.root != plan.old_root and kinds <= QUIET_KINDS and "consolidation" not in kinds:
        kinds = kinds | {"symbol_change"}
    return Adjustment(
        memo_id=memo.id,
        memo_number=memo.number,
        memo_date=memo.date,
        revised=memo.revision is not None,
        recited=recited,
        company=memo.company,
        root=plan.root,
        previous_root=plan.old_root if plan.old_root != plan.root else None,
        product=plan.product,
        kinds=tuple(sorted(kinds)),
        status=status,
        effective_date=plan.day,
        multiplier=plan.multiplier,
        strike_divisor=plan.strike_divisor,
        strike_reduction=plan.strike_reduction,
        contract_multiplier=plan.contract_multiplier,
        deliverable=items,
        formula=formula,
        delayed_settlement=unfixed or common.delayed,
    )


def _item(
    entry: Entry, symbol: str, cusips: dict[str, str], allocation: dict[str, Decimal]
) -> Item:
    if entry.kind == "security":
        return Security(
            symbol=symbol,
            quantity=entry.figure,
            cusip=cusips.get(entry.symbol),
            name=as_name(entry.words, frozenset([entry.symbol])) or None,
            allocation=allocation.get(entry.symbol),
        )
    if entry.kind == "cash_in_lieu":
        return CashInLieu(symbol=symbol, quantity=entry.figure, approximate=entry.approximate)
    return Cash(amount=entry.figure, approximate=entry.approximate)
